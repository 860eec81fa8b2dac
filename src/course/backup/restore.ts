import { accessSync, constants, existsSync, lstatSync, mkdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UnpackSync } from 'tar';
import type { Settings } from '../../config/settings.ts';
import { prepareStateFolder, privateFolder } from '../../config/state-folder.ts';
import type { Queryable } from '../../db/database.ts';
import { databaseMessage } from '../../db/errors.ts';
import { migrateJobTables } from '../../db/migrate.ts';
import { type OpenSite, withSite } from '../../db/open-site.ts';
import { sql } from '../../db/sql.ts';
import { MARK_FILE } from '../../grades/one-folder/mark.ts';
import { UserError } from '../../support/errors.ts';
import { readArchive } from './archive.ts';
import { backUpTables, createBackup } from './create.ts';
import type { BackupSummary, Manifest } from './format.ts';
import { allTablesIn, isLeftOut, requireOwnSite, savedTablesOf } from './format.ts';
import { type Loaded, loadTables } from './load-tables.ts';
import { contentOf, Moves } from './moves.ts';
import { examineDatabase, type OldDatabase, renameTables, sqliteFilesOf, withFile } from './old-database.ts';
import { DiskFull, withStaging } from './staging.ts';
import { verifyBackup } from './verify.ts';

// Nothing that was there is deleted unless a backup holds it. What cannot be backed up is moved aside as it is.

/** Where the site that was there has gone. */
interface Kept {
  /** A backup of it. */
  replaced?: string;
  /** That backup has no files. */
  isTablesOnly?: true;
  /** A folder, or on a server the pattern of the tables' new names. */
  oldDatabase?: string;
  /** Why the database was moved aside. */
  fault?: string;
  oldFiles?: string;
}

export type RestoreSummary = BackupSummary & Kept & { dataFolder: string; otherTables: string[] };

interface Restore {
  settings: Settings;
  file: string;
  manifest: Manifest;
  old: OldDatabase;
  /** An empty site on SQLite, in the staging folder, and its tables. */
  fresh: { path: string; tables: string[] };
  root: string;
  /** `replaced-TIME` */
  asideName: string;
  moves: Moves;
  kept: Kept;
}

function isUsableFolder(path: string): boolean {
  try {
    accessSync(`${path}/.`, constants.R_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

const isInTheWay = (root: string): boolean =>
  lstatSync(root, { throwIfNoEntry: false }) !== undefined && !isUsableFolder(root);

const hasFiles = (root: string): boolean =>
  isInTheWay(root) || (existsSync(root) && contentOf(root).some((name) => !/^(\.|wq_)/.test(name)));

/** Returns whether the backup holds the files too. */
function backUpOldSite({ settings, asideName, kept }: Restore): Promise<boolean> {
  const path = join(privateFolder(settings.state), `${asideName}.tar.gz`);
  return withSite(settings, async (opened) => {
    try {
      kept.replaced = (await createBackup(opened, path)).file;
      return true;
    } catch (error) {
      if (error instanceof DiskFull) throw error;
      kept.replaced = (await backUpTables(opened, path)).file;
      kept.isTablesOnly = true;
      return false;
    }
  });
}

/** `beforeCommit` runs once all rows are in. */
async function load(
  { db }: OpenSite,
  { manifest, old }: Restore,
  unpacked: string,
  beforeCommit?: () => void,
): Promise<Loaded> {
  for (const { scope } of manifest.migrations) {
    const [, jobs, schedules] = /^(\w+) (\w+)$/.exec(scope) ?? [];
    if (jobs && schedules) await migrateJobTables(db, jobs, schedules);
  }
  return db.transaction(async (tx) => {
    await storeHostPaths(tx, old);
    const loaded = await loadTables(tx, manifest, unpacked);
    beforeCommit?.();
    return loaded;
  });
}

async function storeHostPaths(db: Queryable, { hostPaths }: OldDatabase): Promise<void> {
  for (const { key, value } of hostPaths)
    await db.run(sql`REPLACE INTO settings (\`key\`, value) VALUES (${key}, ${value})`);
}

/** Loads the rows, and calls `swapFiles` when little can fail any more. */
async function replaceDatabase(restore: Restore, unpacked: string, swapFiles: () => void): Promise<Loaded> {
  const { settings, manifest, old, fresh, asideName, moves, kept } = restore;
  const { database } = settings;
  if (old.fault && database.kind === 'file') {
    const loaded = await withSite(withFile(settings, fresh.path), async (opened) => {
      const result = await load(opened, restore, unpacked);
      // Only the main file is moved into place.
      const checkpoint = await opened.db.first<{ busy: number }>(sql`PRAGMA wal_checkpoint(TRUNCATE)`);
      if (checkpoint?.busy) throw new Error('the new database is locked');
      return result;
    });
    const oldFiles = sqliteFilesOf(database.path);
    const aside = join(dirname(database.path), asideName);
    moves.moveInto(aside, oldFiles);
    if (oldFiles.length > 0) Object.assign(kept, { oldDatabase: aside, fault: old.fault });
    swapFiles();
    moves.move(fresh.path, database.path);
    return loaded;
  }
  if (old.fault) {
    await renameTables(settings, [...fresh.tables, ...savedTablesOf(manifest)], `${asideName}-`);
    Object.assign(kept, { oldDatabase: `${asideName}-*`, fault: old.fault });
  }
  return withSite(settings, (opened) => load(opened, restore, unpacked, swapFiles));
}

/** The files are unpacked and moved within the data folder, since that may be a mount point. */
async function replaceSite(restore: Restore): Promise<Loaded> {
  const { file, old, root, asideName, moves, kept } = restore;
  const areFilesSaved = !old.fault && (old.mayHaveCourse || hasFiles(root)) && (await backUpOldSite(restore));
  if (isInTheWay(root)) {
    kept.oldFiles = `${root}.${asideName}`;
    moves.move(root, kept.oldFiles);
  }
  moves.makeFolder(root);
  return withStaging(root, 'restore', async (unpacked) => {
    const filter = (_: string, entry: object): boolean => 'type' in entry && entry.type === 'File';
    await readArchive(file, new UnpackSync({ cwd: unpacked, strict: true, preserveOwner: false, filter }));
    const newFiles = join(unpacked, 'files');
    mkdirSync(newFiles, { recursive: true });
    // Not in the staging folder, which is removed if we are interrupted.
    const aside = join(root, `.${asideName}`);
    const oldNames = contentOf(root);
    const swaps = new Moves();
    const loaded = await replaceDatabase(restore, unpacked, () => {
      swaps.moveInto(
        aside,
        oldNames.map((name) => join(root, name)),
      );
      for (const name of contentOf(newFiles)) swaps.move(join(newFiles, name), join(root, name));
    }).catch((error: unknown) => {
      swaps.undo();
      throw error;
    });
    const isWorthKeeping = !areFilesSaved && oldNames.some((name) => name !== MARK_FILE && !isLeftOut(name));
    if (isWorthKeeping) kept.oldFiles = aside;
    else if (oldNames.length > 0) swaps.move(aside, join(unpacked, 'old'));
    return loaded;
  });
}

/** Takes back what was done, and says what is left of it. */
function abandon({ settings, moves, kept }: Restore, error: unknown): UserError {
  moves.undo();
  const areTablesRenamed = settings.database.kind === 'server' && kept.oldDatabase;
  const outcome = areTablesRenamed ? `The old tables are now named ${kept.oldDatabase}` : 'Nothing was changed';
  if (error instanceof DiskFull) return new DiskFull(`${error.message}. ${outcome}`);
  return new UserError(`The backup could not be loaded (${databaseMessage(error)}). ${outcome}`);
}

/** With `overwrite` it replaces a site that is there, whatever its state, and says where that is kept. */
export async function restoreBackup(
  settings: Settings,
  file: string,
  { overwrite }: { overwrite: boolean },
): Promise<RestoreSummary> {
  requireOwnSite(settings);
  const manifest = await verifyBackup(file);
  prepareStateFolder(settings.state);
  return withStaging(privateFolder(settings.state), 'restore', async (staging) => {
    const path = join(staging, 'new.sqlite');
    const { tables, old, root } = await withSite(withFile(settings, path), async ({ db, reader }) => {
      const tables = await allTablesIn(db);
      const old = await examineDatabase(settings, tables, staging);
      await storeHostPaths(db, old);
      return { tables, old, root: resolve((await reader.read(db)).assignmentsRoot) };
    });
    if (!overwrite && (old.mayHaveCourse || hasFiles(root)))
      throw new UserError(
        'There is a site here already; restore into an empty one with --state, or add --overwrite. Nothing was changed',
      );
    const asideName = `replaced-${Date.now()}`;
    const restore: Restore = {
      settings,
      file,
      manifest,
      old,
      fresh: { path, tables },
      root,
      asideName,
      moves: new Moves(),
      kept: {},
    };
    const { counts, otherTables } = await replaceSite(restore).catch((error: unknown) =>
      Promise.reject(abandon(restore, error)),
    );
    const { users = 0, problems = 0, submissions = 0 } = counts;
    const files = Object.keys(manifest.digests).filter((name) => name.startsWith('files/')).length;
    const { createdAt } = manifest;
    return { file, createdAt, users, problems, submissions, files, otherTables, dataFolder: root, ...restore.kept };
  });
}
