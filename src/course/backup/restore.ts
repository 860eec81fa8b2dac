import { createReadStream, existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { extract } from 'tar';
import type { Settings } from '../../config/settings.ts';
import { prepareStateFolder, privateFolder } from '../../config/state-folder.ts';
import type { Values } from '../../db/database.ts';
import { inChunks, type Queryable } from '../../db/database.ts';
import { databaseMessage } from '../../db/errors.ts';
import { migrateJobTables } from '../../db/migrate.ts';
import type { OpenSite } from '../../db/open-site.ts';
import { withSite } from '../../db/open-site.ts';
import type { Presence } from '../../db/presence.ts';
import { readPresence } from '../../db/presence.ts';
import { identifier, joined, sql } from '../../db/sql.ts';
import { enqueue } from '../../submissions/enqueue.ts';
import { UserError } from '../../support/errors.ts';
import { createBackup } from './create.ts';
import type { BackupSummary, Manifest } from './format.ts';
import { CLEARED_TABLES, requireOwnSite, tablesIn } from './format.ts';
import { verifyBackup } from './verify.ts';

const MOST_VALUES = 2000;
const MOST_BYTES = 2 ** 20;
/** These settings hold paths on the old host, so a restore leaves them out. */
const isHostPath = (table: string, row: Values): boolean =>
  table === 'settings' && ['assignments_root', 'tester_path'].includes(String(row.key));

async function loadTable(db: Queryable, table: string, path: string): Promise<number> {
  let [rows, bytes, count] = [[] as Values[], 0, 0];
  const insert = async (): Promise<void> => {
    const columns = Object.keys(rows[0] ?? {});
    if (columns.length === 0) return;
    if (!columns.every((name) => /^\w+$/.test(name)))
      throw new UserError(`The backup's table ${table} has an invalid column name; use another backup`);
    const values = rows.map((row) => sql`(${joined(columns.map((name) => sql`${row[name] ?? null}`))})`);
    await db.run(sql`INSERT INTO ${identifier(table)} (${joined(columns.map(identifier))}) VALUES ${joined(values)}`);
    [count, rows, bytes] = [count + rows.length, [], 0];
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

/** Moves what is in one folder into another, but not a restore's own folders. The data folder itself may be a mount point. */
function moveAll(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const name of existsSync(from) ? readdirSync(from) : [])
    if (!name.startsWith('.restore-')) renameSync(join(from, name), join(to, name));
}

async function hasCourse({ db, site }: OpenSite): Promise<boolean> {
  const row = await db.first(
    sql`SELECT 1 FROM users UNION ALL SELECT 1 FROM problems UNION ALL SELECT 1 FROM submissions LIMIT 1`,
  );
  return (
    row !== undefined ||
    (existsSync(site.assignmentsRoot) &&
      readdirSync(site.assignmentsRoot).some((name) => !/^(\.|wq_|lost\+found)/.test(name)))
  );
}

async function load(
  db: Queryable,
  manifest: Manifest,
  folder: string,
): Promise<{ counts: Record<string, number>; otherTables: string[] }> {
  const [present, counts] = [await tablesIn(db), {} as Record<string, number>];
  const saved = Object.keys(manifest.digests).flatMap((name) => /^tables\/(\w+)\.jsonl$/.exec(name)?.[1] ?? []);
  for (const table of [...present.filter((name) => saved.includes(name) || name.startsWith('wq_')), ...CLEARED_TABLES])
    await db.run(
      sql`DELETE FROM ${identifier(table)} ${table === 'settings' ? sql`WHERE \`key\` NOT IN ('assignments_root', 'tester_path')` : sql``}`,
    );
  for (const table of saved.filter((name) => present.includes(name)))
    counts[table] = await loadTable(db, table, join(folder, `tables/${table}.jsonl`));
  for (const ids of inChunks(manifest.rejudge)) await enqueue(db, ids, 'rejudge');
  return { counts, otherTables: saved.filter((name) => !present.includes(name)) };
}

/** With `overwrite`, a site that is there is first saved as a backup of its own, whose path is returned as `replaced`. */
export async function restoreBackup(
  settings: Settings,
  file: string,
  { overwrite }: { overwrite: boolean },
): Promise<BackupSummary & { replaced?: string; otherTables: string[] }> {
  requireOwnSite(settings);
  const manifest = await verifyBackup(file);
  prepareStateFolder(settings.state);
  return withSite(settings, async (opened) => {
    const { db, site } = opened;
    const [daemon] = (await readPresence<Presence>(db)).filter(({ isSilent }) => !isSilent);
    if (daemon)
      throw new UserError(`A daemon (pid ${daemon.pid}) is running on this site; stop it first. Nothing was changed`);
    const isTaken = await hasCourse(opened);
    if (isTaken && !overwrite)
      throw new UserError(
        'There is a site here already; restore into an empty one with --state, or add --overwrite. Nothing was changed',
      );
    const replaced = isTaken
      ? (await createBackup(opened, join(privateFolder(settings.state), `replaced-${Date.now()}.tar.gz`))).file
      : undefined;
    for (const { scope } of manifest.migrations) {
      const [, jobs, schedules] = /^(\w+) (\w+)$/.exec(scope) ?? [];
      if (jobs && schedules) await migrateJobTables(db, jobs, schedules);
    }
    const root = site.assignmentsRoot;
    await mkdir(root, { recursive: true });
    const folder = await mkdtemp(join(root, '.restore-'));
    const [fresh, old] = [join(folder, 'files'), join(folder, 'old')];
    let isSwapped = false;
    try {
      await extract({ file, cwd: folder, strict: true, preserveOwner: false });
      const { counts, otherTables } = await db.transaction(async (tx) => {
        const loaded = await load(tx, manifest, folder);
        moveAll(root, old);
        isSwapped = true;
        moveAll(fresh, root);
        return loaded;
      });
      const { users = 0, problems = 0, submissions = 0 } = counts;
      const files = Object.keys(manifest.digests).filter((name) => name.startsWith('files/')).length;
      return { file, createdAt: manifest.createdAt, users, problems, submissions, files, otherTables, replaced };
    } catch (error) {
      if (isSwapped) moveAll(root, fresh);
      moveAll(old, root);
      throw new UserError(`The backup could not be loaded (${databaseMessage(error)}). Nothing was changed`);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  });
}
