import { UniqueConstraintError } from 'sequelize';
import { joinTransaction } from '../../db/callers-transaction.ts';
import { type Database, inChunks, type Queryable } from '../../db/database.ts';
import { identifier, list, type Sql, sql } from '../../db/sql.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { addRows, takesOneStatement } from './sql-add.ts';
import { SqlClaims } from './sql-claims.ts';
import { SqlJobs } from './sql-jobs.ts';
import { SqlLines } from './sql-lines.ts';
import { changeLinked } from './sql-links.ts';
import { SqlNotes } from './sql-notes.ts';
import { dueIn, FIRST_PLACE, givenBack, idsOf, isIn, numberOf, updateRows } from './sql-rows.ts';
import { SqlSchedules } from './sql-schedules.ts';
import type { AddOptions, JobState, JobStore } from './store.ts';
import { KEPT, KeyInUse, RESULT_KEPT_MS } from './store.ts';

const HAS_ENDED = sql`state IN ('failed', 'expired', 'done')`;
/** It must come first in its SET list, since in MariaDB an assignment sees the earlier ones. */
const KEY_AGAIN = sql`unique_key = CASE WHEN ${HAS_ENDED} THEN holder ELSE unique_key END`;

/** Jobs in a table of MariaDB or SQLite. */
export class SqlStore extends SqlJobs implements JobStore {
  readonly lines: SqlLines;
  readonly claims: SqlClaims;
  readonly #notes: SqlNotes;
  readonly schedules: SqlSchedules;

  constructor(
    db: Database,
    table: string,
    schedulesTable: string,
    readonly close: () => Promise<void>,
  ) {
    super(db, identifier(table));
    this.schedules = new SqlSchedules(db, identifier(schedulesTable), this.table);
    this.lines = new SqlLines(db, this.table);
    this.claims = new SqlClaims(db, this.table);
    this.#notes = new SqlNotes(db, table);
  }

  async add(jobs: NewJob[], { link, transaction }: AddOptions = {}): ReturnType<JobStore['add']> {
    const add = (db: Queryable): ReturnType<JobStore['add']> => addRows(db, this.table, jobs, link);
    if (transaction) return add(await joinTransaction(this.db, transaction));
    return !link && takesOneStatement(jobs) ? add(this.db) : this.db.optimisticTransaction(add);
  }

  readNote(name: string): Promise<string | undefined> {
    return this.#notes.read(name);
  }

  swapNote(...given: Parameters<JobStore['swapNote']>): Promise<boolean> {
    return this.#notes.swap(...given);
  }

  async unlock(id: string, dueInMs = 0): Promise<boolean> {
    const changes = givenBack(this.db, dueInMs);
    const count = await updateRows(this.db, this.table, changes, idsOf([{ id }]), sql`state = 'running'`);
    return count > 0;
  }

  retry(id: string, only?: 'failed'): Promise<boolean> {
    return this.#revive(id, sql`attempts = 0, losses = 0`, only ? isIn(only) : HAS_ENDED);
  }

  expedite(id: string): Promise<boolean> {
    return this.#revive(
      id,
      sql`place = ${FIRST_PLACE}, parked_name = NULL`,
      sql`state NOT IN ('running', 'done', 'blocked')`,
    );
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
        sql`SELECT id, (state = 'done' AND report IS NOT NULL AND finished_at > ${this.db.dialect.nowMs} - ${RESULT_KEPT_MS})
          OR EXISTS (SELECT 1 FROM ${this.table} waiter WHERE waiter.id = job.next_id) AS isAwaited
        FROM ${this.table} job WHERE ${isIn(state)} ORDER BY finished_at DESC, id DESC LIMIT 1000000 OFFSET ${kept}`,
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

  async #revive(id: string, changes: Sql, condition: Sql): Promise<boolean> {
    const all = sql`${KEY_AGAIN}, ${dueIn(this.db, 0)}, finished_at = NULL, ${changes}`;
    const update = (tx: Queryable): Promise<number> => updateRows(tx, this.table, all, idsOf([{ id }]), condition);
    const where = sql`id = ${numberOf(id)} AND ${condition}`;
    const count = await changeLinked(this.db, this.table, where, 'waiting', update).catch((error: unknown) =>
      Promise.reject(error instanceof UniqueConstraintError ? new KeyInUse() : error),
    );
    return count > 0;
  }

  async #delete(state: JobState | undefined, all: number[]): Promise<number> {
    let count = 0;
    for (const ids of inChunks(all)) {
      const where = sql`id IN (${list(ids)}) ${state ? sql`AND ${isIn(state)}` : sql``}`;
      const remove = (db: Queryable): Promise<number> => db.run(sql`DELETE FROM ${this.table} WHERE ${where}`);
      count += await (state === 'done' ? remove(this.db) : changeLinked(this.db, this.table, where, 'removed', remove));
    }
    return count;
  }
}
