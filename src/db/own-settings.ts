import type { Sql } from './database.ts';

export type OwnSetting = 'paused' | 'limit';

/** The value of `paused` after a handback. */
export const HANDED_BACK = 'handback';

/** Sets a row of `wq_settings`, or with null removes it. */
export async function setOwnSetting(sql: Sql, name: OwnSetting, value: string | null): Promise<void> {
  if (value === null) await sql.run('DELETE FROM wq_settings WHERE name = $name', { name });
  else await sql.run('REPLACE INTO wq_settings (name, value) VALUES ($name, $value)', { name, value });
}

export async function setWecodeLimit(sql: Sql, limit: number): Promise<void> {
  const bind = { key: 'concurent_queue_process', value: String(limit) };
  if (
    !(await sql.run(
      `UPDATE settings SET value = $value, updated_at = ${sql.dialect.utcNow} WHERE \`key\` = $key`,
      bind,
    ))
  )
    await sql.insert('settings', bind);
}
