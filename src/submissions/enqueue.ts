import type { Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import type { ItemType } from './types.ts';

/** Queues the submissions that exist and are not queued yet, in the order of their ids. Returns how many. */
export function enqueue(db: Queryable, submissionIds: number[], type: ItemType): Promise<number> {
  const { utcNow } = db.dialect;
  return db.run(
    sql`INSERT INTO queue_items (submission_id, type, created_at, updated_at)
     SELECT id, ${type}, ${utcNow}, ${utcNow} FROM submissions
     WHERE id IN (${list(submissionIds)}) AND id NOT IN (SELECT submission_id FROM queue_items) ORDER BY id`,
  );
}
