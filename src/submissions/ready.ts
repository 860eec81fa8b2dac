import { idList, type Sql } from '../db/database.ts';
import { ITEM_TABLES } from './types.ts';

/** The condition that nothing but a pause holds up the item called `item`. A submission never runs twice at once. */
export function isFree(sql: Sql, item: string, running: number[] = []): string {
  return `${item}.processid IS NULL AND ${item}.submission_id NOT IN (${idList(running)})
    AND NOT EXISTS (SELECT 1 FROM wq_holds h WHERE h.item_id = ${item}.id AND h.submission_id = ${item}.submission_id
      AND h.retry_at > ${sql.dialect.nowMs})`;
}

export const isOfPausedProblem = (item: string): string =>
  `EXISTS (SELECT 1 FROM wq_paused_problems pp WHERE pp.problem_id = (SELECT ps.problem_id FROM submissions ps WHERE ps.id = ${item}.submission_id))`;

/** The condition that a row of queue_items could start now. */
export function isReady(sql: Sql, item: string, running: number[] = []): string {
  return `${isFree(sql, item, running)} AND (NOT EXISTS (SELECT 1 FROM wq_paused_problems) OR NOT ${isOfPausedProblem(item)})`;
}

export async function lockedSubmissionIds(sql: Sql): Promise<number[]> {
  const rows = await sql.all<{ id: number }>(
    ITEM_TABLES.map((table) => `SELECT submission_id AS id FROM ${table} WHERE processid IS NOT NULL`).join(
      ' UNION ALL ',
    ),
  );
  return rows.map((row) => row.id);
}
