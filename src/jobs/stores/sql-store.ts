import { randomUUID } from 'node:crypto';
import { UniqueConstraintError } from 'sequelize';
import { joinTransaction } from '../../db/callers-transaction.ts';
import { type Database, inChunks, type Queryable } from '../../db/database.ts';
import { anyOf, identifier, joined, list, type Sql, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import { isAlive, killFamily, thisHostId, workersOf } from '../../support/processes.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { addRows, takesOneStatement } from './sql-add.ts';
import { isIn, numberOf, type Row, reportIn, SqlJobs, withTextId } from './sql-jobs.ts';
import { leaveLinks } from './sql-links.ts';
import { SqlNotes } from './sql-notes.ts';
import { SqlSchedules } from './sql-schedules.ts';
import {
  type AddOptions,
  type ClaimedJob,
  JOB_LEASE_MS,
  type JobState,
  type JobStore,
  KEPT,
  KeyInUse,
  LOST_TOO_OFTEN,
  MOST_LOSSES,
  RESULT_KEPT_MS,
  type ScheduleState,
  type Settlement,
} from './store.ts';

const WAITING = sql`state = 'waiting', token = NULL, holder = NULL, wake_at = NULL, parked_name = NULL`;
/** With results of 64 KiB, a statement must stay below the server's packet size. */
const REPORTS_A_STATEMENT = 16;

// Once a job has ended, `holder` keeps its unique key for a retry.
/** Restores the key. It must come first in its SET list, since in MariaDB an assignment sees the earlier ones. */
const KEY_AGAIN = sql`unique_key = CASE WHEN state IN ('failed', 'expired') THEN holder ELSE unique_key END`;
const FIRST_PLACE = -1_000_000;
const WAKE_EVERY_MS = 200;

type Claimed = ClaimedJob & { nextId?: number | null };
const idsOf = (jobs: { id: string }[]): Sql => list(jobs.map(({ id }) => numberOf(id)));

/** Jobs in a table of MariaDB or SQLite. Every change names its rows by primary key and re-checks their state. */
export class SqlStore extends SqlJobs implements JobStore {
  readonly #hostId = thisHostId();
  readonly #now: Sql;
  readonly #notes: SqlNotes;
  readonly #schedules: SqlSchedules;
  #wokenAt = Number.NEGATIVE_INFINITY;

  constructor(
    db: Database,
    table: string,
    schedulesTable: string,
    readonly close: () => Promise<void>,
  ) {
    super(db, identifier(table));
    this.#schedules = new SqlSchedules(db, identifier(schedulesTable), this.table);
    this.#now = db.dialect.nowMs;
    this.#notes = new SqlNotes(db, table);
  }

  async add(jobs: NewJob[], { link, transaction }: AddOptions = {}): ReturnType<JobStore['add']> {
    const add = (db: Queryable): ReturnType<JobStore['add']> => addRows(db, this.table, jobs, link);
    if (transaction) return add(await joinTransaction(this.db, transaction));
    return !link && takesOneStatement(jobs) ? add(this.db) : this.db.optimisticTransaction(add);
  }

  async claim(count: number, holder: string): Promise<ClaimedJob[]> {
    if (performance.now() - this.#wokenAt > WAKE_EVERY_MS) await this.#wake();
    for (;;) {
      const found = await this.#claimable(sql`state = 'waiting' ORDER BY place, id LIMIT ${count}`);
      if (found.length === 0) return [];
      const [ids, token] = [list(found.map(({ id }) => Number(id))), randomUUID()];
      const holderAndProcess = `${holder} ${this.#hostId} ${process.pid}`;
      const lease = sql`state = 'running', token = ${token}, holder = ${holderAndProcess}, wake_at = ${this.#now} + ${JOB_LEASE_MS}`;
      // If none has failed before, nor between the two statements, what we have read still holds.
      const areNew = found.every(({ attempts, report }) => attempts === 0 && report === null);
      const taken = await this.#update(
        lease,
        ids,
        sql`state = 'waiting' ${areNew ? sql`AND attempts = 0 AND report IS NULL` : sql``}`,
      );
      if (taken === 0) continue;
      const ours =
        areNew && taken === found.length
          ? found
          : await this.#claimable(sql`id IN (${ids}) AND token = ${token} ORDER BY place, id`);
      return ours.map((job) => ({
        ...withTextId(job),
        token,
        report: reportIn(job.report),
        isForced: Boolean(job.isForced),
      }));
    }
  }

  async renew(jobs: ClaimedJob[]): Promise<ClaimedJob[]> {
    const lost: ClaimedJob[] = [];
    for (const [token, own] of groupBy(jobs, (job) => job.token)) {
      const ids = idsOf(own);
      await this.#update(sql`wake_at = ${this.#now} + ${JOB_LEASE_MS}`, ids, sql`token = ${token}`);
      const held = await this.ids(sql`id IN (${ids}) AND token = ${token}`);
      lost.push(...own.filter((job) => !held.includes(Number(job.id))));
    }
    return lost;
  }

  async settle(jobs: Claimed[], settlement: Settlement): Promise<void> {
    const isFinal = settlement.kind === 'expire' || (settlement.kind === 'fail' && settlement.retryInMs === undefined);
    const leaving = settlement.kind === 'done' ? 'done' : isFinal ? 'failed' : undefined;
    let reports = 0;
    // Jobs that run side by side have many tokens, and one statement for each would cost a synced commit each.
    for (const [, own] of groupBy(jobs, ({ hasNews }) =>
      hasNews ? Math.floor(reports++ / REPORTS_A_STATEMENT) : -1,
    )) {
      const held = groupBy(own, (job) => job.token).map(
        ([token, same]) => sql`token = ${token} AND id IN (${idsOf(same)})`,
      );
      const condition = anyOf(held);
      const cases = own
        .filter(({ hasNews }) => hasNews)
        .map(({ id, report }) => sql`WHEN ${numberOf(id)} THEN ${JSON.stringify(report)}`);
      const changes = [this.#changesFor(settlement)];
      if (cases.length > 0) changes.push(sql`report = CASE id ${joined(cases, sql` `)} END`);
      const update = (db: Queryable): Promise<number> => this.#update(joined(changes), idsOf(own), condition, db);
      if (leaving && own.some(({ nextId }) => nextId))
        await leaveLinks(this.db, this.table, sql`id IN (${idsOf(own)}) AND ${condition}`, leaving, update);
      else await update(this.db);
    }
  }

  async storeReport(job: ClaimedJob): Promise<void> {
    const { token, report } = job;
    await this.#update(sql`report = ${JSON.stringify(report)}`, idsOf([job]), sql`token = ${token}`);
    job.hasNews = job.report !== report;
  }

  async freeUniqueKey(job: ClaimedJob, except = ''): Promise<void> {
    await this.#update(sql`unique_key = NULL`, idsOf([job]), sql`token = ${job.token} AND unique_key <> ${except}`);
  }

  async unpark(ids: string[]): Promise<void> {
    if (ids.length > 0) await this.#update(WAITING, list(ids.map(numberOf)), sql`state = 'parked'`);
  }

  readNote(name: string): Promise<string | undefined> {
    return this.#notes.read(name);
  }

  swapNote(...given: Parameters<JobStore['swapNote']>): Promise<boolean> {
    return this.#notes.swap(...given);
  }

  async unlock(id: string, dueInMs = 0): Promise<boolean> {
    return (await this.#update(this.#dueIn(dueInMs), idsOf([{ id }]), sql`state = 'running'`)) > 0;
  }

  retry(id: string): Promise<boolean> {
    return this.#revive(id, sql`attempts = 0, losses = 0`, sql`state IN ('failed', 'expired')`);
  }

  expedite(id: string): Promise<boolean> {
    return this.#revive(id, sql`place = ${FIRST_PLACE}`, sql`state NOT IN ('running', 'done', 'blocked')`);
  }

  async remove(id: string, only?: 'failed'): Promise<boolean> {
    return (await this.#delete(only, [numberOf(id)])) > 0;
  }

  async empty(state: JobState, createdUntil: number): Promise<number> {
    return this.#delete(state, await this.ids(sql`${isIn(state)} AND created_at <= ${createdUntil} ORDER BY id`));
  }

  async prune(): Promise<void> {
    for (const [state, kept] of [
      ['done', KEPT.done],
      ['failed', KEPT.failed],
      ['expired', KEPT.failed],
    ] as const) {
      const rows = await this.db.all<{ id: number; isAwaited: number | null }>(
        sql`SELECT id, state = 'done' AND report IS NOT NULL AND finished_at > ${this.#now} - ${RESULT_KEPT_MS} AS isAwaited
        FROM ${this.table} WHERE ${isIn(state)} ORDER BY finished_at DESC, id DESC LIMIT 1000000 OFFSET ${kept}`,
      );
      await this.#delete(
        state,
        rows.flatMap(({ id, isAwaited }) => (isAwaited ? [] : id)),
      );
    }
    await this.#notes.prune();
  }

  now(): Promise<number> {
    return this.db.now();
  }

  readSchedule(...given: Parameters<JobStore['readSchedule']>): Promise<ScheduleState> {
    return this.#schedules.read(...given);
  }

  updateSchedule(...given: Parameters<JobStore['updateSchedule']>): Promise<void> {
    return this.#schedules.update(...given);
  }

  fireSchedule(...given: Parameters<JobStore['fireSchedule']>): ReturnType<JobStore['fireSchedule']> {
    return this.#schedules.fire(...given);
  }

  async #revive(id: string, changes: Sql, condition: Sql): Promise<boolean> {
    const all = sql`${KEY_AGAIN}, ${this.#dueIn(0)}, finished_at = NULL, ${changes}`;
    const count = await this.#update(all, idsOf([{ id }]), condition).catch((error: unknown) =>
      Promise.reject(error instanceof UniqueConstraintError ? new KeyInUse() : error),
    );
    return count > 0;
  }

  #ended(state: JobState): Sql {
    return sql`state = ${state}, holder = unique_key, unique_key = NULL, token = NULL, wake_at = NULL, finished_at = ${this.#now}`;
  }

  #dueIn(ms: number): Sql {
    const due = sql`${this.#now} + ${Math.round(ms)}`;
    const state = ms ? sql`state = 'delayed', token = NULL, holder = NULL, wake_at = ${due}` : WAITING;
    return sql`${state}, due_at = ${due}`;
  }

  #changesFor(settlement: Settlement): Sql {
    // The job was claimed before it expired, so its `expire` time starts again.
    if (settlement.kind === 'release') return this.#dueIn(settlement.inMs ?? 0);
    if (settlement.kind === 'park')
      return sql`state = 'parked', parked_name = name, token = NULL, holder = NULL, wake_at = NULL`;
    if (settlement.kind !== 'fail') return this.#ended(settlement.kind === 'done' ? 'done' : 'expired');
    const { error, stack, retryInMs } = settlement;
    return sql`attempts = attempts + 1, error = ${error}, stack = ${stack}, ${retryInMs === undefined ? this.#ended('failed') : this.#dueIn(retryInMs)}`;
  }

  /** Moves due jobs from delayed to waiting, and takes back running jobs whose daemon is silent, or dead on this host. */
  async #wake(): Promise<void> {
    this.#wokenAt = performance.now();
    const rows = await this.db.all<{
      id: number;
      token: string | null;
      holder: string | null;
      losses: number;
      isOver: number;
    }>(
      sql`SELECT id, token, holder, losses, wake_at <= ${this.#now} AS isOver FROM ${this.table} WHERE state = 'running' OR (state = 'delayed' AND wake_at <= ${this.#now})`,
    );
    const due = rows.filter(({ token }) => token === null).map(({ id }) => id);
    for (const ids of inChunks(due))
      await this.#update(WAITING, list(ids), sql`state = 'delayed' AND wake_at <= ${this.#now}`);
    const reaped = new Set<string | undefined>();
    for (const { id, token, holder, losses, isOver } of rows) {
      const [hostId, pid] = holder?.split(' ').slice(-2) ?? [];
      const isDead = hostId === this.#hostId && !isAlive(Number(pid));
      if (token === null || !(isDead || isOver)) continue;
      // The dead daemon's reaper also kills its workers, but may not have done so yet.
      if (isDead && !reaped.has(pid)) killFamily(workersOf(Number(pid)));
      reaped.add(pid);
      const changes =
        losses + 1 < MOST_LOSSES ? this.#dueIn(0) : sql`${this.#ended('failed')}, error = ${LOST_TOO_OFTEN}`;
      const condition = sql`token = ${token} ${isDead ? sql`` : sql`AND wake_at <= ${this.#now}`}`;
      const update = (db: Queryable): Promise<number> =>
        this.#update(sql`${changes}, losses = losses + 1`, list([id]), condition, db);
      await (losses + 1 < MOST_LOSSES
        ? update(this.db)
        : leaveLinks(this.db, this.table, sql`id = ${id} AND ${condition}`, 'failed', update));
    }
  }

  #claimable(where: Sql): Promise<(Omit<Claimed, 'token' | 'report'> & Pick<Row, 'report'>)[]> {
    return this.db.all(
      sql`SELECT id, name, args, attempts, ${this.#now} - due_at AS waitedMs, limit_key AS limitKey, next_id AS nextId, report, place = ${FIRST_PLACE} AS isForced FROM ${this.table} WHERE ${where}`,
    );
  }

  #update(changes: Sql, ids: Sql, condition: Sql, db: Queryable = this.db): Promise<number> {
    return db.run(
      sql`UPDATE ${this.table} ${db.dialect.byPrimaryKey} SET ${changes} WHERE id IN (${ids}) AND ${condition}`,
    );
  }

  async #delete(state: JobState | undefined, all: number[]): Promise<number> {
    let count = 0;
    for (const ids of inChunks(all)) {
      const where = sql`id IN (${list(ids)}) ${state ? sql`AND ${isIn(state)}` : sql``}`;
      const remove = (db: Queryable): Promise<number> => db.run(sql`DELETE FROM ${this.table} WHERE ${where}`);
      count += await (state === 'done' ? remove(this.db) : leaveLinks(this.db, this.table, where, 'removed', remove));
    }
    return count;
  }
}
