import type { Sql } from '../db/database.ts';

export interface Trouble {
  count: number;
  /** The reason of one of them. */
  reason: string;
}

/** Items that are held after a fault, and items that are set aside, over all daemons. */
export async function countTroubles(sql: Sql): Promise<Record<'held' | 'setAside', Trouble>> {
  const count = async (from: string): Promise<Trouble> =>
    (await sql.first<Trouble>(`SELECT COUNT(*) AS count, COALESCE(MAX(reason), '') AS reason FROM ${from}`)) ?? {
      count: 0,
      reason: '',
    };
  return {
    held: await count('wq_holds WHERE held_at IS NOT NULL'),
    setAside: await count("wq_shelved_items WHERE shelf = 'set-aside'"),
  };
}
