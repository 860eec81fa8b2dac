import { createHash } from 'node:crypto';
import { createWriteStream, existsSync, type Stats } from 'node:fs';
import { mkdir, mkdtemp, open, readdir, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { create } from 'tar';
import type { Queryable, Values } from '../../db/database.ts';
import type { OpenSite } from '../../db/open-site.ts';
import { identifier, sql } from '../../db/sql.ts';
import { requireDataFolder } from '../../grades/data-folder.ts';
import { describeRefusal, placeOf, readHolder, wasRefused } from '../../grades/one-folder/holder.ts';
import { MARK_FILE } from '../../grades/one-folder/mark.ts';
import { judgedFilesOf, stampOf } from '../../judge/problem/judged-files.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { codeOf, UserError } from '../../support/errors.ts';
import type { BackupSummary, Manifest } from './format.ts';
import { BACKUP_VERSION, MANIFEST, requireOwnSite, tablesIn } from './format.ts';

type Source = Pick<OpenSite, 'db' | 'site' | 'settings'>;

const ROWS_AT_ONCE = 2000;
const MOST_TRIES = 3;
/** Files that are half written, or that mean something only to the daemons that run now. */
const SKIPPED_NAMES = /^(\.uploads|\.restore-.*|wq_alerts|\..*\.draft)$/;

/** Writes a file into the staging folder, and notes its digest. */
async function stage(
  folder: string,
  manifest: Manifest,
  name: string,
  content: AsyncIterable<Buffer | string>,
  mode = 0o600,
): Promise<void> {
  const hash = createHash('sha256');
  await mkdir(dirname(join(folder, name)), { recursive: true });
  async function* hashed(): AsyncGenerator<Buffer | string> {
    for await (const chunk of content) {
      hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(hashed(), createWriteStream(join(folder, name), { mode }));
  manifest.digests[name] = hash.digest('hex');
}

async function* rowsOf(db: Queryable, table: string, counts: Record<string, number>): AsyncGenerator<string> {
  for (let offset = 0; ; offset += ROWS_AT_ONCE) {
    const rows = await db.all<Values>(
      sql`SELECT * FROM ${identifier(table)} ORDER BY 1 LIMIT ${ROWS_AT_ONCE} OFFSET ${offset}`,
    );
    // Items that are running are saved as waiting, so that a restored site judges them again.
    yield rows.map((row) => `${JSON.stringify('processid' in row ? { ...row, processid: null } : row)}\n`).join('');
    counts[table] = offset + rows.length;
    if (rows.length < ROWS_AT_ONCE) return;
  }
}

/** Links are followed. `skipped` keeps a backup that is written into the data folder out of itself. */
async function* filesUnder(folder: string, skipped: string[]): AsyncGenerator<{ path: string; stats: Stats }> {
  const orGone = (error: unknown): undefined => {
    if (codeOf(error) !== 'ENOENT') throw error;
    return undefined;
  };
  for (const name of (await readdir(folder).catch(orGone)) ?? []) {
    const path = join(folder, name);
    const stats = SKIPPED_NAMES.test(name) || skipped.includes(path) ? undefined : await stat(path).catch(orGone);
    if (stats?.isDirectory()) yield* filesUnder(path, skipped);
    else if (stats?.isFile()) yield { path, stats };
  }
}

/**
 * Copies the rows before the files: a source is written before its row, so every copied row has its files. Returns
 * undefined if a problem changed meanwhile.
 */
async function gather({ db, site }: Source, folder: string, file: string): Promise<BackupSummary | undefined> {
  const root = site.assignmentsRoot;
  const problemIds = (await db.all<{ id: number }>(sql`SELECT id FROM problems`)).map(({ id }) => id);
  if (problemIds.length > 0) requireDataFolder(root);
  const versions = (): string => problemIds.map((id) => stampOf(judgedFilesOf(problemFolderOf(root, id)))).join();
  const [before, counts] = [versions(), {} as Record<string, number>];
  const manifest: Manifest = {
    format: 'wecode-queue backup',
    version: BACKUP_VERSION,
    createdAt: await db.now(),
    migrations: [],
    rejudge: [],
    digests: {},
  };
  const { newest, queued, lastHistoryId } = await db.snapshot(async (tx) => {
    manifest.migrations = await tx.all(sql`SELECT scope, name FROM wq_migrations`);
    for (const table of await tablesIn(tx))
      await stage(folder, manifest, `tables/${table}.jsonl`, rowsOf(tx, table, counts));
    const last = async (table: string): Promise<number> =>
      (await tx.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM ${identifier(table)}`))?.id ?? 0;
    const items = await tx.all<{ id: number }>(sql`SELECT submission_id AS id FROM queue_items`);
    return {
      newest: await last('submissions'),
      lastHistoryId: await last('wq_history'),
      queued: new Set(items.map(({ id }) => id)),
    };
  });
  let files = 0;
  for await (const { path, stats } of filesUnder(root, [folder, file, join(root, MARK_FILE)])) {
    // A record may be pruned at any moment.
    const handle = await open(path).catch((error: unknown) =>
      codeOf(error) === 'ENOENT' ? undefined : Promise.reject(error),
    );
    if (!handle) continue;
    const name = `files/${relative(root, path)}`;
    await stage(folder, manifest, name, handle.createReadStream(), (stats.mode & 0o777) | 0o600);
    // Versions and records are pruned in the order of these times, and a problem's first version is dated by them.
    await utimes(join(folder, name), stats.atime, stats.mtime);
    files++;
  }
  if (versions() !== before) return undefined;
  const since = await db.all<{ id: number }>(
    sql`SELECT DISTINCT submission_id AS id FROM wq_history WHERE id > ${lastHistoryId} AND submission_id <= ${newest}`,
  );
  manifest.rejudge = since.map(({ id }) => id).filter((id) => !queued.has(id));
  await writeFile(join(folder, MANIFEST), JSON.stringify(manifest));
  const { users = 0, problems = 0, submissions = 0 } = counts;
  return { file, createdAt: manifest.createdAt, users, problems, submissions, files };
}

/** Judging goes on meanwhile. The file appears whole or not at all, and only its owner can read it. */
export async function createBackup(opened: Source, path: string): Promise<BackupSummary> {
  requireOwnSite(opened.settings);
  const { assignmentsRoot } = opened.site;
  // Backups of a mere copy would push out the good ones.
  if (await wasRefused(opened.db, await placeOf(assignmentsRoot)))
    throw new UserError(describeRefusal(assignmentsRoot, await readHolder(opened.db)));
  const file = resolve(path);
  if (existsSync(file)) throw new UserError(`${file} exists already, and is left as it is; choose another name`);
  await mkdir(dirname(file), { recursive: true });
  for (let attempt = 1; attempt <= MOST_TRIES; attempt++) {
    const folder = await mkdtemp(join(dirname(file), '.wecode-backup-'));
    try {
      const summary = await gather(opened, folder, file);
      if (!summary) continue;
      const [names, draft] = [[MANIFEST, 'tables', ...(summary.files > 0 ? ['files'] : [])], join(folder, 'draft')];
      await pipeline(
        create({ cwd: folder, gzip: true, strict: true }, names),
        createWriteStream(draft, { mode: 0o600, flush: true }),
      );
      await rename(draft, file);
      return summary;
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
  throw new UserError('A problem kept changing while it was copied; make the backup when nobody is editing one');
}
