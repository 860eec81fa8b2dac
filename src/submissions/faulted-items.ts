import type { Sql } from '../db/database.ts';

export interface FaultedItems {
  count: number;
  /** The reason of one of them. */
  reason: string;
}

/** Items that are held after a fault, and items that are set aside, over all daemons. */
export async function countFaultedItems(sql: Sql): Promise<Record<'held' | 'setAside', FaultedItems>> {
  const count = async (from: string): Promise<FaultedItems> =>
    (await sql.first<FaultedItems>(`SELECT COUNT(*) AS count, COALESCE(MAX(reason), '') AS reason FROM ${from}`)) ?? {
      count: 0,
      reason: '',
    };
  return {
    held: await count('wq_holds WHERE held_at IS NOT NULL'),
    setAside: await count("wq_shelved_items WHERE shelf = 'set-aside'"),
  };
}
