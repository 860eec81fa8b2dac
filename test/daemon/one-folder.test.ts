import { cpSync, readdirSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { announce } from '../../src/db/presence.ts';
import type { Finding } from '../../src/support/finding.ts';
import { runWecode } from '../helpers/cli.ts';
import { controlled } from '../helpers/control.ts';
import { databaseUrl } from '../helpers/course.ts';
import { builtinFor, Daemon } from '../helpers/daemon.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const REFUSAL = /is not the site's data folder/;

function copyOf(site: Site) {
  const copy = join(folderWith(), 'copy');
  cpSync(site.data, copy, { recursive: true });
  return { copy, env: { WECODE_ASSIGNMENTS_ROOT: copy } };
}

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).map(
    (name) => `${name} ${statSync(join(folder, name)).mtimeMs}`,
  );

async function doctor(site: Site, env = {}) {
  const { stdout } = await runWecode(['doctor', '--json', '--state', site.state, ...site.flags], {
    env: { WECODE_TESTER: 'script', ...env },
  });
  return (JSON.parse(stdout).findings as Finding[])
    .filter(({ subject }) => subject === 'one folder')
    .map(({ level, detail }) => `${level}: ${detail}`);
}

test('a daemon on a copy changes nothing and says why, until the right folder is mounted', async () => {
  const { site, daemon, call: callFirst, problemId, handIn, stage, mendFile } = await spoiledExam('mariadb');
  const [judged] = await handIn(1);
  const { copy, env } = copyOf(site);
  mendFile();
  const rejudge = await stage();
  const { items: history } = (await callFirst(`GET /problems/${problemId}/versions`)).body;
  const ancient = join(copy, 'wq_records/00/ancient');
  writeFile(ancient, 'due to be pruned');
  utimesSync(ancient, 1, 1);
  const untouched = filesIn(copy);
  const second = await controlled(site, { limit: 2, ...builtinFor('c'), state: folderWith(), env });
  await second.daemon.logs(REFUSAL);
  await expect.poll(async () => (await callFirst('GET /alerts')).text).toContain('other-folder');
  expect((await second.call('GET /health')).status).toBe(503);
  expect(await doctor(site)).toEqual([
    expect.stringMatching(/^ok/),
    expect.stringMatching(/^fault: Daemon.*copy is not/),
  ]);
  expect(await doctor(site, env)).toEqual([expect.stringMatching(/^fault: .*copy is not/)]);

  await daemon.stop();
  await site.run("INSERT INTO wq_files_due (submission_id, result) VALUES (999, '')");
  await site.rejudge(judged as number);
  await site.submit({ problemId, source: 'int main() {}' });
  const [item] = await site.column('SELECT MAX(id) FROM queue_items');
  for (const [route, body] of [
    [`POST /queue/force/${item}`],
    [`PUT /problems/${problemId}/tests/3/answer`, { content: '9\n' }],
    [`POST /problems/${problemId}/versions/${history[1].version}/restore`],
    [`POST /rejudges/${rejudge}/apply`],
    [`GET /problems/${problemId}/versions`],
    ['GET /submissions/outdated'],
  ] as [string, object?][])
    expect([route, await second.call(route, body)]).toMatchObject([
      route,
      { status: 409, text: expect.stringMatching(REFUSAL) },
    ]);
  // Two further reports, so that each chore has had its turn.
  const seenAt = async () => Number((await site.column('SELECT seen_at FROM wq_daemons'))[0]);
  const since = await seenAt();
  await until('it has run alone for a while', async () => (await seenAt()) > since + 3500);
  expect(await site.count('queue_items WHERE processid IS NULL')).toBe(2);
  expect(await site.count(`wq_versions WHERE problem_id = ${problemId}`)).toBe(history.length);
  expect(await site.count('wq_files_due')).toBe(1);
  expect(filesIn(copy)).toEqual(untouched);

  rmSync(copy, { recursive: true });
  symlinkSync(site.data, copy);
  await site.drained();
  expect((await site.submission(judged as number))?.score).toBe(10_000);
  await second.daemon.logs(/Resolved: .*is not the site's data folder/);
});

test('a stale folder makes no backup, and "use-folder" makes it the site\'s', async () => {
  const site = await Site.create('mariadb');
  site.flags = [];
  const database = { WECODE_DATABASE_URL: databaseUrl(site.databaseName) };
  const first = await InProcessDaemon.start(site, { env: database });
  const env = { ...database, ...copyOf(site).env };
  expect(await doctor(site, env)).toEqual([expect.stringMatching(/^warning: .*or a recent copy/)]);
  await first.stop();
  expect(await doctor(site, env)).toEqual([expect.stringMatching(/^fault/)]);
  const backups = folderWith();
  const { daemon, call, wecode } = await controlled(site, {
    env: { ...env, WECODE_BACKUP_CRON: '0 3 * * *', WECODE_BACKUP_FOLDER: backups },
  });
  await daemon.logs(REFUSAL);
  await call('POST /schedules/Backup/run');
  await daemon.logs(/Backup.*is not the site's data folder/);
  expect((await wecode(['backup', 'create', `${backups}/b.tar.gz`], { env })).stderr).toMatch(REFUSAL);
  expect(readdirSync(backups)).toEqual([]);

  const onEmpty = await wecode('use-folder', { env: { ...env, WECODE_ASSIGNMENTS_ROOT: backups } });
  expect(onEmpty.stderr).toContain('holds no problems');
  expect((await wecode('use-folder', { env })).stdout).toContain("is now the site's data folder");
  await expect.poll(async () => (await call('GET /health')).status).toBe(200);
  await announce(site.db, { id: 'old', hostId: 'elsewhere', pid: 1, hostname: 'old' } as never);
  // It must still count as alive, however long the doctor takes.
  await site.run("UPDATE wq_daemons SET seen_at = seen_at + 600000 WHERE id = 'old'");
  expect(await doctor(site, env)).toEqual([
    expect.stringMatching(/^ok/),
    expect.stringMatching(/^warning.*older release/),
  ]);
});

test('a daemon behind a bind mount judges at once', async () => {
  const site = await Site.create('mariadb');
  await InProcessDaemon.start(site, { flags: ['--workers', '0'] });
  const point = folderWith();
  const second = await Daemon.start(site, {
    state: folderWith(),
    env: { WECODE_ASSIGNMENTS_ROOT: point },
    launcher: ['unshare', '-Urm', 'sh', '-ec', 'mount --bind "$0" "$1"; shift; exec "$@"', site.data, point],
  });
  const [report] = await site.column(`SELECT report FROM wq_daemons WHERE report LIKE '%"pid":${second.pid},%'`);
  expect(JSON.parse(report as string).folder.standing).toBe('proven');
  await site.submit();
  await site.drained();
});
