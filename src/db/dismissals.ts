import { createHash } from 'node:crypto';
import type { Queryable } from './database.ts';
import { sql } from './sql.ts';

/** Long enough for a daemon to restart and raise the alert again. */
const FORGOTTEN_AFTER_MS = 30_000;

const digestOfKey = (key: string): string => createHash('sha256').update(key).digest('hex').slice(0, 32);

export async function dismissAlert(db: Queryable, key: string): Promise<void> {
  await db.run(
    sql`REPLACE INTO wq_dismissed_alerts (digest, seen_at) VALUES (${digestOfKey(key)}, ${db.dialect.nowMs})`,
  );
}

export async function readDismissals(db: Queryable): Promise<{ isEmpty: boolean; has: (key: string) => boolean }> {
  const rows = await db.all<{ digest: string }>(sql`SELECT digest FROM wq_dismissed_alerts`);
  return { isEmpty: rows.length === 0, has: (key) => rows.some(({ digest }) => digest === digestOfKey(key)) };
}

/** Keeps the dismissals of these alerts. One whose alert has ended is forgotten, so that the next is shown. */
export async function renewDismissals(db: Queryable, keys: string[]): Promise<void> {
  for (const key of keys) await dismissAlert(db, key);
  await db.run(sql`DELETE FROM wq_dismissed_alerts WHERE seen_at < ${db.dialect.nowMs} - ${FORGOTTEN_AFTER_MS}`);
}
