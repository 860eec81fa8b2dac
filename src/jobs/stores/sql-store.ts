import { randomUUID } from 'node:crypto';
import { UniqueConstraintError } from 'sequelize';
import { type Database, idList, inChunks, type Values } from '../../db/database.ts';
import { isAlive, killFamily, thisHostId, workersOf } from '../../support/processes.ts';
import type { NewJob } from '../new-job.ts';
import { addGroups, insertGroups } from './sql-add.ts';
import {
  type ClaimedJob,
  JOB_LEASE_MS,
  JOB_STATES,
  type JobState,
  type JobStore,
  KEPT,
  KeyInUse,
  LOST_TOO_OFTEN,
  MOST_LOSSES,
  PARKED_FOR_MS,
  type ScheduleState,
  type Settlement,
  type StoredJob,
} from './store.ts';

const COLUMNS =
  'id, name, args, state, attempts, holder, error, stack, created_at AS createdAt, due_at AS dueAt, finished_at AS finishedAt';
const WAITING = "state = 'waiting', token = NULL, holder = NULL, wake_at = NULL";
// While nobody holds a job, `holder` marks it as parked, or keeps an ended job's unique key for a retry.
// Columns of their own would need a migration, after which programs with release 0.1.0 could no longer dispatch.
const IS_PARKED = "state = 'delayed' AND holder = 'parked'";
/** First in its statement, since MariaDB's assignments see those before them. */
const KEY_AGAIN = "unique_key = CASE WHEN state IN ('failed', 'expired') THEN holder ELSE unique_key END";
const FIRST_PLACE = -1_000_000;
const WAKE_EVERY_MS = 200;
const SCHEDULE_COLUMNS = { timing: 'timing', doneUntil: 'done_until', lastRunAt: 'last_run_at', paused: 'paused' };

const numberOf = (id: string): number => (/^\d{1,15}$/.test(id) ? Number(id) : -1);
const withTextId = <Row extends { id: string }>(row: Row): Row => ({ ...row, id: String(row.id) });

function byToken(jobs: ClaimedJob[]): [string, string][] {
  return [...new Set(jobs.map(({ token }) => token))].map((token) => [
    token,
    idList(jobs.filter((job) => job.token === token).map(({ id }) => Number(id))),
  ]);
}

/** Jobs in a table of MariaDB or SQLite. Every change names its rows by primary key and re-checks their state. */
export class SqlStore implements JobStore {
  readonly #hostId = thisHostId();
  readonly #now: string;
  #wokenAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly db: Database,
    private readonly table: string,
    private readonly schedules: string,
    readonly close: () => Promise<void>,
  ) {
    this.#now = db.dialect.nowMs;
  }

  add(jobs: NewJob[]): ReturnType<JobStore['add']> {
    const groups = insertGroups(jobs);
    return groups.length > 1
      ? this.db.transaction((sql) => addGroups(sql, this.table, groups))
      : addGroups(this.db, this.table, groups);
  }

  async claim(count: number, holder: string): Promise<ClaimedJob[]> {
    if (performance.now() - this.#wokenAt > WAKE_EVERY_MS) await this.#wake();
    for (;;) {
      const found = await this.#claimable(`state = 'waiting' ORDER BY place, id LIMIT ${count}`);
      if (found.length === 0) return [];
      const [ids, token] = [idList(found.map(({ id }) => Number(id))), randomUUID()];
      const lease = `state = 'running', token = $token, holder = $holder, wake_at = ${this.#now} + ${JOB_LEASE_MS}`;
      // If none has failed before, nor between the two statements, what we have read still holds.
      const areNew = found.every(({ attempts }) => attempts === 0);
      const taken = await this.#update(lease, ids, `state = 'waiting' ${areNew ? 'AND attempts = 0' : ''}`, {
        token,
        holder: `${holder} ${this.#hostId} ${process.pid}`,
      });
      if (taken === 0) continue;
      const ours =
        areNew && taken === found.length
          ? found
          : await this.#claimable(`id IN (${ids}) AND token = $token ORDER BY place, id`, { token });
      return ours.map((job) => ({ ...withTextId(job), token }));
    }
  }

  async renew(jobs: ClaimedJob[]): Promise<ClaimedJob[]> {
    const lost: ClaimedJob[] = [];
    for (const [token, ids] of byToken(jobs)) {
      await this.#update(`wake_at = ${this.#now} + ${JOB_LEASE_MS}`, ids, 'token = $token', { token });
      const held = await this.#ids(`id IN (${ids}) AND token = $token`, { token });
      lost.push(...jobs.filter((job) => job.token === token && !held.includes(Number(job.id))));
    }
    return lost;
  }

  async settle(jobs: ClaimedJob[], settlement: Settlement): Promise<void> {
    const bind: Values = settlement.kind === 'fail' ? { error: settlement.error, stack: settlement.stack } : {};
    for (const [token, ids] of byToken(jobs))
      await this.#update(this.#changesFor(settlement), ids, 'token = $token', { ...bind, token });
  }

  parked(): ReturnType<JobStore['parked']> {
    return this.db.all(`SELECT name, COUNT(*) AS count FROM ${this.table} WHERE ${IS_PARKED} GROUP BY name`);
  }

  async unpark(name: string): Promise<void> {
    for (const ids of inChunks(await this.#ids(`${IS_PARKED} AND name = $name`, { name })))
      await this.#update(WAITING, idList(ids), IS_PARKED);
  }

  async counts(): Promise<Record<JobState, number>> {
    const rows = await this.db.all<{ state: JobState; count: number }>(
      `SELECT state, COUNT(*) AS count FROM ${this.table} GROUP BY state`,
    );
    return Object.fromEntries(
      JOB_STATES.map((state) => [state, rows.find((row) => row.state === state)?.count ?? 0]),
    ) as Record<JobState, number>;
  }

  list(state: JobState, offset: number, limit: number): Promise<StoredJob[]> {
    const order =
      state === 'waiting' || state === 'running'
        ? 'place, id'
        : state === 'delayed'
          ? 'due_at, id'
          : 'finished_at DESC, id DESC';
    return this.#read(`state = $state ORDER BY ${order} LIMIT ${limit} OFFSET ${offset}`, { state });
  }

  async find(id: string): Promise<StoredJob | undefined> {
    return (await this.#read('id = $id', { id: numberOf(id) }))[0];
  }

  async unlock(id: string, dueInMs = 0): Promise<boolean> {
    return (await this.#update(this.#dueIn(dueInMs), `${numberOf(id)}`, "state = 'running'")) > 0;
  }

  retry(id: string): Promise<boolean> {
    return this.#revive(id, 'attempts = 0, losses = 0', "state IN ('failed', 'expired')");
  }

  expedite(id: string): Promise<boolean> {
    return this.#revive(id, `place = ${FIRST_PLACE}`, "state NOT IN ('running', 'done')");
  }

  async remove(id: string): Promise<boolean> {
    return (await this.db.run(`DELETE FROM ${this.table} WHERE id = $id`, { id: numberOf(id) })) > 0;
  }

  async empty(state: JobState, createdUntil: number): Promise<number> {
    return this.#delete(
      state,
      await this.#ids('state = $state AND created_at <= $createdUntil', { state, createdUntil }),
    );
  }

  async prune(): Promise<void> {
    for (const [state, kept] of [
      ['done', KEPT.done],
      ['failed', KEPT.failed],
      ['expired', KEPT.failed],
    ] as const) {
      await this.#delete(
        state,
        await this.#ids(`state = $state ORDER BY finished_at DESC, id DESC LIMIT 1000000 OFFSET ${kept}`, { state }),
      );
    }
  }

  now(): Promise<number> {
    return this.db.now();
  }

  async readSchedule(name: string, first: Pick<ScheduleState, 'timing' | 'doneUntil'>): Promise<ScheduleState> {
    const row = await this.db.first<ScheduleState>(
      `SELECT timing, done_until AS doneUntil, last_run_at AS lastRunAt, paused FROM ${this.schedules} WHERE name = $name`,
      { name },
    );
    if (row) return { ...row, paused: Boolean(row.paused) };
    await this.db.run(
      `${this.db.dialect.words.INSERT_IF_NEW} INTO ${this.schedules} (name, timing, done_until) VALUES ($name, $timing, $doneUntil)`,
      { name, ...first },
    );
    return this.readSchedule(name, first);
  }

  async updateSchedule(name: string, changes: Partial<ScheduleState>): Promise<void> {
    const bind = Object.fromEntries(
      Object.entries(changes).map(([key, value]) => [key, typeof value === 'boolean' ? Number(value) : value]),
    );
    const columns = Object.keys(changes).map((key) => `${SCHEDULE_COLUMNS[key as keyof ScheduleState]} = $${key}`);
    await this.db.run(`UPDATE ${this.schedules} SET ${columns} WHERE name = $name`, { ...bind, name });
  }

  fireSchedule(job: NewJob, doneUntil: number, now: number): ReturnType<JobStore['fireSchedule']> {
    const { name } = job;
    return this.db.transaction(async (sql) => {
      if (
        !(await sql.run(
          `UPDATE ${this.schedules} SET done_until = $now WHERE name = $name AND done_until = $doneUntil AND paused = 0`,
          { name, doneUntil, now },
        ))
      )
        return 'taken';
      const [added] = await addGroups(sql, this.table, [[job]]);
      if (!added?.isNew) return 'overlaps';
      await sql.run(`UPDATE ${this.schedules} SET last_run_at = $now WHERE name = $name`, { name, now });
      return 'queued';
    });
  }

  async #revive(id: string, changes: string, condition: string): Promise<boolean> {
    const all = `${KEY_AGAIN}, ${this.#dueIn(0)}, finished_at = NULL, ${changes}`;
    const count = await this.#update(all, `${numberOf(id)}`, condition).catch((error: unknown) =>
      Promise.reject(error instanceof UniqueConstraintError ? new KeyInUse() : error),
    );
    return count > 0;
  }

  #ended(state: JobState): string {
    return `state = '${state}', holder = unique_key, unique_key = NULL, token = NULL, wake_at = NULL, finished_at = ${this.#now}`;
  }

  #dueIn(ms: number): string {
    const due = `${this.#now} + ${Math.round(ms)}`;
    return `${ms ? `state = 'delayed', token = NULL, holder = NULL, wake_at = ${due}` : WAITING}, due_at = ${due}`;
  }

  #changesFor(settlement: Settlement): string {
    // Its turn came in time, so its wait for `expire` begins again.
    if (settlement.kind === 'release') return this.#dueIn(0);
    if (settlement.kind === 'park')
      return `state = 'delayed', token = NULL, holder = 'parked', wake_at = ${this.#now} + ${PARKED_FOR_MS}`;
    if (settlement.kind !== 'fail') return this.#ended(settlement.kind === 'done' ? 'done' : 'expired');
    const { retryInMs } = settlement;
    return `attempts = attempts + 1, error = $error, stack = $stack, ${retryInMs === undefined ? this.#ended('failed') : this.#dueIn(retryInMs)}`;
  }

  /** Makes delayed jobs that are due wait, and takes back those whose daemon is silent, or dead on this host. */
  async #wake(): Promise<void> {
    this.#wokenAt = performance.now();
    const rows = await this.db.all<{
      id: number;
      token: string | null;
      holder: string | null;
      losses: number;
      isOver: number;
    }>(
      `SELECT id, token, holder, losses, wake_at <= ${this.#now} AS isOver FROM ${this.table} WHERE state = 'running' OR (state = 'delayed' AND wake_at <= ${this.#now})`,
    );
    const due = rows.filter(({ token }) => token === null).map(({ id }) => id);
    for (const ids of inChunks(due))
      await this.#update(WAITING, idList(ids), `state = 'delayed' AND wake_at <= ${this.#now}`);
    const reaped = new Set<string | undefined>();
    for (const { id, token, holder, losses, isOver } of rows) {
      const [hostId, pid] = holder?.split(' ').slice(-2) ?? [];
      const isDead = hostId === this.#hostId && !isAlive(Number(pid));
      if (token === null || !(isDead || isOver)) continue;
      // Its own reaper does this too, but may not have yet.
      if (isDead && !reaped.has(pid)) killFamily(workersOf(Number(pid)));
      reaped.add(pid);
      const changes =
        losses + 1 < MOST_LOSSES ? this.#dueIn(0) : `${this.#ended('failed')}, error = '${LOST_TOO_OFTEN}'`;
      await this.#update(
        `${changes}, losses = losses + 1`,
        `${id}`,
        `token = $token ${isDead ? '' : `AND wake_at <= ${this.#now}`}`,
        { token },
      );
    }
  }

  #claimable(where: string, bind?: Values): Promise<Omit<ClaimedJob, 'token'>[]> {
    return this.db.all(
      `SELECT id, name, args, attempts, ${this.#now} - due_at AS waitedMs FROM ${this.table} WHERE ${where}`,
      bind,
    );
  }

  async #ids(where: string, bind?: Values): Promise<number[]> {
    return (await this.db.all<{ id: number }>(`SELECT id FROM ${this.table} WHERE ${where}`, bind)).map(({ id }) => id);
  }

  async #read(where: string, bind: Values): Promise<StoredJob[]> {
    const rows = await this.db.all<StoredJob>(`SELECT ${COLUMNS} FROM ${this.table} WHERE ${where}`, bind);
    return rows.map((row) => ({ ...withTextId(row), holder: row.holder?.split(' ').slice(0, -2).join(' ') || null }));
  }

  #update(changes: string, ids: string, condition: string, bind?: Values): Promise<number> {
    return this.db.run(
      `UPDATE ${this.table} ${this.db.dialect.byPrimaryKey} SET ${changes} WHERE id IN (${ids}) AND ${condition}`,
      bind,
    );
  }

  async #delete(state: JobState, all: number[]): Promise<number> {
    let count = 0;
    for (const ids of inChunks(all))
      count += await this.db.run(`DELETE FROM ${this.table} WHERE id IN (${idList(ids)}) AND state = $state`, {
        state,
      });
    return count;
  }
}
