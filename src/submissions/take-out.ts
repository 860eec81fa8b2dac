import { randomUUID } from 'node:crypto';
import { inChunks, type Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { deleteItems } from './leases.ts';

/** Why an item left the queue unjudged. It must leave: a row in queue_items stops its student from submitting. */
type RemovalKind = 'set-aside' | 'emptied';

interface Removal {
  reason: string;
  batch?: string;
  /** Spares an item that a worker has claimed meanwhile. */
  onlyWaiting?: boolean;
}

/** Moves items out of the queue as one batch that can be put back. Returns how many. Must run in a transaction. */
export async function takeOut(db: Queryable, kind: RemovalKind, itemIds: number[], removal: Removal): Promise<number> {
  const { reason, batch = randomUUID(), onlyWaiting } = removal;
  let count = 0;
  for (const chunk of inChunks(itemIds)) {
    const locked = await db.all<{ id: number; pid: number | null }>(
      sql`SELECT id, processid AS pid FROM queue_items WHERE id IN (${list(chunk)}) ORDER BY id ${db.dialect.forUpdate}`,
    );
    const ids = locked.filter(({ pid }) => pid === null || !onlyWaiting).map(({ id }) => id);
    count += await db.run(
      sql`INSERT INTO wq_shelved_items (shelf, batch, item_id, submission_id, type, queued_time, reason, shelved_at)
       SELECT ${kind}, ${batch}, id, submission_id, type, created_at, ${reason}, ${db.dialect.nowMs}
       FROM queue_items WHERE id IN (${list(ids)}) ORDER BY id`,
    );
    await deleteItems(db, ids);
  }
  return count;
}
