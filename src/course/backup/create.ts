import { appendFileSync, closeSync, existsSync, openSync, readdirSync, renameSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { privateFolder } from '../../config/state-folder.ts';
import type { Queryable, Values } from '../../db/database.ts';
import { ERRNO, errnoOf } from '../../db/errors.ts';
import type { OpenSite } from '../../db/open-site.ts';
import { identifier, joined, sql } from '../../db/sql.ts';
import { requireDataFolder } from '../../grades/data-folder.ts';
import { describeLostDatabase } from '../../grades/lost-database.ts';
import { describeRefusal, placeOf, readHolder, wasRefused } from '../../grades/one-folder/holder.ts';
import { MARK_FILE } from '../../grades/one-folder/mark.ts';
import { judgedFilesOf, stampOf } from '../../judge/problem/judged-files.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { codeOf, UserError } from '../../support/errors.ts';
import { readFileGeneration } from '../removal/leftover-files.ts';
import { entryOf, FileShrank, inBatches, writeArchive } from './archive.ts';
import type { BackupSummary, Manifest } from './format.ts';
import { BACKUP_VERSION, isLeftOut, keyOf, MANIFEST, requireOwnSite, tablesIn } from './format.ts';
import { removeAbandonedStaging, withStaging } from './staging.ts';

type Source = Pick<OpenSite, 'db' | 'site' | 'settings'>;

interface Entry {
  name: string;
  path: string;
}

interface Snapshot {
  tables: Entry[];
  counts: Record<string, number>;
  migrations: Manifest['migrations'];
  /** The submissions of the snapshot that were judged again after it. */
  rejudgedSince(): Promise<number[]>;
}

const ROWS_AT_ONCE = 2000;
const MOST_TRIES = 3;

async function* rowsOf(db: Queryable, table: string, counts: Record<string, number>): AsyncGenerator<string> {
  // Rows that tie could come in another order on the next page, and so be saved twice or not at all.
  const key = await keyOf(db, table);
  const order = key.length > 0 ? joined(key.map(identifier)) : sql`1`;
  for (let offset = 0; ; offset += ROWS_AT_ONCE) {
    const rows = await db.all<Values>(
      sql`SELECT * FROM ${identifier(table)} ORDER BY ${order} LIMIT ${ROWS_AT_ONCE} OFFSET ${offset}`,
    );
    // Items that are running are saved as waiting, so that a restored site judges them again.
    yield rows.map((row) => `${JSON.stringify('processid' in row ? { ...row, processid: null } : row)}\n`).join('');
    counts[table] = offset + rows.length;
    if (rows.length < ROWS_AT_ONCE) return;
  }
}

/** The tables wait in the staging folder, since a tar names an entry's size before its content. */
async function takeSnapshot({ db }: Source, folder: string): Promise<Snapshot> {
  return db.snapshot(async (tx) => {
    const migrations = await tx.all<Manifest['migrations'][number]>(sql`SELECT scope, name FROM wq_migrations`);
    const tables: Entry[] = [];
    const counts: Record<string, number> = {};
    for (const table of await tablesIn(tx)) {
      const path = join(folder, `${table}.jsonl`);
      await writeFile(path, rowsOf(tx, table, counts), { mode: 0o600 });
      tables.push({ name: `tables/${table}.jsonl`, path });
    }
    const lastId = async (table: string): Promise<number> =>
      (await tx.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM ${identifier(table)}`))?.id ?? 0;
    const newest = await lastId('submissions');
    const lastHistoryId = await lastId('wq_history');
    const items = await tx.all<{ id: number }>(sql`SELECT submission_id AS id FROM queue_items`);
    const queued = new Set(items.map(({ id }) => id));
    async function rejudgedSince(): Promise<number[]> {
      const since = await db.all<{ id: number }>(
        sql`SELECT DISTINCT submission_id AS id FROM wq_history WHERE id > ${lastHistoryId} AND submission_id <= ${newest}`,
      );
      return since.map(({ id }) => id).filter((id) => !queued.has(id));
    }
    return { tables, counts, migrations, rejudgedSince };
  });
}

/** A record may be pruned at any moment. */
function ignoreIfGone(error: unknown): void {
  if (codeOf(error) !== 'ENOENT') throw error;
}

/** Links are followed. */
function* filesUnder(folder: Entry, skippedPath: string): Generator<Entry> {
  try {
    for (const child of readdirSync(folder.path, { withFileTypes: true })) {
      const entry = { name: `${folder.name}/${child.name}`, path: join(folder.path, child.name) };
      if (isLeftOut(child.name) || entry.path === skippedPath) continue;
      const kind = child.isSymbolicLink() ? statSync(entry.path, { throwIfNoEntry: false }) : child;
      if (kind?.isDirectory()) yield* filesUnder(entry, skippedPath);
      else if (kind?.isFile()) yield entry;
    }
  } catch (error) {
    ignoreIfGone(error);
  }
}

/** Copies the rows before the files: a source is written before its row, so every copied row has its files. */
async function pack(source: Source, files: Iterable<Entry>, draft: string): Promise<Omit<BackupSummary, 'file'>> {
  const createdAt = await source.db.now();
  const { tables, counts, migrations, rejudgedSince } = await takeSnapshot(source, dirname(draft));
  // The manifest is written as we go and packed last, so that memory does not grow with the number of files.
  const manifestPath = join(dirname(draft), MANIFEST);
  const manifest = openSync(manifestPath, 'a', 0o600);
  let packed = 0;
  function* add({ name, path }: Entry): Generator<Buffer> {
    const digest = yield* entryOf(name, path);
    const before = packed === 0 ? '{"digests":{' : ',';
    packed++;
    appendFileSync(manifest, `${before}${JSON.stringify(name)}:"${digest}"`);
  }
  function* content(): Generator<Buffer> {
    for (const table of tables) yield* add(table);
    for (const file of files) {
      try {
        yield* add(file);
      } catch (error) {
        ignoreIfGone(error);
      }
    }
  }
  async function* entries(): AsyncGenerator<Buffer> {
    yield* inBatches(content());
    const rest: Omit<Manifest, 'digests'> = {
      format: 'wecode-queue backup',
      version: BACKUP_VERSION,
      createdAt,
      migrations,
      rejudge: await rejudgedSince(),
    };
    appendFileSync(manifest, `},${JSON.stringify(rest).slice(1)}`);
    yield* inBatches(entryOf(MANIFEST, manifestPath));
  }
  await writeArchive(draft, entries()).finally(() => closeSync(manifest));
  const { users = 0, problems = 0, submissions = 0 } = counts;
  return { createdAt, users, problems, submissions, files: packed - tables.length };
}

/** Returns undefined if a problem, a table or a large file changed meanwhile, or a removal or a renaming moved files. */
async function packSite(source: Source, draft: string): Promise<Omit<BackupSummary, 'file'> | undefined> {
  const root = source.site.assignmentsRoot;
  const problemIds = (await source.db.all<{ id: number }>(sql`SELECT id FROM problems`)).map(({ id }) => id);
  if (problemIds.length > 0) requireDataFolder(root);
  const versions = (): string => problemIds.map((id) => stampOf(judgedFilesOf(problemFolderOf(root, id)))).join();
  const before = versions();
  const generation = await readFileGeneration(source.db);
  try {
    const summary = await pack(source, filesUnder({ name: 'files', path: root }, join(root, MARK_FILE)), draft);
    return versions() === before && (await readFileGeneration(source.db)) === generation ? summary : undefined;
  } catch (error) {
    // A daemon that starts may make a table, which our earlier snapshot cannot read.
    if (error instanceof FileShrank || errnoOf(error) === ERRNO.tableChanged) return undefined;
    throw error;
  }
}

/** The file appears whole or not at all, and only its owner can read it. */
async function writeBackup(
  path: string,
  packInto: (draft: string) => Promise<Omit<BackupSummary, 'file'> | undefined>,
): Promise<BackupSummary> {
  const file = resolve(path);
  if (existsSync(file)) throw new UserError(`${file} exists already, and is left as it is; choose another name`);
  for (let attempt = 1; attempt <= MOST_TRIES; attempt++) {
    const summary = await withStaging(dirname(file), 'wecode-backup', async (folder) => {
      const draft = join(folder, 'draft');
      const packed = await packInto(draft);
      if (packed) renameSync(draft, file);
      return packed;
    });
    if (summary) return { file, ...summary };
  }
  throw new UserError('A problem kept changing while it was copied; make the backup when nobody is editing one');
}

/** Judging goes on meanwhile. */
export async function createBackup(opened: Source, path: string): Promise<BackupSummary> {
  requireOwnSite(opened.settings);
  const { assignmentsRoot } = opened.site;
  // Backups of a mere copy, or of an empty database, would push out the good ones.
  const loss = await describeLostDatabase(opened.db, assignmentsRoot);
  if (loss) throw new UserError(loss);
  if (await wasRefused(opened.db, await placeOf(assignmentsRoot)))
    throw new UserError(describeRefusal(assignmentsRoot, await readHolder(opened.db)));
  for (const folder of [assignmentsRoot, privateFolder(opened.settings.state)]) removeAbandonedStaging(folder);
  return writeBackup(path, (draft) => packSite(opened, draft));
}

/** A backup with no files, for a site whose data folder is lost or cannot be read. */
export function backUpTables(opened: Source, path: string): Promise<BackupSummary> {
  return writeBackup(path, (draft) => pack(opened, [], draft));
}
