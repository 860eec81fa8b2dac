import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';

interface FaultedItems {
  count: number;
  /** The reason of one of them. */
  reason: string;
}

/** Items that are held after a fault, and items that are set aside, over all daemons. */
export async function countFaultedItems(db: Queryable): Promise<Record<'held' | 'setAside', FaultedItems>> {
  const count = async (from: Sql): Promise<FaultedItems> => {
    const row = await db.first<FaultedItems>(
      sql`SELECT COUNT(*) AS count, COALESCE(MAX(reason), '') AS reason FROM ${from}`,
    );
    return row ?? { count: 0, reason: '' };
  };
  return {
    held: await count(sql`wq_holds WHERE held_at IS NOT NULL`),
    setAside: await count(sql`wq_shelved_items WHERE shelf = 'set-aside'`),
  };
}
