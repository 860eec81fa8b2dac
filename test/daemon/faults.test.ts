import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { shownBoards } from '../helpers/board.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { MariadbServer } from '../helpers/mariadb-server.ts';
import { processesMarked } from '../helpers/processes.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { freePort, until } from '../helpers/wait.ts';

describe.each(ENGINES)('on %s', (engine) => {
  test('SIGTERM lets running work finish, stores its scoreboard and exits 0', async () => {
    const site = await Site.create(engine);
    await site.submitMany(4, { gate: 'go' });
    const daemon = await Daemon.start(site);
    await site.untilStarted(2);
    const exited = daemon.stop();
    await daemon.logs(/Stopping; 2 running/);
    site.openGate('go');
    expect(await exited).toBe(0);
    expect(await site.column('SELECT processid FROM queue_items')).toEqual([null, null]);
    expect(await shownBoards(site)).toEqual([expect.stringMatching(/student1<.*student2<|student2<.*student1</)]);
  });

  test('what outlasts the grace period is ended and released', async () => {
    const site = await Site.create(engine);
    const id = await site.submit({ gate: 'never' });
    const daemon = await Daemon.start(site, { env: { WECODE_GRACE_SECONDS: '0' } });
    await site.untilStarted(1);
    expect(await daemon.stop()).toBe(0);
    expect([await site.column('SELECT processid FROM queue_items'), await site.count('wq_holds')]).toEqual([[null], 0]);
    expect(processesMarked(site.userFolder(id))).toEqual([]);
  });

  test.each(['worker', 'daemon'])(
    'after a SIGKILL of the %s the tester is gone and the item is judged',
    async (victim) => {
      const site = await Site.create(engine);
      const id = await site.submit({ gate: 'never' });
      const daemon = await Daemon.start(site);
      await site.untilStarted(1);
      site.rewrite(id, 7000);
      const [workerPid] = await site.column('SELECT processid FROM queue_items');
      process.kill(victim === 'worker' ? workerPid : daemon.pid, 'SIGKILL');
      if (victim === 'daemon') await InProcessDaemon.start(site);
      await site.drained();
      expect((await site.submission(id))?.score).toBe(7000);
      await expect.poll(() => processesMarked(site.userFolder(id)), { timeout: 10_000 }).toEqual([]);
      expect(readdirSync(site.userFolder(id)).filter((name) => name.startsWith('.'))).toEqual([]);
    },
  );
});

test("a frozen daemon's item moves to another, and its late result is thrown away", async () => {
  const site = await Site.create('mariadb');
  const id = await site.submit({ score: 3000, gate: 'go' });
  const frozen = await Daemon.start(site);
  await site.untilStarted(1);
  frozen.signalGroup('SIGSTOP');
  site.rewrite(id, 10_000);
  await InProcessDaemon.start(site, { state: folderWith() });
  await site.drained();
  site.openGate('go');
  frozen.signalGroup('SIGCONT');
  await frozen.logs(/counts for nothing/);
  expect([(await site.submission(id))?.score, site.fileOf(id, 'log-1')]).toEqual([10_000, 'answered 10000\n']);
});

test('a database that is down at the start, or later, is waited for, and a result in hand is kept', async () => {
  const server = await MariadbServer.create();
  onTestFinished(() => server.remove());
  const site = await Site.create('mariadb', server.port);
  const id = await site.submit({ gate: 'go' });
  await server.kill();
  const port = await freePort();
  const daemon = new Daemon(site, { port });
  await daemon.logs(/Waiting for the database/);
  expect((await fetch(`http://127.0.0.1:${port}/health`)).status).toBe(503);
  await server.start();
  await site.untilStarted(1);
  await server.kill();
  site.openGate('go');
  await daemon.logs(/The database does not answer/);
  await server.start();
  await site.drained();
  expect([(await site.submission(id))?.score, site.started()]).toEqual([10_000, [id]]);
  expect(daemon.log).not.toMatch(/^\s+at /m);
});

test('with the built-in tester, a language with no toolchain waits, and no program survives a SIGKILL', async () => {
  const site = await Site.create('sqlite');
  rmSync(join(site.root, 'tester'), { recursive: true });
  const problemId = await site.addProblem({ timeLimitMs: 60_000 });
  const waiting = await site.submit({ extension: 'pas' });
  await site.submit({
    problemId,
    source: '#include <sys/prctl.h>\nint main() { prctl(PR_SET_NAME, "wq-survivor"); fork(); setsid(); sleep(90); }',
  });
  const config = join(
    folderWith({ 'c.mjs': "export default { languages: { pas: { compile: ['no-such-fpc'] } } }" }),
    'c.mjs',
  );
  const daemon = await Daemon.start(site, { tester: 'builtin', flags: ['--config', config] });
  await daemon.logs(/1 item held after a fault: pas has no toolchain/);
  await until('the program and its child run', () => processesMarked('wq-survivor').length === 2);
  daemon.process.kill('SIGKILL');
  await expect
    .poll(() => [...processesMarked('wq-survivor'), ...processesMarked(site.state)], { timeout: 20_000 })
    .toEqual([]);
  expect((await site.submission(waiting))?.status).toBe('pending');
});
