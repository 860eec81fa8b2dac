import type { Queryable } from '../db/database.ts';
import { identifier, joined, list, type Sql, sql } from '../db/sql.ts';
import { ITEM_TABLES } from './types.ts';

/** The condition that nothing but a pause holds up the item called `alias`. A submission never runs twice at once. */
export function isFree(db: Queryable, alias: string, running: number[] = []): Sql {
  const item = identifier(alias);
  return sql`${item}.processid IS NULL AND ${item}.submission_id NOT IN (${list(running)})
    AND NOT EXISTS (SELECT 1 FROM wq_holds h WHERE h.item_id = ${item}.id AND h.submission_id = ${item}.submission_id
      AND h.retry_at > ${db.dialect.nowMs})`;
}

export const isOfPausedProblem = (alias: string): Sql =>
  sql`EXISTS (SELECT 1 FROM wq_paused_problems pp WHERE pp.problem_id = (SELECT ps.problem_id FROM submissions ps WHERE ps.id = ${identifier(alias)}.submission_id))`;

/** The condition that a row of queue_items could start now. */
export function isReady(db: Queryable, alias: string, running: number[] = []): Sql {
  return sql`${isFree(db, alias, running)} AND (NOT EXISTS (SELECT 1 FROM wq_paused_problems) OR NOT ${isOfPausedProblem(alias)})`;
}

export async function lockedSubmissionIds(db: Queryable): Promise<number[]> {
  const selects = ITEM_TABLES.map((table) => sql`SELECT submission_id AS id FROM ${table} WHERE processid IS NOT NULL`);
  const rows = await db.all<{ id: number }>(joined(selects, sql` UNION ALL `));
  return rows.map((row) => row.id);
}
