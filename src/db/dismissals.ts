import { createHash } from 'node:crypto';
import type { Sql } from './database.ts';

/** Long enough for a daemon to restart and raise the alert again. */
const FORGOTTEN_AFTER_MS = 30_000;

const digestOfKey = (key: string): string => createHash('sha256').update(key).digest('hex').slice(0, 32);

export async function dismissAlert(sql: Sql, key: string): Promise<void> {
  await sql.run(`REPLACE INTO wq_dismissed_alerts (digest, seen_at) VALUES ($digest, ${sql.dialect.nowMs})`, {
    digest: digestOfKey(key),
  });
}

export async function readDismissals(sql: Sql): Promise<{ isEmpty: boolean; has: (key: string) => boolean }> {
  const rows = await sql.all<{ digest: string }>('SELECT digest FROM wq_dismissed_alerts');
  return { isEmpty: rows.length === 0, has: (key) => rows.some(({ digest }) => digest === digestOfKey(key)) };
}

/** Keeps the dismissals of these alerts. One whose alert has ended is forgotten, so that the next is shown. */
export async function renewDismissals(sql: Sql, keys: string[]): Promise<void> {
  for (const key of keys) await dismissAlert(sql, key);
  await sql.run(`DELETE FROM wq_dismissed_alerts WHERE seen_at < ${sql.dialect.nowMs} - ${FORGOTTEN_AFTER_MS}`);
}
