import type { Database } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { unlockItem } from './leases.ts';

/** Makes an item wait again, whoever holds it, and ends a hold. A result from our holder is then thrown away. */
export function unlock(db: Database, id: number): Promise<'unlocked' | 'was waiting' | 'gone'> {
  return db.transaction(async (tx) => {
    const item = await tx.first<{ pid: number | null }>(
      sql`SELECT processid AS pid FROM queue_items WHERE id = ${id} ${tx.dialect.forUpdate}`,
    );
    if (!item) return 'gone';
    await unlockItem(tx, id);
    await tx.run(sql`DELETE FROM wq_holds WHERE item_id = ${id}`);
    if (item.pid !== null) await tx.run(sql`DELETE FROM wq_progress WHERE item_id = ${id}`);
    return item.pid === null ? 'was waiting' : 'unlocked';
  });
}
