import { loadClientSettings } from '../config/remembered.ts';
import type { Settings } from '../config/settings.ts';
import type { Flags } from '../config/sources.ts';
import type { Database } from './database.ts';
import { type SiteSettings, SiteSettingsReader } from './site-settings.ts';

export interface OpenSite {
  db: Database;
  settings: Settings;
  reader: SiteSettingsReader;
  site: SiteSettings;
}

/** Finds and opens the site's database as the daemon would, but fails at once if it is down. */
export async function openSite(flags: Flags): Promise<OpenSite> {
  const settings = await loadClientSettings(flags);
  const db = await (await import('./connect.ts')).connect({
    address: settings.database,
    besideWecode: settings.wecode !== undefined,
  });
  const reader = new SiteSettingsReader(settings);
  return { db, settings, reader, site: await reader.read(db) };
}

export async function withSite<Result>(flags: Flags, work: (opened: OpenSite) => Promise<Result>): Promise<Result> {
  const opened = await openSite(flags);
  return work(opened).finally(() => opened.db.close());
}
