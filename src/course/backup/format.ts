import type { Settings } from '../../config/settings.ts';
import type { Queryable } from '../../db/database.ts';
import { MARIADB } from '../../db/dialect.ts';
import { sql } from '../../db/sql.ts';
import { Conflict } from '../../support/errors.ts';
import { STAGING_NAME } from './staging.ts';

// A backup is a gzipped tar: manifest.json, tables/NAME.jsonl with a row on each line, and the data folder in files/.

export const BACKUP_VERSION = 1;
export const MANIFEST = 'manifest.json';

export interface Manifest {
  format: 'wecode-queue backup';
  version: number;
  createdAt: number;
  /** The rows of `wq_migrations`, which also name the tables of job connections. */
  migrations: { scope: string; name: string }[];
  /** Rejudged while the files were copied, so that their result files may be newer than their rows. */
  rejudge: number[];
  /** The SHA-256 of every other entry. */
  digests: Record<string, string>;
}

export interface BackupSummary {
  file: string;
  createdAt: number;
  users: number;
  problems: number;
  submissions: number;
  files: number;
}

/** State that is about the site as it runs now, and that a restore clears. */
export const CLEARED_TABLES = ['wq_leases', 'wq_sessions', 'wq_folder', 'wq_refused_folders'];
const NOT_COPIED = [...CLEARED_TABLES, 'wq_daemons', 'wq_identity', 'wq_locks', 'wq_migrations'];

export async function allTablesIn(db: Queryable): Promise<string[]> {
  const rows = await db.all<{ name: string }>(
    db.dialect === MARIADB
      ? sql`SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'`
      : sql`SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite!_%' ESCAPE '!'`,
  );
  // This leaves out the tables that a restore has moved aside, whose names have a hyphen.
  return rows
    .map(({ name }) => name)
    .filter((name) => /^\w+$/.test(name))
    .sort();
}

/** The columns of a table's primary key, in order. */
export async function keyOf(db: Queryable, table: string): Promise<string[]> {
  const rows = await db.all<{ name: string }>(
    db.dialect === MARIADB
      ? sql`SELECT column_name AS name FROM information_schema.statistics
        WHERE table_schema = DATABASE() AND table_name = ${table} AND index_name = 'PRIMARY' ORDER BY seq_in_index`
      : sql`SELECT name FROM pragma_table_info(${table}) WHERE pk > 0 ORDER BY pk`,
  );
  return rows.map(({ name }) => name);
}

/** The tables that a backup holds. */
export async function tablesIn(db: Queryable): Promise<string[]> {
  return (await allTablesIn(db)).filter((name) => !NOT_COPIED.includes(name));
}

export function savedTablesOf({ digests }: Manifest): string[] {
  return Object.keys(digests).flatMap((name) => /^tables\/(\w+)\.jsonl$/.exec(name)?.[1] ?? []);
}

/** What may lie in a data folder without being part of the site. A restore leaves it where it is. */
export const isBesideSite = (name: string): boolean =>
  STAGING_NAME.test(name) || /^(\.replaced-\d+|lost\+found)$/.test(name);

/** A backup also leaves out files that are half written, or that mean something only to the daemons that run now. */
export const isLeftOut = (name: string): boolean =>
  isBesideSite(name) || /^(\.uploads|wq_alerts|\..*\.draft)$/.test(name);

export function requireOwnSite({ wecode }: Settings): void {
  if (wecode)
    throw new Conflict(
      "This site has a Wecode web app, which owns its tables; back it up and restore it with mariadb-dump and a copy of Wecode's folder",
    );
}
