import { existsSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { verifyBackup } from '../../src/course/backup/verify.ts';
import { MARK_FILE } from '../../src/grades/one-folder/mark.ts';
import { runWecode } from '../helpers/cli.ts';
import { databaseUrl } from '../helpers/course.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { answerPath } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { FIXTURES, folderWith, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { asRoot } from '../helpers/mariadb-server.ts';
import type { Site } from '../helpers/site.ts';

async function backup(action: 'create' | 'restore', file: string, state: string, env = {}) {
  const flags = action === 'restore' ? ['--overwrite'] : [];
  expect((await runWecode(['backup', action, file, '--state', state, ...flags], { env })).stderr).toBe('');
}

/** Returns a function that calls a route, expects it to succeed, and returns its answer. */
function callerOf({ port }: { port: number }, state: string) {
  const headers = { Authorization: `Bearer ${readFileSync(secretPath(state, 'operator.key'), 'utf8').trim()}` };
  return async (route: string) => {
    const [method, path] = route.split(' ');
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, headers });
    const text = await response.text();
    expect(response.status, text).toBe(200);
    return JSON.parse(text);
  };
}

const TARGETS = {
  'over the same site': async (site: Site) => ({ state: site.state, env: {}, data: site.data }),
  'into a new folder': async () => newState({}),
  'into MariaDB': async (site: Site) => {
    await asRoot(inject('mariadbPort'), `CREATE DATABASE ${site.databaseName}`);
    return newState({ WECODE_DATABASE_URL: databaseUrl(site.databaseName) });
  },
};

function newState(env: Record<string, string>) {
  const state = folderWith();
  return { state, env, data: join(state, 'private/assignments') };
}

test.each(Object.entries(TARGETS))(
  'a restore %s keeps the history, what is out of date, and a staged rejudge',
  async (_, target) => {
    const { site, daemon, problemId, handIn, stage, mendFile } = await spoiledExam('sqlite');
    const input = `problems/${problemId}/in/input1.txt`;
    utimesSync(join(site.data, input), 1e9, 1e9);
    writeFile(join(site.data, `problems/${problemId}/tester.executable`), '#!/bin/sh\ncmp -s "$2" "$3"\n');
    await handIn(1);
    mendFile();
    await handIn(1);
    const rejudge = await stage({ outdated: true });
    const knowledge = async (call: ReturnType<typeof callerOf>) => ({
      history: (await call(`GET /problems/${problemId}/versions`)).items,
      outdated: (await call('GET /submissions/outdated')).items.map(
        ({ submission }: { submission: number }) => submission,
      ),
    });
    const before = await knowledge(callerOf(daemon, site.state));
    expect(before.outdated).toEqual([1]);
    const file = join(folderWith(), 'course.tar.gz');
    await backup('create', file, site.state);
    expect(existsSync(join(site.data, MARK_FILE))).toBe(true);
    expect(Object.keys((await verifyBackup(file)).digests).filter((name) => name.includes('folder'))).toEqual([]);
    await daemon.stop();
    rmSync(join(site.data, 'wq_versions'), { recursive: true });

    const { state, env, data } = await target(site);
    await backup('restore', file, state, env);
    expect(statSync(join(data, input)).mtimeMs).toBe(1e12);
    const call = callerOf(await InProcessDaemon.start({ flags: [], state }, { ...builtinFor('c'), env }), state);
    expect(await knowledge(call)).toEqual(before);
    await call(`POST /rejudges/${rejudge}/apply`);
    expect((await knowledge(call)).outdated).toEqual([]);
    await call(`POST /problems/${problemId}/versions/${before.history[1].version}/restore`);
    expect(readFileSync(join(data, `problems/${problemId}/out/output3.txt`), 'utf8')).toBe('7\n');
  },
);

test('a backup of release 0.2.0 restores over a site that has versions, and its rejudge and mend can be undone', async () => {
  const { site, daemon, handIn } = await spoiledExam('sqlite');
  await handIn(1);
  await daemon.stop();
  await backup('restore', join(FIXTURES, 'releases/0.2.0/backup.tar.gz'), site.state);
  expect([await site.count('wq_versions'), await site.count('wq_bases')]).toEqual([0, 0]);
  // Or the rejudge would be pruned once the backup is old.
  await site.run(`UPDATE wq_rejudges SET queued_until = ${Date.now()}`);
  const call = callerOf(await InProcessDaemon.start(site), site.state);
  expect([(await call('GET /submissions/outdated')).total, (await call('GET /problems/1/versions')).total]).toEqual([
    0, 1,
  ]);
  expect((await site.submission(1))?.score).toBe(10_000);
  await call('POST /rejudges/1/undo');
  expect((await site.submission(1))?.score).toBe(5000);
  await call('POST /problems/1/tests/2/restore');
  expect(readFileSync(answerPath(site, 1, 2), 'utf8')).toBe('5\n');
});

test('a backup of release 0.3.0 restores with its versions, its out-of-date result and its grade set by hand', async () => {
  const state = folderWith();
  await backup('restore', join(FIXTURES, 'releases/0.3.0/backup.tar.gz'), state);
  // With the script tester, this host's compilers make no result out of date.
  const env = { WECODE_TESTER_PATH: folderWith({ 'tester.sh': '#!/bin/sh' }) };
  const call = callerOf(await InProcessDaemon.start({ flags: [], state }, { env }), state);
  expect((await call('GET /submissions/outdated')).items).toMatchObject([{ submission: 2 }]);
  expect((await call('GET /submissions/2/tests/2')).isRecorded).toBe(true);
  expect((await call('GET /assignments/1/grades')).items).toMatchObject([{ username: 'an', total: 42.5 }]);
  expect((await call('GET /problems/1/solutions')).items).toMatchObject([{ name: 'sum.py' }]);
  const [, first] = (await call('GET /problems/1/versions')).items;
  await call(`POST /problems/1/versions/${first.version}/restore`);
  expect((await call('GET /submissions/outdated')).total).toBe(0);
});
