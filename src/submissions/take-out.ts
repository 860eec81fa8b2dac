import { randomUUID } from 'node:crypto';
import { idList, inChunks, type Sql } from '../db/database.ts';
import { deleteItems } from './leases.ts';

/** Why an item left the queue unjudged. It must leave: a row in queue_items stops its student from submitting. */
export type RemovalKind = 'set-aside' | 'emptied';

export interface Removal {
  reason: string;
  batch?: string;
  /** Spares an item that a worker has claimed meanwhile. */
  onlyWaiting?: boolean;
}

/** Moves items out of the queue as one batch that can be put back. Returns how many. Must run in a transaction. */
export async function takeOut(sql: Sql, kind: RemovalKind, itemIds: number[], removal: Removal): Promise<number> {
  const { reason, batch = randomUUID(), onlyWaiting } = removal;
  let count = 0;
  for (const chunk of inChunks(itemIds)) {
    const locked = await sql.all<{ id: number; pid: number | null }>(
      `SELECT id, processid AS pid FROM queue_items WHERE id IN (${idList(chunk)}) ORDER BY id ${sql.dialect.forUpdate}`,
    );
    const ids = locked.filter(({ pid }) => pid === null || !onlyWaiting).map(({ id }) => id);
    count += await sql.run(
      `INSERT INTO wq_shelved_items (shelf, batch, item_id, submission_id, type, queued_time, reason, shelved_at)
       SELECT $kind, $batch, id, submission_id, type, created_at, $reason, ${sql.dialect.nowMs}
       FROM queue_items WHERE id IN (${idList(ids)}) ORDER BY id`,
      { kind, batch, reason },
    );
    await deleteItems(sql, ids);
  }
  return count;
}
