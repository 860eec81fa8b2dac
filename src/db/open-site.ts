import type { Settings } from '../config/settings.ts';

import type { Database } from './database.ts';
import { type SiteSettings, SiteSettingsReader } from './site-settings.ts';

export interface OpenSite {
  db: Database;
  settings: Settings;
  reader: SiteSettingsReader;
  site: SiteSettings;
}

/** Opens the site's database as the daemon would, but fails at once if it is down. */
export async function openSite(settings: Settings): Promise<OpenSite> {
  const db = await (await import('./connect.ts')).connect({
    address: settings.database,
    besideWecode: settings.wecode !== undefined,
  });
  const reader = new SiteSettingsReader(settings);
  return { db, settings, reader, site: await reader.read(db) };
}

export async function withSite<Result>(
  settings: Settings,
  work: (opened: OpenSite) => Promise<Result>,
): Promise<Result> {
  const opened = await openSite(settings);
  return work(opened).finally(() => opened.db.close());
}
