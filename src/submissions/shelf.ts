import { randomUUID } from 'node:crypto';
import { idList, type Sql } from '../db/database.ts';
import { deleteItems } from './leases.ts';

/** Why an item left the queue unjudged. It must leave: a row in queue_items stops its student from submitting. */
export type Shelf = 'set-aside' | 'emptied';

const IDS_A_STATEMENT = 5000;

/** Moves items out of the queue as one batch that can be put back. The caller has locked their rows. */
export async function shelve(sql: Sql, shelf: Shelf, itemIds: number[], reason: string): Promise<void> {
  const batch = randomUUID();
  for (let from = 0; from < itemIds.length; from += IDS_A_STATEMENT) {
    const ids = itemIds.slice(from, from + IDS_A_STATEMENT);
    await sql.run(
      `INSERT INTO wq_shelved_items (shelf, batch, item_id, submission_id, type, queued_time, reason, shelved_at)
       SELECT $shelf, $batch, id, submission_id, type, created_at, $reason, ${sql.dialect.nowMs}
       FROM queue_items WHERE id IN (${idList(ids)}) ORDER BY id`,
      { shelf, batch, reason },
    );
    await deleteItems(sql, ids);
  }
}
