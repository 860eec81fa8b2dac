import type { Database } from '../db/database.ts';
import { unlockItem } from './leases.ts';

/** Makes an item wait again, whoever holds it, and ends a hold. A result from our holder is then thrown away. */
export function unlock(db: Database, id: number): Promise<'unlocked' | 'was waiting' | 'gone'> {
  return db.transaction(async (sql) => {
    const item = await sql.first<{ pid: number | null }>(
      `SELECT processid AS pid FROM queue_items WHERE id = $id ${sql.dialect.forUpdate}`,
      { id },
    );
    if (!item) return 'gone';
    await unlockItem(sql, id);
    await sql.run('DELETE FROM wq_holds WHERE item_id = $id', { id });
    if (item.pid !== null) await sql.run('DELETE FROM wq_progress WHERE item_id = $id', { id });
    return item.pid === null ? 'was waiting' : 'unlocked';
  });
}
