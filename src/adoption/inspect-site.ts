import { existsSync } from 'node:fs';
import type { Settings } from '../config/settings.ts';
import type { Flags } from '../config/sources.ts';
import { explainFailure, openDatabase, requireWecodeTables } from '../db/connect.ts';
import type { Database } from '../db/database.ts';
import { hasTable } from '../db/migrate.ts';
import { type SiteSettings, SiteSettingsReader } from '../db/site-settings.ts';
import { scriptUserOf } from '../judge/testers/script-user.ts';
import { UserError } from '../support/errors.ts';
import { StallGuard } from '../support/files/stall-guard.ts';
import { findSettingsAsServiceUser, leaveRootFor } from './site-user.ts';

/** A site opened for a check. Our own tables may not exist in it yet. */
export interface InspectedSite {
  db: Database;
  settings: Settings;
  site: SiteSettings;
  hasOurTables: boolean;
}

/** A command would otherwise hang in silence. */
async function requireAnswer(dataFolder: string): Promise<void> {
  const guard = new StallGuard();
  guard.watch('data folder', dataFolder, ['problems']);
  try {
    await guard.probe();
  } catch (cause) {
    throw new UserError(`The data folder ${dataFolder} does not answer; check its mount and its file server`, {
      cause,
    });
  } finally {
    // The guard's process may have rights that this one is about to give up, so it does nothing more.
    guard.watch('data folder', undefined);
  }
}

/** Opens a site without creating or changing anything, in its database or in any folder. */
export async function inspectWith<Result>(
  settings: Settings,
  work: (site: InspectedSite) => Promise<Result>,
): Promise<Result> {
  const address = settings.database;
  if (address.kind === 'file' && !existsSync(address.path))
    throw new UserError(
      `No daemon has run on ${settings.state}, or you may not read it; name the site with --wecode DIR`,
    );
  const db = await openDatabase(address);
  try {
    await requireWecodeTables(db, address).catch((error: unknown) => Promise.reject(explainFailure(error, address)));
    const hasOurTables = await hasTable(db, 'wq_settings');
    const site = await new SiteSettingsReader(settings).read(db, { hasOurTables });
    await requireAnswer(site.assignmentsRoot);
    return await work({ db, settings, site, hasOurTables });
  } finally {
    await db.close();
  }
}

/** Like inspectWith, for a command that reads or runs the site's files. Root first becomes the site's user. */
export async function inspectSite<Result>(
  flags: Flags,
  work: (site: InspectedSite) => Promise<Result>,
): Promise<Result> {
  return inspectWith(await findSettingsAsServiceUser(flags), (inspected) => {
    leaveRootFor(scriptUserOf(inspected.site.testerPath, inspected.site.assignmentsRoot));
    return work(inspected);
  });
}
