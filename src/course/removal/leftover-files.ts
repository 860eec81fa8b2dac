import { dirname, join, relative } from 'node:path';
import { type Database, type Queryable, takeLock } from '../../db/database.ts';
import { insertAll } from '../../db/sets.ts';
import { list, sql } from '../../db/sql.ts';
import { requireDataFolder } from '../../grades/data-folder.ts';
import { existsSync, hasEntriesSync, mkdirSync, readdirSync, renameSync, rmSync } from '../../support/files/guarded.ts';
import { changeCourse } from '../models.ts';

// Files cannot be part of a transaction. So a removal or a renaming commits a list of the files that no row needs any
// more, and any daemon clears them away afterwards.

const AT_ONCE = 100;

/** The paths of the files in a folder, which may be missing. */
export function filesIn(folder: string): string[] {
  const entries = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return entries.filter((entry) => !entry.isDirectory()).map(({ name }) => join(folder, name));
}

/** Rises with each change that leaves files over. A backup that saw it rise may lack files of its rows. */
export async function readFileGeneration(db: Queryable): Promise<number | undefined> {
  return (await db.first<{ counter: number }>(sql`SELECT counter FROM wq_locks WHERE name = 'course'`))?.counter;
}

/** They are moved to the folder `keptIn`, or with none they are deleted. */
export async function leaveFiles(db: Queryable, root: string, paths: string[], keptIn?: string): Promise<void> {
  if (paths.length === 0) return;
  const rows = paths.map((path) => [relative(root, path), keptIn === undefined ? null : relative(root, keptIn)]);
  await insertAll(db, sql`INSERT INTO wq_leftover_files (path, kept_in)`, rows);
  await db.run(sql`UPDATE wq_locks SET counter = ${(await takeLock(db, 'course')) + 1} WHERE name = 'course'`);
}

/** Those of the paths that are not listed as leftovers. */
export async function withoutLeftovers(db: Queryable, root: string, paths: string[]): Promise<string[]> {
  const rows = await db.all<{ path: string }>(sql`SELECT path FROM wq_leftover_files`);
  const listed = new Set(rows.map(({ path }) => path));
  return paths.filter((path) => !listed.has(relative(root, path)));
}

/** For files that rows need again. */
export async function reclaimFiles(db: Queryable, root: string, paths: string[]): Promise<void> {
  await db.run(sql`DELETE FROM wq_leftover_files WHERE path IN (${list(paths.map((path) => relative(root, path)))})`);
}

function clear(root: string, { path, keptIn }: { path: string; keptIn: string | null }): void {
  const source = join(root, path);
  if (keptIn === null) rmSync(source, { force: true });
  else if (existsSync(source)) {
    const target = join(root, keptIn, path);
    mkdirSync(dirname(target), { recursive: true });
    renameSync(source, target);
  }
  const folder = dirname(source);
  if (dirname(path) !== '.' && existsSync(folder) && !hasEntriesSync(folder)) rmSync(folder, { recursive: true });
}

/** It holds the course's lock, so that no submission arrives in a folder that is about to go. */
export async function clearLeftoverFiles(db: Database, root: string): Promise<void> {
  // Later rows wait for the next call. Else this could undo for ever what a renaming lists between its transactions.
  const last = await db.first<{ id: number }>(sql`SELECT id FROM wq_leftover_files ORDER BY id DESC LIMIT 1`);
  if (!last) return;
  const due = sql`wq_leftover_files WHERE id <= ${last.id}`;
  while (await db.first(sql`SELECT 1 FROM ${due} LIMIT 1`)) {
    requireDataFolder(root);
    await changeCourse(db, async (tx) => {
      const rows = await tx.all<{ id: number; path: string; keptIn: string | null }>(
        sql`SELECT id, path, kept_in AS keptIn FROM ${due} ORDER BY id LIMIT ${AT_ONCE}`,
      );
      for (const row of rows) clear(root, row);
      await tx.run(sql`DELETE FROM wq_leftover_files WHERE id IN (${list(rows.map(({ id }) => id))})`);
    });
  }
}
