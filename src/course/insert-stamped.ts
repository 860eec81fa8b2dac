import type { Queryable, Values } from '../db/database.ts';
import { toWecodeTime } from '../db/time.ts';

/** Inserts a row with `created_at` and `updated_at`, as the web app does. */
export async function insertStamped(db: Queryable, table: string, row: Values): Promise<number> {
  const now = toWecodeTime(await db.now());
  return db.insert(table, { created_at: now, updated_at: now, ...row });
}
