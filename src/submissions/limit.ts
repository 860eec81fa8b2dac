import { type Database, takeLock } from '../db/database.ts';
import { setOwnSetting, setWecodeLimit } from '../db/own-settings.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';

/** After a takeover this changes only our own limit, so that PHP's workers stay idle. */
export function setLimit(db: Database, site: SiteSettingsReader, limit: number): Promise<void> {
  return db.transaction(async (tx) => {
    await takeLock(tx, 'claim');
    if ((await site.read(tx)).isTakenOver) await setOwnSetting(tx, 'limit', String(limit));
    else await setWecodeLimit(tx, limit);
  });
}

/** For all daemons, and kept over restarts. */
export function setPaused(db: Database, isPaused: boolean): Promise<void> {
  return setOwnSetting(db, 'paused', isPaused ? '1' : null);
}
