import { existsSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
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

/** Runs `wecode` on a state folder, expects it to succeed, and returns its JSON. */
const wecodeOn =
  (state: string, env = {}) =>
  async (words: string, ...more: string[]) => {
    const { code, stdout, stderr } = await runWecode([...words.split(' '), ...more, '--json', '--state', state], {
      env,
    });
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  };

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
    const knowledge = async (wecode: ReturnType<typeof wecodeOn>) => ({
      history: (await wecode(`problem history ${problemId}`)).items,
      outdated: (await wecode('outdated')).items.map(({ submission }: { submission: number }) => submission),
    });
    const before = await knowledge(wecodeOn(site.state));
    expect(before.outdated).toEqual([1]);
    const file = join(folderWith(), 'course.tar.gz');
    await wecodeOn(site.state)('backup create', file);
    expect(existsSync(join(site.data, MARK_FILE))).toBe(true);
    expect(Object.keys((await verifyBackup(file)).digests).filter((name) => name.includes('folder'))).toEqual([]);
    await daemon.stop();
    rmSync(join(site.data, 'wq_versions'), { recursive: true });

    const { state, env, data } = await target(site);
    await wecodeOn(state, env)('backup restore --overwrite', file);
    expect(statSync(join(data, input)).mtimeMs).toBe(1e12);
    await InProcessDaemon.start({ flags: [], state }, { ...builtinFor('c'), env });
    const wecode = wecodeOn(state);
    expect(await knowledge(wecode)).toEqual(before);
    await wecode(`rejudge apply ${rejudge} --yes`);
    expect((await knowledge(wecode)).outdated).toEqual([]);
    await wecode(`problem restore ${problemId} ${before.history[1].version}`);
    expect(readFileSync(answerPath({ data } as Site, problemId, 3), 'utf8')).toBe('7\n');
  },
);

test('a backup of release 0.2.0 restores over a site that has versions, and its rejudge and mend can be undone', async () => {
  const { site, daemon, handIn } = await spoiledExam('sqlite');
  await handIn(1);
  await daemon.stop();
  const wecode = wecodeOn(site.state);
  await wecode('backup restore --overwrite', join(FIXTURES, 'releases/0.2.0/backup.tar.gz'));
  expect([await site.count('wq_versions'), await site.count('wq_bases')]).toEqual([0, 0]);
  // Or the rejudge would be pruned once the backup is old.
  await site.run(`UPDATE wq_rejudges SET queued_until = ${Date.now()}`);
  await InProcessDaemon.start(site);
  expect([(await wecode('outdated')).total, (await wecode('problem history 1')).total]).toEqual([0, 1]);
  expect((await site.submission(1))?.score).toBe(10_000);
  await wecode('rejudge undo 1 --yes');
  expect((await site.submission(1))?.score).toBe(5000);
  await wecode('problem mend 1 2 --restore --yes');
  expect(readFileSync(answerPath(site, 1, 2), 'utf8')).toBe('5\n');
});
