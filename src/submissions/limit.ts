import { type Database, takeLock } from '../db/database.ts';
import { setOwnSetting, setWecodeLimit } from '../db/own-settings.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';

/** After a takeover this changes only our own limit, so that PHP's workers stay idle. */
export function setLimit(db: Database, site: SiteSettingsReader, limit: number): Promise<void> {
  return db.transaction(async (sql) => {
    await takeLock(sql, 'claim');
    if ((await site.read(sql)).isTakenOver) await setOwnSetting(sql, 'limit', String(limit));
    else await setWecodeLimit(sql, limit);
  });
}

/** For all daemons, and kept over restarts. */
export function setPaused(db: Database, isPaused: boolean): Promise<void> {
  return setOwnSetting(db, 'paused', isPaused ? '1' : null);
}
