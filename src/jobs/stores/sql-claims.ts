import { randomUUID } from 'node:crypto';
import { type Database, inChunks, type Queryable } from '../../db/database.ts';
import { anyOf, joined, list, type Sql, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import { isAlive, killFamily, thisHostId, workersOf } from '../../support/processes.ts';
import { changeLinked, type StoredLink } from './sql-links.ts';
import {
  CLAIM_ORDER,
  dueIn,
  ended,
  FIRST_PLACE,
  givenBack,
  idsOf,
  numberOf,
  reportIn,
  updateRows,
} from './sql-rows.ts';
import {
  CHAIN_BROKEN,
  type ClaimedJob,
  type Claims,
  JOB_LEASE_MS,
  LOST_TOO_OFTEN,
  MOST_LOSSES,
  type Settlement,
} from './store.ts';

/** With results of 64 KiB, a statement must stay below the server's packet size. */
const REPORTS_A_STATEMENT = 16;
const WAKE_EVERY_MS = 200;

type Claimed = ClaimedJob & { nextId?: number | null; link?: string | null };
type Row = Omit<Claimed, 'token' | 'report'> & { report: string | null };

/** Such a row's fields change only when it fails or reports, which the claim checks. */
const isNew = ({ attempts, report, link }: Row): boolean => attempts === 0 && report === null && link === null;

/** Undefined if the job will run again. */
function finalOutcomeOf(settlement: Settlement): 'done' | 'failed' | undefined {
  if (settlement.kind === 'done') return 'done';
  const isOutOfTries = settlement.kind === 'fail' && settlement.retryInMs === undefined;
  return isOutOfTries || settlement.kind === 'expire' ? 'failed' : undefined;
}

/** Claims jobs from a table, renews their leases, and stores how their runs ended. */
export class SqlClaims implements Claims {
  readonly #hostId = thisHostId();
  readonly #now: Sql;
  #wokenAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly db: Database,
    private readonly table: Sql,
  ) {
    this.#now = db.dialect.nowMs;
  }

  async claim(count: number, holder: string): Promise<ClaimedJob[]> {
    if (performance.now() - this.#wokenAt > WAKE_EVERY_MS) await this.#wake();
    for (;;) {
      const found = await this.#read(sql`state = 'waiting' ORDER BY ${CLAIM_ORDER} LIMIT ${count}`);
      if (found.length === 0) return [];
      const claimed: Claimed[] = [];
      for (const job of await this.#take(found, holder)) if (!job.link || (await this.#mayRun(job))) claimed.push(job);
      if (claimed.length > 0) return claimed;
    }
  }

  async renew(jobs: ClaimedJob[]): Promise<ClaimedJob[]> {
    const lost: ClaimedJob[] = [];
    for (const [token, own] of groupBy(jobs, (job) => job.token)) {
      const ids = idsOf(own);
      await this.#update(sql`wake_at = ${this.#now} + ${JOB_LEASE_MS}`, ids, sql`token = ${token}`);
      const held = await this.db.all<{ id: number }>(
        sql`SELECT id FROM ${this.table} WHERE id IN (${ids}) AND token = ${token}`,
      );
      lost.push(...own.filter((job) => !held.some(({ id }) => id === Number(job.id))));
    }
    return lost;
  }

  async settle(jobs: Claimed[], settlement: Settlement): Promise<void> {
    const outcome = finalOutcomeOf(settlement);
    if (outcome === 'done') for (const job of jobs) if (job.link) await this.#blockAgain(job);
    let reports = 0;
    // Jobs that run side by side have many tokens, and one statement for each would cost a synced commit each.
    const statements = groupBy(jobs, (job) =>
      job.hasUnsavedReport ? Math.floor(reports++ / REPORTS_A_STATEMENT) : -1,
    );
    for (const [, own] of statements) {
      const held = groupBy(own, (job) => job.token).map(
        ([token, same]) => sql`token = ${token} AND id IN (${idsOf(same)})`,
      );
      const condition = anyOf(held);
      const cases = own
        .filter(({ hasUnsavedReport }) => hasUnsavedReport)
        .map(({ id, report }) => sql`WHEN ${numberOf(id)} THEN ${JSON.stringify(report)}`);
      const changes = [this.#changesFor(settlement)];
      if (cases.length > 0) changes.push(sql`report = CASE id ${joined(cases, sql` `)} END`);
      const update = (db: Queryable): Promise<number> => this.#update(joined(changes), idsOf(own), condition, db);
      if (outcome && own.some(({ nextId }) => nextId))
        await changeLinked(this.db, this.table, sql`id IN (${idsOf(own)}) AND ${condition}`, outcome, update);
      else await update(this.db);
    }
  }

  async storeReport(job: ClaimedJob): Promise<void> {
    const { token, report } = job;
    await this.#update(sql`report = ${JSON.stringify(report)}`, idsOf([job]), sql`token = ${token}`);
    job.hasUnsavedReport = job.report !== report;
  }

  async freeUniqueKey(job: ClaimedJob, except = ''): Promise<void> {
    await this.#update(sql`unique_key = NULL`, idsOf([job]), sql`token = ${job.token} AND unique_key <> ${except}`);
    const row = await this.db.first<{ args: string }>(
      sql`SELECT args FROM ${this.table} WHERE id = ${numberOf(job.id)}`,
    );
    job.args = row?.args ?? job.args;
  }

  /** Returns those that no other daemon has taken first. */
  async #take(found: Row[], holder: string): Promise<Claimed[]> {
    const ids = idsOf(found);
    const token = randomUUID();
    const holderAndProcess = `${holder} ${this.#hostId} ${process.pid}`;
    const lease = sql`state = 'running', token = ${token}, holder = ${holderAndProcess}, wake_at = ${this.#now} + ${JOB_LEASE_MS}`;
    const areNew = found.every(isNew);
    const stillNew = areNew ? sql`AND attempts = 0 AND report IS NULL` : sql``;
    const taken = await this.#update(lease, ids, sql`state = 'waiting' ${stillNew}`);
    if (taken === 0) return [];
    const isUnchanged = areNew && taken === found.length;
    const rows = isUnchanged ? found : await this.#read(sql`id IN (${ids}) AND token = ${token}`);
    const byId = new Map(rows.map((row) => [row.id, row]));
    return found.flatMap(({ id }) => {
      const row = byId.get(id);
      return row ? { ...row, token, report: reportIn(row.report), isForced: Boolean(row.isForced) } : [];
    });
  }

  async #mayRun(job: Claimed): Promise<boolean> {
    const { isBroken, left } = JSON.parse(job.link ?? '') as StoredLink;
    if (!isBroken) return left <= 0 || !(await this.#blockAgain(job));
    // Without its link, a retry runs it.
    const failed = this.#changesFor({ kind: 'fail', error: CHAIN_BROKEN, stack: '' });
    await this.#update(sql`${failed}, link = NULL`, idsOf([job]), sql`token = ${job.token}`);
    return false;
  }

  /** If a job that it waits for has been retried. It has served its own delay, so `due_at` shows none. */
  async #blockAgain(job: Claimed): Promise<boolean> {
    const blocked = sql`state = 'blocked', token = NULL, holder = NULL, wake_at = NULL, parked_name = NULL, due_at = created_at`;
    const condition = sql`token = ${job.token} AND JSON_EXTRACT(link, '$.left') > 0`;
    return (await this.#update(blocked, idsOf([job]), condition)) > 0;
  }

  #changesFor(settlement: Settlement): Sql {
    if (settlement.kind === 'release') return givenBack(this.db, settlement.inMs ?? 0);
    if (settlement.kind === 'park')
      return sql`state = 'parked', parked_name = name, token = NULL, holder = NULL, wake_at = NULL`;
    if (settlement.kind !== 'fail') return ended(this.db, settlement.kind === 'done' ? 'done' : 'expired');
    const { error, stack, retryInMs } = settlement;
    const next = retryInMs === undefined ? ended(this.db, 'failed') : dueIn(this.db, retryInMs);
    return sql`attempts = attempts + 1, error = ${error}, stack = ${stack}, ${next}`;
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
      sql`SELECT id, token, holder, losses, wake_at <= ${this.#now} AS isOver FROM ${this.table}
      WHERE state = 'running' OR (state = 'delayed' AND wake_at <= ${this.#now}) ORDER BY ${CLAIM_ORDER}`,
    );
    const due = rows.filter(({ token }) => token === null).map(({ id }) => id);
    for (const ids of inChunks(due))
      await this.#update(sql`state = 'waiting'`, list(ids), sql`state = 'delayed' AND wake_at <= ${this.#now}`);
    const reaped = new Set<string | undefined>();
    for (const { id, token, holder, losses, isOver } of rows) {
      const [hostId, pid] = holder?.split(' ').slice(-2) ?? [];
      const isDead = hostId === this.#hostId && !isAlive(Number(pid));
      if (token === null || !(isDead || isOver)) continue;
      // The dead daemon's reaper also kills its workers, but may not have done so yet.
      if (isDead && !reaped.has(pid)) killFamily(workersOf(Number(pid)));
      reaped.add(pid);
      const hasFailed = losses + 1 >= MOST_LOSSES;
      const changes = this.#changesFor(
        hasFailed ? { kind: 'fail', error: LOST_TOO_OFTEN, stack: '' } : { kind: 'release' },
      );
      const condition = sql`token = ${token} ${isDead ? sql`` : sql`AND wake_at <= ${this.#now}`}`;
      const update = (db: Queryable): Promise<number> =>
        this.#update(sql`${changes}, losses = losses + 1`, list([id]), condition, db);
      await (hasFailed
        ? changeLinked(this.db, this.table, sql`id = ${id} AND ${condition}`, 'failed', update)
        : update(this.db));
    }
  }

  async #read(where: Sql): Promise<Row[]> {
    const rows = await this.db.all<Row>(
      sql`SELECT id, name, args, attempts, ${this.#now} - due_at AS waitedMs, limit_key AS limitKey, next_id AS nextId, link,
      report, place = ${FIRST_PLACE} AS isForced, parked_name IS NOT NULL AS isInLine
      FROM ${this.table} WHERE ${where}`,
    );
    return rows.map((row) => ({ ...row, id: String(row.id) }));
  }

  #update(changes: Sql, ids: Sql, condition: Sql, db: Queryable = this.db): Promise<number> {
    return updateRows(db, this.table, changes, ids, condition);
  }
}
