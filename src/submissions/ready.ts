import { idList, type Sql } from '../db/database.ts';

/** The condition that the item called `item` could start now. A submission that is queued twice never runs twice at once. */
export function isReady(sql: Sql, item: string, running: number[] = []): string {
  return `${item}.processid IS NULL AND ${item}.submission_id NOT IN (${idList(running)})
    AND NOT EXISTS (SELECT 1 FROM wq_holds h WHERE h.item_id = ${item}.id AND h.submission_id = ${item}.submission_id
      AND h.retry_at > ${sql.dialect.nowMs})`;
}

export async function lockedSubmissionIds(sql: Sql): Promise<number[]> {
  const rows = await sql.all<{ id: number }>('SELECT submission_id AS id FROM queue_items WHERE processid IS NOT NULL');
  return rows.map((row) => row.id);
}
