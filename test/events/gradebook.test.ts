import { copyFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { freePort, until } from '../helpers/wait.ts';

test('the example leaves the current points in the gradebook, through refusals and a kill', async () => {
  const book: Record<string, number | null> = {};
  /** What it answers for a student before it takes their points. With 0 it does not answer. */
  const refusals: Record<string, number> = { an: 500, binh: 429, nobody: 404, chi: 0 };
  const asked = new Set<string>();
  const gradebook = createServer(async (request, response) => {
    const user = /^\/assignments\/1\/problems\/1\/grades\/(\w+)$/.exec(request.url ?? '')?.[1] ?? '';
    const { points } = JSON.parse(await text(request).catch(() => '{}'));
    const status = refusals[user] ?? 204;
    asked.add(`${user} ${points}`);
    if (status === 204 && points !== undefined) book[user] = points;
    if (status > 0) response.writeHead(status, { 'Retry-After': '0.5' }).end();
  });
  const port = await freePort();
  gradebook.listen(port, '127.0.0.1');
  onTestFinished(() => void gradebook.close().closeAllConnections());
  const jobs = folderWith();
  copyFileSync(join(ROOT, 'examples/PushGradeJob.ts'), join(jobs, 'PushGradeJob.ts'));
  const options = { flags: ['--jobs', jobs], env: { GRADEBOOK_URL: `http://127.0.0.1:${port}` } };
  const { site, daemon, call, wecode } = await controlled('mariadb', { ...options, limit: 1, asProcess: true });

  const users = Object.keys(refusals);
  for (const user of users) await site.submit({ user, score: 4000 });
  await until('each was refused', () => users.every((user) => asked.has(`${user} 40`)));
  const failed = await until('one has failed', async () => (await call('GET /jobs?state=failed')).body.items[0]);
  expect((await call(`GET /jobs/database/${failed.id}`)).body.log).toEqual([expect.stringContaining('nobody by hand')]);
  for (const user of ['an', 'binh', 'chi']) await site.submit({ user, score: 9000 });
  await site.drained();
  expect(JSON.parse((await wecode('assignment points 1 an --json')).stdout)).toMatchObject({
    assignment: 1,
    username: 'an',
    problems: [{ id: 1, name: 'Echo', score: 100, points: 90 }],
    total: 90,
  });

  await (daemon as Daemon).kill();
  // The web app halves one student's points while no daemon runs.
  await site.run(`UPDATE submissions SET coefficient = '50' WHERE user_id = ${(await site.user('binh')).id}`);
  for (const user of ['an', 'binh', 'chi']) delete refusals[user];
  // Rather than wait for the dead daemon's leases, and for a long back-off.
  await site.run("UPDATE wq_jobs SET wake_at = 0 WHERE state IN ('running', 'delayed')");
  await Daemon.start(site, options);
  const current = { an: 90, binh: 45, chi: 90 };
  await until(
    'the gradebook is current',
    () => Object.entries(current).every(([user, points]) => book[user] === points),
    120,
  );
  await until(
    'no job is left',
    async () => (await site.count("wq_jobs WHERE state NOT IN ('done', 'failed')")) === 0,
    120,
  );
  expect(book).toEqual(current);
});
