import type { Settings } from '../../config/settings.ts';
import type { Queryable } from '../../db/database.ts';
import { MARIADB } from '../../db/dialect.ts';
import { sql } from '../../db/sql.ts';
import { Conflict } from '../../support/errors.ts';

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
const NOT_COPIED = [...CLEARED_TABLES, 'wq_daemons', 'wq_locks', 'wq_migrations'];

export async function tablesIn(db: Queryable): Promise<string[]> {
  const rows = await db.all<{ name: string }>(
    db.dialect === MARIADB
      ? sql`SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type = 'BASE TABLE'`
      : sql`SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite!_%' ESCAPE '!'`,
  );
  return rows
    .map(({ name }) => name)
    .filter((name) => /^\w+$/.test(name) && !NOT_COPIED.includes(name))
    .sort();
}

export function requireOwnSite({ wecode }: Settings): void {
  if (wecode)
    throw new Conflict(
      "This site has a Wecode web app, which owns its tables; back it up and restore it with mariadb-dump and a copy of Wecode's folder",
    );
}
