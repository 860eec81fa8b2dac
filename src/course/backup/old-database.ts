import {
  accessSync,
  constants,
  copyFileSync,
  existsSync,
  lstatSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Settings } from '../../config/settings.ts';
import { explainFailure, openDatabase } from '../../db/connect.ts';
import type { Database, Queryable } from '../../db/database.ts';
import { databaseMessage } from '../../db/errors.ts';
import { withSite } from '../../db/open-site.ts';
import { readPresence } from '../../db/presence.ts';
import { identifier, joined, list, ownScript, sql } from '../../db/sql.ts';
import { codeOf, UserError } from '../../support/errors.ts';
import { allTablesIn } from './format.ts';
import { HOST_PATHS } from './load-tables.ts';

// Finds out what state the database is in that a restore is about to replace.

export interface OldDatabase {
  /** Why no backup can be loaded into it. */
  fault?: string;
  /** It has a course, or is too damaged to tell. */
  mayHaveCourse: boolean;
  /** Its settings that name folders on this host, as far as they can be read. */
  hostPaths: { key: string; value: string }[];
}

export const withFile = (settings: Settings, path: string): Settings => ({
  ...settings,
  database: { kind: 'file', path },
});

/** The files of a SQLite database that are there. A stale `-wal` would be played into a new database. */
export const sqliteFilesOf = (path: string): string[] =>
  ['', '-wal', '-shm', '-journal']
    .map((ending) => path + ending)
    .filter((file) => lstatSync(file, { throwIfNoEntry: false }));

async function withDatabase<Result>({ database }: Settings, work: (db: Database) => Promise<Result>): Promise<Result> {
  const db = await openDatabase(database);
  return work(db).finally(() => db.close());
}

async function requireNoDaemon(db: Queryable): Promise<void> {
  const daemon = (await readPresence(db).catch(() => [])).find(({ isSilent }) => !isSilent);
  if (daemon)
    throw new UserError(`A daemon (pid ${daemon.pid}) is running on this site; stop it first. Nothing was changed`);
}

/** A damaged or deleted database cannot say which daemons run, so we ask the kernel who has it open. */
function requireClosed(path: string): void {
  const real = join(realpathSync(dirname(path)), basename(path));
  const isDatabase = (link: string): boolean => {
    try {
      return readlinkSync(link).replace(/(-wal|-shm)?( \(deleted\))?$/, '') === real;
    } catch {
      return false;
    }
  };
  const hasItOpen = (pid: string): boolean => {
    try {
      return readdirSync(`/proc/${pid}/fd`).some((number) => isDatabase(`/proc/${pid}/fd/${number}`));
    } catch {
      // It has just ended, or is another user's.
      return false;
    }
  };
  const pid = readdirSync('/proc').find((name) => Number(name) > 0 && Number(name) !== process.pid && hasItOpen(name));
  if (pid)
    throw new UserError(
      `A daemon or another program (pid ${pid}) has ${path} open; stop it first. Nothing was changed`,
    );
}

/** Throws if the database is damaged, or of a later release. Returns whether it has a course. */
function check(settings: Settings, ownTables: string[]): Promise<boolean> {
  return withSite(settings, async ({ db }) => {
    const present = await allTablesIn(db);
    const missing = ownTables.find((name) => !present.includes(name));
    if (missing) throw new Error(`the table ${missing} is missing`);
    if (settings.database.kind === 'file') {
      const verdict = await db.first<{ said: string }>(
        sql`SELECT integrity_check AS said FROM pragma_integrity_check(1)`,
      );
      if (verdict?.said !== 'ok') throw new Error('database disk image is malformed');
    } else for (const table of ownTables) await db.first(sql`SELECT COUNT(*) FROM ${identifier(table)}`);
    const row = await db.first(
      sql`SELECT 1 FROM users UNION ALL SELECT 1 FROM problems UNION ALL SELECT 1 FROM submissions LIMIT 1`,
    );
    return row !== undefined;
  });
}

/** Without the advice to restore a backup, and without the path of our copy. */
const faultOf = (error: unknown): string =>
  databaseMessage(error).replace(/^Cannot use the database .*?: |; (mend it|upgrade) .*/g, '');

async function examine(settings: Settings, ownTables: string[]): Promise<OldDatabase> {
  const hostPaths = await withDatabase(settings, async (db) => {
    await requireNoDaemon(db);
    return db
      .all<OldDatabase['hostPaths'][number]>(
        sql`SELECT \`key\`, value FROM settings WHERE \`key\` IN (${list(HOST_PATHS)})`,
      )
      .catch(() => []);
  });
  return check(settings, ownTables).then(
    (mayHaveCourse) => ({ mayHaveCourse, hostPaths }),
    (error: unknown) => ({ fault: faultOf(error), mayHaveCourse: true, hostPaths }),
  );
}

/** Looks at a copy, since SQLite changes a damaged file when it opens it, and deletes a `-wal` that does not fit. */
async function examineFile(settings: Settings, path: string, ownTables: string[], copy: string): Promise<OldDatabase> {
  const files = sqliteFilesOf(path);
  const mayHaveCourse = files.some((file) => lstatSync(file).size > 0);
  if (!existsSync(path) || lstatSync(path).size === 0)
    return { fault: 'it is missing or empty', mayHaveCourse, hostPaths: [] };
  try {
    for (const file of files) {
      accessSync(file, constants.W_OK);
      copyFileSync(file, copy + file.slice(path.length));
    }
    return await examine(withFile(settings, copy), ownTables);
  } catch (error) {
    const code = codeOf(error);
    if (code !== 'EACCES' && code !== 'EISDIR') throw error;
    return { fault: `it cannot be opened: ${code}`, mayHaveCourse, hostPaths: [] };
  } finally {
    for (const file of sqliteFilesOf(copy)) rmSync(file);
  }
}

/** Throws if a daemon uses it, or if its server cannot be reached. `ownTables` are those of a new site. */
export async function examineDatabase(settings: Settings, ownTables: string[], staging: string): Promise<OldDatabase> {
  const { database } = settings;
  if (database.kind === 'server') {
    await withDatabase(settings, allTablesIn).catch((error: unknown) =>
      Promise.reject(explainFailure(error, database)),
    );
    return examine(settings, ownTables);
  }
  const old = await examineFile(settings, database.path, ownTables, join(staging, 'copy.sqlite'));
  if (old.fault) requireClosed(database.path);
  return old;
}

/** Renames, all or none, our tables on a server and those named in `others`. Another program's tables stay. */
export function renameTables(settings: Settings, others: string[], prefix: string): Promise<void> {
  return withDatabase(settings, async (db) => {
    const tables = (await allTablesIn(db)).filter((name) => name.startsWith('wq_') || others.includes(name));
    await db.run(sql`RENAME TABLE ${joined(tables.map((name) => ownScript(`\`${name}\` TO \`${prefix}${name}\``)))}`);
  });
}
