import { idList, type Sql } from '../db/database.ts';
import type { ItemType } from './types.ts';

/** Queues the submissions that exist and are not queued yet, in the order of their ids. Returns how many. */
export function enqueue(sql: Sql, submissionIds: number[], type: ItemType): Promise<number> {
  const { utcNow } = sql.dialect;
  return sql.run(
    `INSERT INTO queue_items (submission_id, type, created_at, updated_at)
     SELECT id, $type, ${utcNow}, ${utcNow} FROM submissions
     WHERE id IN (${idList(submissionIds)}) AND id NOT IN (SELECT submission_id FROM queue_items) ORDER BY id`,
    { type },
  );
}
