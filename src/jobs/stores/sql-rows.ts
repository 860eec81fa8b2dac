import type { Queryable } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import type { JobReport } from '../defining/report.ts';
import type { JobState } from './store.ts';

// The pieces of SQL that move a job's row from state to state.

/** A forced job's `place`, before all priorities. */
export const FIRST_PLACE = -1_000_000;
export const CLAIM_ORDER = sql`place, wake_at, id`;
/** NULL sorts first. */
export const AT_THE_FRONT = sql`state = 'waiting', token = NULL, holder = NULL, wake_at = NULL`;

export const numberOf = (id: string): number => (/^\d{1,15}$/.test(id) ? Number(id) : -1);
export const idsOf = (jobs: { id: string }[]): Sql => list(jobs.map(({ id }) => numberOf(id)));
export const reportIn = (json: string | null): JobReport => (json ? (JSON.parse(json) as JobReport) : {});

export const isIn = (state: JobState): Sql =>
  state === 'delayed' ? sql`state IN ('delayed', 'parked', 'blocked')` : sql`state = ${state}`;

export function dueIn({ dialect }: Queryable, ms: number): Sql {
  const due = sql`${dialect.nowMs} + ${Math.round(ms)}`;
  return sql`state = ${ms ? 'delayed' : 'waiting'}, token = NULL, holder = NULL, wake_at = ${due}, due_at = ${due}`;
}

/** The job was claimed before it expired, so its `expire` time starts again. */
export const givenBack = (db: Queryable, ms: number): Sql =>
  ms ? dueIn(db, ms) : sql`${AT_THE_FRONT}, due_at = ${db.dialect.nowMs}`;

/** `holder` then keeps the job's unique key for a retry. */
export const ended = ({ dialect }: Queryable, state: JobState): Sql =>
  sql`state = ${state}, holder = unique_key, unique_key = NULL, token = NULL, wake_at = NULL, parked_name = NULL,
  finished_at = ${dialect.nowMs}`;

/** Every change names its rows by primary key, and checks their state again. */
export const updateRows = (db: Queryable, table: Sql, changes: Sql, ids: Sql, condition: Sql): Promise<number> =>
  db.run(sql`UPDATE ${table} ${db.dialect.byPrimaryKey} SET ${changes} WHERE id IN (${ids}) AND ${condition}`);
