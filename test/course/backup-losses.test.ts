import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/settings.ts';
import { withStaging } from '../../src/course/backup/staging.ts';
import { verifyBackup } from '../../src/course/backup/verify.ts';
import { withSite } from '../../src/db/open-site.ts';
import { ownScript } from '../../src/db/sql.ts';
import { smallDisk } from '../chaos/small-disk.ts';
import { runWecode } from '../helpers/cli.ts';
import { databaseUrl } from '../helpers/course.ts';
import { builtinFor, Daemon } from '../helpers/daemon.ts';
import { FIXTURES, folderWith, writeFile } from '../helpers/files.ts';
import { CLI, cleanEnv, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const BACKUP = join(FIXTURES, 'releases/0.2.0/backup.tar.gz');
const LATER_RELEASE = "INSERT INTO wq_migrations (scope, name) VALUES ('site', '999_later.sql')";
const PAGE = 4096;

const restore = (state: string, flags = ['--overwrite'], env = {}, file = BACKUP) =>
  runWecode(['backup', 'restore', file, '--state', state, '--json', ...flags], { env });

/** In a process of its own, since libsql keeps a file open until its statements are collected. */
const sqlite = (path: string, script: string) =>
  execFileSync(process.execPath, ['-e', `const db = new (require('libsql'))(process.argv[1]); ${script}`, path], {
    encoding: 'utf8',
    maxBuffer: 2 ** 24,
  });

function filesIn(folder: string, pattern = /^/) {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return {};
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(
    (name) => pattern.test(name) && !name.includes('loop') && statSync(join(folder, name)).isFile(),
  );
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'base64')]));
}

const stagingIn = (folder: string) => readdirSync(folder).filter((name) => /^\.(restore|wecode-backup)-/.test(name));

function placeOf(state: string) {
  return { state, db: join(state, 'private/wecode.sqlite'), data: join(state, 'private/assignments') };
}
type Place = ReturnType<typeof placeOf>;

let template: Promise<{ state: string; files: object; wal: Buffer; pages: Record<string, number> }> | undefined;

async function makeTemplate() {
  const { state, db, data } = placeOf(folderWith());
  expect((await restore(state)).stderr).toBe('');
  const files = filesIn(data);
  writeFile(join(data, 'problems/1/later.txt'), 'added after the backup');
  const [wal, pages] = JSON.parse(
    sqlite(
      db,
      `db.exec("UPDATE users SET display_name = 'Changed'");
      const wal = fs.readFileSync(process.argv[1] + '-wal', 'base64');
      db.exec('PRAGMA wal_checkpoint(TRUNCATE)');
      console.log(JSON.stringify([wal, db.prepare('SELECT name, rootpage FROM sqlite_master').raw().all()]))`,
    ),
  );
  return { state, files, wal: Buffer.from(wal, 'base64'), pages: Object.fromEntries(pages) };
}

/** A site that has changed since BACKUP. */
async function changedSite() {
  template ??= makeTemplate();
  const { state, ...known } = await template;
  const copy = folderWith();
  execFileSync('cp', ['-a', `${state}/.`, copy]);
  return { ...placeOf(copy), ...known };
}
type Changed = Awaited<ReturnType<typeof changedSite>>;

const spoil = (path: string, from: number, bytes: number) =>
  writeFile(path, readFileSync(path).fill(0x5a, from, from + bytes));
const spoilPage =
  (name: string) =>
  ({ db, pages }: Changed) =>
    spoil(db, ((pages[name] as number) - 1) * PAGE, PAGE);
const remove = (path: string) => rmSync(path, { recursive: true });

/** Each loss, and how the old rows are kept. */
const DATABASE_LOSSES: Record<string, [(site: Changed) => unknown, 'backed up' | 'moved']> = {
  whole: [() => {}, 'backed up'],
  'beside a -wal of noise': [({ db }) => writeFile(`${db}-wal`, Buffer.alloc(9000, 7)), 'backed up'],
  'damaged in the header': [({ db }) => spoil(db, 0, 100), 'moved'],
  'damaged in the schema': [({ db }) => spoil(db, 100, PAGE - 100), 'moved'],
  'damaged in a page of a table': [spoilPage('submissions'), 'moved'],
  'damaged in a page of the settings': [spoilPage('settings'), 'moved'],
  'damaged in a table that no backup holds': [spoilPage('wq_sessions'), 'moved'],
  'damaged in an index': [spoilPage('wq_queue_items_waiting'), 'moved'],
  truncated: [({ db }) => truncateSync(db, 5 * PAGE + 17), 'moved'],
  empty: [({ db }) => truncateSync(db), 'moved'],
  missing: [({ db }) => remove(db), 'moved'],
  'a folder': [({ db }) => [remove(db), writeFile(join(db, 'note'), 'mine')], 'moved'],
  'without a table': [({ db }) => sqlite(db, 'db.exec("DROP TABLE wq_history")'), 'moved'],
  'of a later release': [({ db }) => sqlite(db, `db.exec("${LATER_RELEASE}")`), 'moved'],
  'missing, with a stale -wal': [({ db, wal }) => [remove(db), writeFile(`${db}-wal`, wal)], 'moved'],
  'truncated, with a stale -wal': [({ db, wal }) => [truncateSync(db, PAGE), writeFile(`${db}-wal`, wal)], 'moved'],
};

const FOLDER_LOSSES: Record<string, (place: Place) => unknown> = {
  whole: () => {},
  missing: ({ data }) => remove(data),
  empty: ({ data }) => [remove(data), mkdirSync(data)],
  'a file': ({ data }) => [remove(data), writeFile(data, 'mine')],
  'a link to nothing': ({ data }) => [remove(data), symlinkSync('nowhere', data)],
  'without its problems': ({ data }) => remove(join(data, 'problems')),
  'without its sources': ({ data }) => remove(join(data, 'assignment_1')),
  'unreadable in part': ({ data }) => symlinkSync('loop', join(data, 'loop')),
};

const LOSSES = [
  ...Object.keys(DATABASE_LOSSES).map((database) => [database, 'whole']),
  ...['whole', 'damaged in the header'].flatMap((database) =>
    Object.keys(FOLDER_LOSSES)
      .slice(1)
      .map((folder) => [database, folder]),
  ),
] as [string, string][];

test.each(LOSSES)(
  '--overwrite restores and loses nothing: the database is %s, the data folder %s',
  async (database, folder) => {
    const site = await changedSite();
    const { state, db, data } = site;
    const [lose, keeping] = DATABASE_LOSSES[database] ?? [];
    lose?.(site);
    FOLDER_LOSSES[folder]?.(site);
    const oldDatabase = filesIn(dirname(db), /^wecode\.sqlite/);
    const oldFiles = filesIn(data);
    expect((await restore(state, [])).stderr).toContain('add --overwrite');
    const { stdout, stderr } = await restore(state);
    expect(stderr).toBe('');
    const kept = JSON.parse(stdout);

    expect(filesIn(data, /^[^.]/)).toEqual(site.files);
    const rows = `console.log(db.prepare("SELECT * FROM pragma_integrity_check, (SELECT COUNT(*) FROM users WHERE display_name IS NOT 'Changed'), (SELECT COUNT(*) FROM wq_history)").raw().get().join())`;
    expect(sqlite(db, rows)).toMatch(/^ok,1,[1-9]/);
    expect([...stagingIn(data), ...stagingIn(dirname(db))]).toEqual([]);

    const unpacked = folderWith();
    if (keeping === 'backed up') {
      execFileSync('tar', ['-xf', kept.replaced, '-C', unpacked]);
      expect(readFileSync(join(unpacked, 'tables/users.jsonl'), 'utf8')).toContain('Changed');
    } else expect(filesIn(kept.oldDatabase ?? unpacked)).toEqual(oldDatabase);
    expect(filesIn(kept.oldFiles ?? join(unpacked, 'files'))).toEqual(oldFiles);
    if (folder === 'a file') expect(readFileSync(kept.oldFiles, 'utf8')).toBe('mine');
  },
);

test.each([
  ['of a later release', LATER_RELEASE],
  ['without a table', 'DROP TABLE submissions'],
])('--overwrite renames the tables of a MariaDB database %s', async (_, loss) => {
  const site = await Site.create('mariadb');
  await site.user('before');
  await site.run('CREATE TABLE bystander (id int)');
  await site.run(loss);
  const env = { WECODE_DATABASE_URL: databaseUrl(site.databaseName) };
  const { stdout, stderr } = await restore(site.state, ['--overwrite'], env);
  expect(stderr).toBe('');
  const { oldDatabase, oldFiles, dataFolder } = JSON.parse(stdout);
  expect(await site.column(`SELECT username FROM \`${oldDatabase.replace('*', 'users')}\``)).toEqual(['before']);
  expect([await site.count('submissions'), await site.count('bystander'), dataFolder]).toEqual([1, 0, site.data]);
  const next = join(folderWith(), 'next');
  await runWecode(['backup', 'create', next, '--state', site.state], { env });
  expect(existsSync(join(oldFiles, 'problems/1'))).toBe(true);
  expect(Object.keys((await verifyBackup(next)).digests).join()).not.toContain('replaced');
});

test.each(['deleted', 'emptied'])('a database that was %s is named, and no backup is made of it', async (loss) => {
  const state = folderWith();
  await restore(state);
  const { db } = placeOf(state);
  for (const ending of ['', '-wal', '-shm']) rmSync(db + ending, { force: true });
  if (loss === 'emptied') writeFile(db, '');
  const daemon = await new Daemon({ flags: [], state }, builtinFor('c')).ready();
  const LOST = /The database is empty, but .* holds a course; stop the daemon/;
  await daemon.logs(LOST);
  const backup = await runWecode(['backup', 'create', join(state, 'new.tar.gz'), '--state', state]);
  expect(backup.stderr).toMatch(LOST);
  await daemon.stop();
  const kept = JSON.parse((await restore(state)).stdout);
  expect([kept.isTablesOnly, readdirSync(kept.oldFiles)]).toEqual([true, expect.arrayContaining(['problems'])]);
});

test('doctor names a data folder that has lost its problems', async () => {
  const site = await Site.create('sqlite');
  remove(join(site.data, 'problems'));
  const { stdout } = await runWecode(['doctor', '--state', site.state], { env: { WECODE_TESTER: 'script' } });
  expect(stdout).toMatch(/folders.*is missing or holds no problems/);
});

test('a deleted database is not replaced under a running daemon', async () => {
  const site = await Site.create('sqlite');
  await Daemon.start(site);
  for (const ending of ['', '-wal', '-shm']) remove(placeOf(site.state).db + ending);
  expect((await restore(site.state)).stderr).toMatch(/open; stop it first/);
});

test('a backup whose rows cannot be loaded leaves a damaged site as it was', async () => {
  const { state, db, data } = await changedSite();
  const file = join(folderWith(), 'odd');
  sqlite(db, 'db.exec("ALTER TABLE users ADD odd int")');
  await runNode([CLI, 'backup', 'create', file, '--state', state]);
  spoil(db, 0, 100);
  FOLDER_LOSSES['a file']?.({ state, db, data });
  const before = filesIn(state);
  expect((await restore(state, ['--overwrite'], {}, file)).stderr).toMatch(
    /could not be loaded.*odd.*Nothing was changed/,
  );
  expect(filesIn(state)).toEqual(before);
});

test.each(['-czf', '-cf'])(
  'a backup that is packed again with tar %s restores, with long and foreign names',
  async (how) => {
    const { state, data } = await changedSite();
    writeFile(join(data, 'đề bài', 'x'.repeat(200), `${'ê'.repeat(90)}.txt`), randomBytes(700_000));
    const file = join(folderWith(), 'backup');
    await runWecode(['backup', 'create', file, '--state', state]);
    const unpacked = folderWith();
    execFileSync('tar', ['-xzf', file, '-C', unpacked]);
    execFileSync('tar', ['-C', unpacked, how, `${file}2`, '.']);
    for (const each of [file, `${file}2`]) {
      const target = placeOf(folderWith());
      expect((await restore(target.state, [], {}, each)).stderr).toBe('');
      expect(filesIn(target.data)).toEqual(filesIn(data));
    }
  },
);

test.each([
  ['create', 'SIGINT'],
  ['create', 'SIGKILL'],
  ['restore', 'SIGTERM'],
  ['restore', 'SIGKILL'],
] as const)('backup %s leaves no staging folder for ever after %s', async (action, signal) => {
  const { state, data } = await changedSite();
  const folder = folderWith();
  const large = join(data, 'large');
  writeFile(large, '');
  truncateSync(large, 100 * 2 ** 20);
  const file = join(folder, 'backup');
  if (action === 'restore') await runWecode(['backup', 'create', file, '--state', state]);
  const flags = action === 'restore' ? ['--overwrite'] : [];
  if (action === 'restore') remove(large);
  const child = spawn(process.execPath, [CLI, 'backup', action, file, '--state', state, ...flags], { env: cleanEnv });
  const ended = once(child, 'exit');
  await until('it has begun', () => stagingIn(action === 'create' ? folder : data).length > 0);
  child.kill(signal);
  await ended;
  const left = () => [folder, data, dirname(data)].flatMap(stagingIn);
  expect([left().length > 0, existsSync(file)]).toEqual([signal === 'SIGKILL', action === 'restore']);
  rmSync(large, { force: true });
  expect((await runWecode(['backup', 'create', `${file}2`, '--state', state])).stderr).toBe('');
  expect([left(), existsSync(join(data, 'problems/1/later.txt'))]).toEqual([[], true]);
});

test('a staging folder is removed though files are still being opened in it', async () => {
  const parent = folderWith();
  for (let round = 0; round < 500; round++) {
    let opening: Promise<unknown>[] = [];
    await withStaging(parent, 'wecode-backup', async (folder) => {
      writeFile(join(folder, 'manifest'), '');
      opening = ['draft', 'table'].map((name) => open(join(folder, name), 'w').then((file) => file.close()));
    });
    await Promise.allSettled(opening);
  }
  expect(stagingIn(parent)).toEqual([]);
});

test("another host's staging folder is removed only after a day", async () => {
  const { state } = await changedSite();
  const [recent, ...old] = [
    '.wecode-backup-0123abcd-4194305-aaaaaa',
    '.wecode-backup-0123abcd-1-bbbbbb',
    '.wecode-backup-cccccc',
  ];
  const folder = folderWith(Object.fromEntries([recent, ...old].map((name) => [`${name}/draft`, ''])));
  for (const name of old) utimesSync(join(folder, name), 1e9, 1e9);
  await runWecode(['backup', 'create', join(folder, 'backup'), '--state', state]);
  expect(stagingIn(folder)).toEqual([recent]);
});

test('a full disk is named, and nothing is left or changed', async () => {
  const { state, data } = await changedSite();
  for (let number = 0; number < 60; number++) writeFile(join(data, `noise/${number}`), randomBytes(100_000));
  const disk = await smallDisk(4);
  const full = `The disk of ${disk.data} is full`;
  const create = (file: string) => runWecode(['backup', 'create', file, '--state', state]);
  expect((await create(join(disk.data, 'backup'))).stderr).toContain(full);
  expect(readdirSync(disk.data)).toEqual([]);
  const file = join(folderWith(), 'backup');
  await create(file);
  const target = folderWith();
  const env = { WECODE_ASSIGNMENTS_ROOT: disk.data };
  await restore(target, [], env);
  const before = filesIn(disk.data);
  expect((await restore(target, ['--overwrite'], env, file)).stderr).toMatch(/is full.*Nothing was changed/);
  expect(filesIn(disk.data)).toEqual(before);
  const changed = await withSite(await loadSettings({ state: target }, {}), ({ db }) =>
    db.all(ownScript("SELECT 1 FROM users WHERE display_name = 'Changed'")),
  );
  expect(changed).toEqual([]);
});
