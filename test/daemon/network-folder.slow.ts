import { cpSync, readdirSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Versions } from '../../src/problems/versions/versions.ts';
import { SETTLED_AFTER_MS } from '../../src/support/durations.ts';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { bindMount, glusterServer } from '../helpers/mounts.ts';
import { needRoot } from '../helpers/root.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

test('two daemons on their own GlusterFS mounts share results, versions and records, and outlast a stall', async (context) => {
  needRoot(context);
  const site = await Site.create('mariadb');
  const problem = await addDoubling(site, 5, 3);
  const server = await glusterServer();
  const [webMount, ...mounts] = [await server.mount(), await server.mount(), await server.mount()];
  // The test is the web app, on a third mount.
  const data = join(webMount.path, 'data');
  cpSync(site.data, data, { recursive: true });
  Object.assign(site, { data });
  const start = (at: number) =>
    controlled(site, {
      ...builtinFor('c'),
      limit: 2,
      asProcess: true,
      state: folderWith(),
      env: { WECODE_ASSIGNMENTS_ROOT: join(mounts[at]?.path ?? '', 'data'), WECODE_WORKERS: '1' },
    });
  const hosts = [await start(0), await start(1)] as const;
  const [first, second] = hosts;
  const untilProven = () =>
    until('both are proven', async () => (await site.count(`wq_daemons WHERE report LIKE '%"proven"%'`)) === 2);
  const must = async ({ call }: typeof first, route: string, body?: object) => {
    const answer = await call(route, body);
    expect(answer.status, `${route}: ${answer.text}`).toBeLessThan(300);
    return answer.body;
  };
  const ids: number[] = [];
  const expectResults = async (score: number, accepted: number) => {
    expect(await site.column('SELECT DISTINCT pre_score FROM submissions')).toEqual([score]);
    const acceptedIn = (id: number) => site.fileOf(id, `result-${id}.html`)?.match(/ACCEPT/g)?.length;
    await expect.poll(() => ids.map(acceptedIn)).toEqual(ids.map(() => accepted));
  };
  await untilProven();

  while (!hosts.every(({ daemon }) => /Submission \d+ .*score/.test(daemon.log))) {
    ids.push(...(await site.submitMany(4, { problemId: problem, source: doubler() })));
    await site.drained();
  }
  await expectResults(8000, 4);

  // Each edit is made on one host, while the other still has the old sizes and times in its cache.
  const history = `GET /problems/${problem}/versions`;
  const edits = ['61\n', '62\n', '63\n', '6\n'];
  for (const [at, answer] of edits.entries()) {
    const [editor, other] = at % 2 ? [first, second] : [second, first];
    await expect.poll(async () => (await other.call(history)).status).toBe(200);
    await must(editor, `PUT /problems/${problem}/tests/3/answer`, { content: btoa(answer) });
    await other.call(history);
  }
  await expect.poll(async () => (await second.call(history)).status).toBe(200);
  expect(await site.count(`wq_versions WHERE problem_id = ${problem}`)).toBe(1 + edits.length);

  // Whichever daemon rejudges needs the other's records, and renames files that the other has written.
  const { id } = await must(first, 'POST /rejudges', { problem });
  await expect.poll(async () => (await second.call(`GET /rejudges/${id}`)).body.state).toBe('ready');
  await must(second, `POST /rejudges/${id}/apply`);
  await expectResults(10_000, 5);
  await must(first, `POST /rejudges/${id}/undo`);
  await expectResults(8000, 4);
  for (const host of hosts)
    for (const each of ids)
      await expect.poll(async () => (await host.call(`GET /submissions/${each}/tests/3`)).text).toContain('"6\\n"');

  await server.stall();
  await site.run("INSERT INTO queue_items (submission_id, type) SELECT id, 'rejudge' FROM submissions");
  for (const { daemon } of hosts) await daemon.logs(/data folder \S+ does not answer/);
  await server.resume();
  await site.drained();
  await expectResults(10_000, 5);
  await untilProven();
  const leftOver = () =>
    readdirSync(data, { recursive: true, encoding: 'utf8' }).filter((name) => /(^|\/)\./.test(name));
  await expect.poll(leftOver).toEqual([]);
  expect(await site.column("SELECT outcome FROM wq_history WHERE outcome <> 'judged'")).toEqual([]);
});

test("a host whose cache still shows a problem's old files never records them as a new edit", async (context) => {
  needRoot(context);
  const site = await Site.create('sqlite');
  const folder = { require: async () => {} };
  const newHost = () => new Versions({ db: site.db, folder, digestsFolder: folderWith(), mostBytes: 2 ** 20 });
  const [editor, other] = [newHost(), newHost()];
  // Like an NFS client, it keeps the files' sizes and times.
  const { path: cached } = await bindMount(site.data, ['-o', 'attr_timeout=600,entry_timeout=600']);
  const answer = 'problems/1/out/output1.txt';
  await until(
    'the files have settled',
    () => Date.now() - statSync(join(site.data, answer)).ctimeMs > SETTLED_AFTER_MS + 100,
  );
  await other.take(cached, 1);
  await other.take(cached, 1);
  writeFile(join(site.data, answer), 'mended\n');
  const mended = await editor.take(site.data, 1);

  await expect(other.take(cached, 1)).rejects.toThrow(/try again/);
  expect(await site.count('wq_versions')).toBe(2);
  // A change through the mount ends its caching.
  utimesSync(join(cached, answer), new Date(), new Date());
  expect((await other.take(cached, 1))?.id).toBe(mended?.id);
  await site.run('UPDATE language_problem SET time_limit = 2000');
  await other.take(cached, 1);
  expect(await site.count('wq_versions')).toBe(3);
});
