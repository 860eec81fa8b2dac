import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { createConnection } from 'mariadb';
import { expect, inject, test } from 'vitest';
import { verifyBackup } from '../../src/course/backup/verify.ts';
import { runWecode } from '../helpers/cli.ts';
import { course, databaseUrl } from '../helpers/course.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { asRoot } from '../helpers/mariadb-server.ts';
import { ENGINES } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const restore = (file: string, state: string, flags: string[] = [], env = {}) =>
  runWecode(['backup', 'restore', file, '--state', state, ...flags], { env });

test.each(ENGINES)('a backup that is made while judging runs comes back whole in %s', async (engine) => {
  const { site, wecode } = await course('sqlite', { ...builtinFor('py3'), limit: 1 });
  await site.user('lan', { display_name: 'Lan \u2028 "😀" \\ $1 ?' });
  await site.submit({ user: 'lan', extension: 'py3', source: 'print(1)' });
  await site.drained();
  await wecode(['grade', 'set', '1', 'lan', '1', '0.1', '--comment', 'Đúng "😀"']);
  await site.submitMany(6, { extension: 'py3', source: 'import time; time.sleep(0.4); print(1)' });
  const [file, state] = [join(folderWith(), 'course.tar.gz'), folderWith()];
  expect((await wecode(['backup', 'create', file])).stdout).toContain('7 submissions');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const name = `${site.databaseName}b`;
  if (engine === 'mariadb') await asRoot(inject('mariadbPort'), `CREATE DATABASE ${name}`);
  const env = engine === 'mariadb' ? { WECODE_DATABASE_URL: databaseUrl(name) } : {};
  expect((await restore(file, state, [], env)).stderr).toBe('');
  await site.drained();
  const before = JSON.parse((await wecode('assignment grades 1 --json')).stdout);
  expect(before.items[0].byHand).toEqual([{ points: 0.1, comment: 'Đúng "😀"' }]);
  rmSync(site.data, { recursive: true });
  await InProcessDaemon.start({ flags: [], state }, { ...builtinFor('py3'), env });
  const there = async (...args: string[]) => (await runWecode([...args, '--state', state])).stdout;
  await expect
    .poll(async () => JSON.parse(await there('assignment', 'grades', '1', '--json')), { timeout: 60_000 })
    .toEqual(before);
  expect(await there('show', '1', '--source')).toContain('print(1)');
});

test.each(ENGINES)('on %s, many rows that share the start of their key are each saved once', async (engine) => {
  const { site, wecode } = await course(engine);
  const rows = Array.from({ length: 9000 }, (_, at) => `(1, ${at % 2}, ${at}, 'SCORE', 0, '')`);
  await site.run(
    `INSERT INTO wq_rejudge_results (rejudge_id, is_after, submission_id, status, score, files) VALUES ${rows}`,
  );
  const file = join(folderWith(), 'course.tar.gz');
  const env = engine === 'mariadb' ? { WECODE_DATABASE_URL: databaseUrl(site.databaseName) } : {};
  expect((await wecode(['backup', 'create', file], { env })).stderr).toBe('');
  const saved = gunzipSync(readFileSync(file))
    .toString()
    .match(/\{"rejudge_id":1,"is_after".*/g);
  expect([saved?.length, new Set(saved).size]).toEqual([9000, 9000]);
});

test('a backup begins again if a table is made anew meanwhile, as by a daemon that starts', async () => {
  const { site, wecode } = await course('mariadb');
  const env = { WECODE_DATABASE_URL: databaseUrl(site.databaseName) };
  const login = { host: '127.0.0.1', port: inject('mariadbPort'), user: 'root', database: site.databaseName };
  const holder = await createConnection(login);
  await holder.query('LOCK TABLES wq_rejudge_results WRITE');
  const made = wecode(['backup', 'create', join(folderWith(), 'course.tar.gz')], { env });
  const waiting = `information_schema.processlist WHERE db = DATABASE() AND info LIKE 'SELECT * FROM _wq_rejudge_results_ ORDER%'`;
  await until('the backup waits for the table', () => site.count(waiting));
  await holder.query('ALTER TABLE wq_rejudge_results FORCE, ALGORITHM = COPY');
  await holder.end();
  expect(await made).toMatchObject({ stderr: '', stdout: expect.stringContaining('Wrote') });
});

test('a restore refuses a damaged file, a running daemon and a site that is there', async () => {
  const { site, wecode, daemon } = await course('sqlite');
  const [folder, state] = [folderWith(), folderWith()];
  const file = join(folder, 'whole');
  await wecode(['backup', 'create', file]);
  expect((await wecode(['backup', 'create', file])).stderr).toContain('exists already');
  const whole = readFileSync(file);
  const altered = gzipSync(Buffer.from(gunzipSync(whole).toString('latin1').replace('Week 1', 'Week 2'), 'latin1'));
  for (const bytes of [whole.subarray(0, -4), whole.subarray(0, 900), altered, 'text', '']) {
    writeFile(join(folder, 'bad'), bytes);
    expect((await restore(join(folder, 'bad'), state)).stderr).toMatch(/damaged.*Nothing was changed/);
  }
  expect(readdirSync(state)).toEqual([]);
  await site.submit();
  expect((await restore(file, site.state, ['--overwrite'])).stderr).toContain('stop it first');
  await daemon.stop();
  expect((await restore(file, site.state)).stderr).toContain('--overwrite');
  expect(await site.count('submissions')).toBe(1);
  const { replaced } = JSON.parse((await restore(file, site.state, ['--overwrite', '--json'])).stdout);
  expect(await site.count('submissions')).toBe(0);
  expect((await restore(replaced, state)).stdout).toContain('1 submission');
});

test('a scheduled backup keeps the newest', async () => {
  const folder = folderWith({ 'backup-2020-01-01T000000.000Z.tar.gz': '', mine: '' });
  const env = { WECODE_BACKUP_CRON: '0 3 * * *', WECODE_BACKUP_FOLDER: folder, WECODE_BACKUPS_KEPT: '1' };
  const { call } = await course('sqlite', { env });
  expect((await call('POST /schedules/Backup/run')).status).toBeLessThan(300);
  await until('the old one goes', () => !readdirSync(folder).some((name) => name.includes('2020')));
  const [newest = '', ...others] = readdirSync(folder);
  expect([(await verifyBackup(join(folder, newest))).version, others]).toEqual([1, ['mine']]);
});
