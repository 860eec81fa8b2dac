import { join } from 'node:path';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { Site } from '../helpers/site.ts';

test('usernames with spaces, quotes and Vietnamese letters are judged by both testers', async () => {
  const site = await Site.create('mariadb');
  const config = join(folderWith({ 'c.mjs': "export default { languages: { py3: { tester: 'builtin' } } }" }), 'c.mjs');
  await InProcessDaemon.start(site, { flags: ['--config', config] });
  const ids = [];
  for (const user of ['Trần Đạt', `o'neil "x" $(id)`, 'a..b', '-rf', 'back\\slash?']) {
    ids.push(await site.submit({ user }), await site.submit({ user, extension: 'py3', source: 'print(1)' }));
  }
  await site.drained();
  for (const id of ids) {
    expect(await site.submission(id)).toMatchObject({ status: 'SCORE', score: 10_000 });
    expect(site.fileOf(id, `result-${id}.html`)).toContain('ACCEPT');
  }
});

test('an older site with no unique key on scoreboards keeps one board, and has its twins kept up to date', async () => {
  const site = await Site.create('mariadb');
  await site.run('ALTER TABLE scoreboards DROP INDEX assignment_id');
  await Promise.all([InProcessDaemon.start(site), InProcessDaemon.start(site, { state: folderWith() })]);
  const boardsWith = (name: string) => site.count(`scoreboards WHERE scoreboard LIKE '%>${name}<%'`);
  await site.submitMany(6);
  await expect.poll(() => boardsWith('student6')).toBe(1);
  expect(await site.count('scoreboards')).toBe(1);

  await site.db.insert('scoreboards', { assignment_id: 1, scoreboard: '' });
  await site.submit();
  await expect.poll(() => boardsWith('student7')).toBe(2);
});

test("the daemon's clock steps a year ahead and back under a running item, which is judged once", async () => {
  const clock = folderWith({
    'step.mjs': `let steps = 0;
      process.on('SIGUSR2', () => console.error('stepped', ++steps));
      const real = Date.now, now = () => real() + [0, 365, -365][steps] * 86_400_000;
      globalThis.Date = new Proxy(Date, { construct: (Real, given, target) => Reflect.construct(Real, given.length ? given : [now()], target) });
      Date.now = now;`,
  });
  const { site, daemon, call } = await controlled('mariadb', {
    limit: 1,
    launcher: ['env', `NODE_OPTIONS=--import "${clock}/step.mjs"`],
    asProcess: true,
  });
  const id = await site.submit({ gate: 'end' });
  await site.untilStarted(1);
  for (const step of [1, 2]) {
    daemon.process.kill('SIGUSR2');
    await daemon.logs(new RegExp(`stepped ${step}`));
    const [expiry] = await site.column('SELECT expires_at FROM wq_leases');
    await expect.poll(() => site.count(`wq_leases WHERE expires_at > ${expiry} + 1000`)).toBe(1);
    expect((await call('GET /queue')).body.items).toMatchObject([{ state: 'running' }]);
  }
  site.openGate('end');
  await site.drained();
  expect([site.started(), (await site.submission(id))?.score]).toEqual([[id], 10_000]);
});
