import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { inChunks, type Queryable, type Values } from '../../db/database.ts';
import { EVENT_TABLES, markAllGradesDue } from '../../db/outbox.ts';
import { identifier, joined, list, sql } from '../../db/sql.ts';
import { enqueue } from '../../submissions/enqueue.ts';
import { UserError } from '../../support/errors.ts';
import { CLEARED_TABLES, type Manifest, savedTablesOf, tablesIn } from './format.ts';

export interface Loaded {
  counts: Record<string, number>;
  /** In the backup, but not in the database. */
  otherTables: string[];
}

const MOST_VALUES = 2000;
const MOST_BYTES = 2 ** 20;
/** These settings hold paths on the old host, so a restore leaves them out. */
export const HOST_PATHS = ['assignments_root', 'tester_path'];
const isHostPath = (table: string, row: Values): boolean =>
  table === 'settings' && HOST_PATHS.includes(String(row.key));

async function loadTable(db: Queryable, table: string, path: string): Promise<number> {
  let rows: Values[] = [];
  let bytes = 0;
  let count = 0;
  const insert = async (): Promise<void> => {
    const columns = Object.keys(rows[0] ?? {});
    if (columns.length === 0) return;
    if (!columns.every((name) => /^\w+$/.test(name)))
      throw new UserError(`The backup's table ${table} has an invalid column name; use another backup`);
    const values = rows.map((row) => sql`(${joined(columns.map((name) => sql`${row[name] ?? null}`))})`);
    await db.run(sql`INSERT INTO ${identifier(table)} (${joined(columns.map(identifier))}) VALUES ${joined(values)}`);
    count += rows.length;
    rows = [];
    bytes = 0;
  };
  // Not readline, which also ends a line at U+2028.
  let rest = '';
  for await (const chunk of createReadStream(path, 'utf8')) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      const row = JSON.parse(line) as Values;
      if (!isHostPath(table, row)) rows.push(row);
      bytes += line.length;
      if (rows.length * Object.keys(row).length >= MOST_VALUES || bytes >= MOST_BYTES) await insert();
    }
  }
  await insert();
  return count;
}

/** Replaces the rows with those of a backup that is unpacked in `folder`. */
export async function loadTables(db: Queryable, manifest: Manifest, folder: string): Promise<Loaded> {
  const present = await tablesIn(db);
  const counts = {} as Record<string, number>;
  const saved = savedTablesOf(manifest);
  // This site's listeners know its points and not the backup's, so they must hear of the differences.
  const kept = (await db.first(sql`SELECT 1 FROM wq_listeners`)) ? EVENT_TABLES : [];
  const replaced = present.filter((name) => !kept.includes(name));
  const emptied = replaced.filter((name) => saved.includes(name) || name.startsWith('wq_'));
  for (const table of [...emptied, ...CLEARED_TABLES]) {
    const where = table === 'settings' ? sql`WHERE \`key\` NOT IN (${list(HOST_PATHS)})` : sql``;
    await db.run(sql`DELETE FROM ${identifier(table)} ${where}`);
  }
  for (const table of saved.filter((name) => replaced.includes(name)))
    counts[table] = await loadTable(db, table, join(folder, `tables/${table}.jsonl`));
  for (const ids of inChunks(manifest.rejudge)) await enqueue(db, ids, 'rejudge');
  await markAllGradesDue(db);
  return { counts, otherTables: saved.filter((name) => !present.includes(name)) };
}
