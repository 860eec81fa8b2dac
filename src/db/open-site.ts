import { loadSettings, type Settings } from '../config/settings.ts';
import type { Flags } from '../config/sources.ts';
import { prepareStateFolder } from '../config/state-folder.ts';
import { connect } from './connect.ts';
import type { Database } from './database.ts';

/** Finds and opens the site's database as the daemon would, but fails at once if it is down. */
export async function openSite(flags: Flags): Promise<{ db: Database; settings: Settings }> {
  const settings = await loadSettings(flags, process.env);
  prepareStateFolder(settings.state);
  return { settings, db: await connect({ address: settings.database, besideWecode: settings.wecode !== undefined }) };
}
