import { expect, test } from 'vitest';
import { WECODE_COLUMNS } from '../../src/db/wecode-columns.ts';
import { runWecode } from '../helpers/cli.ts';
import { addStaff, PASSWORD } from '../helpers/control.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { DAEMON, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';

const wecode = (site: Site, ...args: string[]) => runWecode([...args, '--state', site.state]);
const phpLimit = (site: Site) => site.column("SELECT value FROM settings WHERE `key` = 'concurent_queue_process'");
const statuses = (site: Site) => site.column("SELECT CONCAT(status, ' ', pre_score) FROM submissions ORDER BY id");

test('a site with only the columns that we ask for, so without `judgement`, is judged and shown', async () => {
  const site = await Site.create('mariadb');
  await addStaff(site);
  await site.run("UPDATE assignments SET user_id = (SELECT id FROM users WHERE username = 'head_instructor')");
  const [first, second] = await site.submitMany(2, { score: 5000, queue: false });
  for (const [table, needed] of Object.entries(WECODE_COLUMNS))
    for (const column of await site.column(`SHOW COLUMNS FROM ${table}`))
      if (!needed.includes(column)) await site.run(`ALTER TABLE ${table} DROP \`${column}\``);
  const daemon = await InProcessDaemon.start(site);
  expect((await wecode(site, 'takeover')).code).toBe(0);
  await wecode(site, 'requeue');
  await site.drained();
  expect(await statuses(site)).toEqual(['SCORE 5000', 'SCORE 5000']);

  // A broken problem keeps the old result, whose status is read back.
  await site.run('DELETE FROM wq_history');
  site.rewrite(first as number, '');
  await site.rejudge(first as number);
  await site.drained();
  expect(await statuses(site)).toEqual(['SCORE 5000', 'SCORE 5000']);
  await expect.poll(() => site.count('scoreboards')).toBe(1);

  const url = `http://127.0.0.1:${daemon.port}`;
  const body = JSON.stringify({ username: 'head_instructor', password: PASSWORD });
  const { token } = await (await fetch(`${url}/auth/login`, { method: 'POST', body })).json();
  for (const path of 'status queue?search=a history submissions/1 scoreboards scoreboards/1 problems report'.split(' '))
    expect([path, (await fetch(`${url}/${path}`, { headers: { Authorization: `Bearer ${token}` } })).status]).toEqual([
      path,
      200,
    ]);
  expect((await wecode(site, 'doctor')).stdout).toMatch(/ok +schema: .*no judgement column/);

  await site.run('ALTER TABLE submissions ADD judgement json');
  await site.rejudge(second as number);
  await site.drained();
  expect(JSON.parse((await site.submission(second as number))?.judgement ?? '')).toMatchObject({ verdicts: [] });
});

test.each([
  ['ALTER TABLE problems DROP diff_arg', 'problems.diff_arg'],
  ['DROP TABLE lop_user', 'lop_user'],
])('after %s, takeover and the daemon refuse and name the cure, while handback works', async (change, missing) => {
  const site = await Site.create('mariadb');
  await site.set({ concurent_queue_process: 3 });
  const daemon = await InProcessDaemon.start(site);
  await site.run(change);
  const refusal = { code: 1, stderr: expect.stringMatching(new RegExp(`${missing}.*php artisan migrate`)) };
  expect(await wecode(site, 'takeover')).toMatchObject(refusal);
  expect((await wecode(site, 'handback')).code).toBe(0);
  expect(await wecode(site, 'resume')).toMatchObject(refusal);
  await daemon.stop();
  expect(await runNode([DAEMON, ...site.flags, '--state', site.state, '--port', '0'])).toMatchObject(refusal);
  expect(await phpLimit(site)).toEqual(['3']);
});
