import type { Queryable } from './database.ts';
import { sql } from './sql.ts';

export type OwnSetting = 'paused' | 'limit';

/** The value of `paused` after a handback. */
export const HANDED_BACK = 'handback';

/** Sets a row of `wq_settings`, or with null removes it. */
export async function setOwnSetting(db: Queryable, name: OwnSetting, value: string | null): Promise<void> {
  if (value === null) await db.run(sql`DELETE FROM wq_settings WHERE name = ${name}`);
  else await db.run(sql`REPLACE INTO wq_settings (name, value) VALUES (${name}, ${value})`);
}

export async function setWecodeLimit(db: Queryable, limit: number): Promise<void> {
  const key = 'concurent_queue_process';
  const value = String(limit);
  const matched = await db.run(
    sql`UPDATE settings SET value = ${value}, updated_at = ${db.dialect.utcNow} WHERE \`key\` = ${key}`,
  );
  if (!matched) await db.insert('settings', { key, value });
}
