import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { HANDED_BACK, setOwnSetting, setWecodeLimit } from '../db/own-settings.ts';
import { readPresence } from '../db/presence.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import { requireWecodeColumns } from '../db/wecode-columns.ts';
import { LEASE_MATCHES_ITEM } from '../submissions/leases.ts';
import { countOf } from '../support/text.ts';

export interface Switched {
  message: string;
  limit: number;
}

const USUAL_LIMIT = 2;

/** Wecode's own limit, read as PHP reads it: text that is not a number counts as 0. */
export async function wecodeLimit(db: Queryable): Promise<number> {
  const row = await db.first<{ value: string }>(
    sql`SELECT value FROM settings WHERE \`key\` = 'concurent_queue_process'`,
  );
  return row ? Number.parseInt(row.value, 10) || 0 : USUAL_LIMIT;
}

export async function countPhpLocks(db: Queryable, hasOurTables = true): Promise<number> {
  const unleased = hasOurTables ? sql`AND NOT EXISTS (SELECT 1 FROM wq_leases l WHERE ${LEASE_MATCHES_ITEM})` : sql``;
  const row = await db.first<{ count: number }>(
    sql`SELECT COUNT(*) AS count FROM queue_items q WHERE q.processid IS NOT NULL ${unleased}`,
  );
  return row?.count ?? 0;
}

/** The host id of each daemon that is running. */
export async function liveDaemonHosts(db: Queryable): Promise<string[]> {
  return (await readPresence(db)).filter(({ isSilent }) => !isSilent).map(({ hostId }) => hostId);
}

/** Idles PHP's workers by setting Wecode's limit to 0, and keeps that limit as our own. Safe to repeat. */
export async function takeOver(db: Database, reader: SiteSettingsReader): Promise<Switched> {
  await requireWecodeColumns(db);
  return db.transaction(async (tx) => {
    await takeLock(tx, 'claim');
    const site = await reader.read(tx);
    // An admin may have idled PHP by hand already, and did not mean that nothing should be judged.
    const limit = site.limit || USUAL_LIMIT;
    await setOwnSetting(tx, 'limit', String(limit));
    await setWecodeLimit(tx, 0);
    await setOwnSetting(tx, 'paused', null);
    const finishing = await countPhpLocks(tx);
    const php = finishing > 0 ? `will finish ${countOf(finishing, 'item')} and stop` : 'are idle';
    return {
      limit,
      message: `The daemon now judges, ${limit} at once, and PHP's workers ${php}. "wecode handback" undoes this.`,
    };
  });
}

/** Gives Wecode its limit back and pauses every daemon. Safe to repeat. */
export function handBack(db: Database, reader: SiteSettingsReader): Promise<Switched> {
  return db.transaction(async (tx) => {
    await takeLock(tx, 'claim');
    const limit = (await reader.read(tx)).limit || USUAL_LIMIT;
    await setWecodeLimit(tx, limit);
    await setOwnSetting(tx, 'limit', null);
    await setOwnSetting(tx, 'paused', HANDED_BACK);
    const start = 'PHP\'s workers start with the next submission, or with "php artisan work_queue".';
    return {
      limit,
      message: `PHP's workers now judge, ${limit} at once, and the daemon starts no new item. ${start}`,
    };
  });
}
