import { randomUUID } from 'node:crypto';
import { expect, inject, onTestFinished, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { withJobs } from '../helpers/jobs.ts';
import { processesMarked } from '../helpers/processes.ts';
import { until } from '../helpers/wait.ts';

const ONE_WORKER = { config: { jobWorkers: 1 } };

test("a failed job's leftover work has ended before its retry begins", async () => {
  const { add, job, notes } = await withJobs('sqlite', {
    Forks: `async handle() {
      const me = Math.random();
      void (async () => { for (let i = 0; i < 3000; i++) { note(me); await sleep(2); } })();
      await sleep(100);
      throw new Error('one branch failed');
    }`,
  });
  const path = await add('Forks');
  await expect.poll(() => job(path)).toMatchObject({ state: 'failed', attempts: 3 });
  expect(notes().filter((who, index, all) => who !== all[index - 1])).toHaveLength(3);
});

test('leftover work that rejects, throws, exits, loops or hoards memory costs the next job no try', async () => {
  const harms = {
    Rejects: "throw new Error('late')",
    Throws: "setImmediate(() => { throw new Error('late'); })",
    Exits: 'process.exit(1)',
    Loops: 'spin()',
    Hoards: 'globalThis.kept = Buffer.alloc(200 << 20, 1)',
  };
  const leaving = Object.entries(harms).map(([name, harm]) => [
    name,
    `handle() { globalThis.isNextRunning = false;
      void (async () => { while (!globalThis.isNextRunning) await sleep(5); note('${name}'); ${harm}; })(); }`,
  ]);
  const Next = 'tries = 1; timeout = 4; async handle() { globalThis.isNextRunning = true; await sleep(1000); }';
  const { add, job, notes } = await withJobs('sqlite', { ...Object.fromEntries(leaving), Next }, ONE_WORKER);
  for (const name of Object.keys(harms)) {
    const [, next] = [await add(name), await add('Next')];
    await expect.poll(async () => (await job(next)).state).toMatch(/done|failed/);
    expect([notes().at(-1), await job(next)]).toMatchObject([name, { state: 'done', attempts: 0 }]);
  }
});

test('a job that is to blame itself is charged, though leftover work ran beside it', async () => {
  const { add, job, notes } = await withJobs(
    'sqlite',
    {
      Leaves: 'handle() { setInterval(() => {}, 5); }',
      Hangs: "tries = 1; timeout = 0.5; async handle() { note('hangs'); await sleep(30_000); }",
      Rejects:
        "tries = 1; async handle() { note('rejects'); await sleep(50); Promise.reject(new Error('mine')); await sleep(30_000); }",
    },
    ONE_WORKER,
  );
  for (const [name, error] of Object.entries({ Hangs: 'timeout', Rejects: 'mine' })) {
    const [, path] = [await add('Leaves'), await add(name)];
    await expect.poll(() => job(path)).toMatchObject({ state: 'failed', error: expect.stringContaining(error) });
  }
  expect(notes()).toEqual(['hangs', 'hangs', 'rejects']);
});

test("a module's connection outlives its job, and serves all the next ones in the same worker", async () => {
  const { add, notes } = await withJobs(
    'sqlite',
    {
      Pings: `static socket; async handle() {
        Pings.socket ??= process.getBuiltinModule('node:net').connect(${new URL(inject('redisUrl')).port}, '127.0.0.1');
        Pings.socket.write('CLIENT ID\\r\\n');
        note(String(await new Promise((resolve) => Pings.socket.once('data', resolve))).trim());
      }`,
    },
    ONE_WORKER,
  );
  await add('Pings', 500);
  await expect.poll(() => notes().length).toBe(500);
  expect(new Set(notes()).size).toBe(1);
});

test('a flood of failures does not cost a worker each', async () => {
  const { add, notes, call } = await withJobs('mariadb', {
    Fails: "tries = 1; handle() { note(process.pid); throw 'no'; }",
  });
  await add('Fails', 120);
  await expect.poll(async () => (await call('GET /jobs?limit=1')).body.counts.failed, { timeout: 200_000 }).toBe(120);
  expect([notes().length, new Set(notes()).size < 60]).toEqual([120, true]);
});

/** Notes the programs of earlier tries that are alive, then starts three of its own, each harder to find. */
function spawningJob(ending: string) {
  const mark = `wq-${randomUUID()}`;
  onTestFinished(() => {
    for (const pid of processesMarked(mark)) process.kill(pid, 'SIGKILL');
  });
  const body = `tries = 2; async handle() {
    const [{ spawn }, fs] = ['node:child_process', 'node:fs'].map((name) => process.getBuiltinModule(name));
    const read = (path) => { try { return fs.readFileSync(path, 'utf8'); } catch { return ''; } };
    const alive = () => fs.readdirSync('/proc').filter((pid) => read('/proc/' + pid + '/cmdline').startsWith('${mark}')).length;
    const before = alive();
    spawn('sleep', ['60'], { argv0: '${mark}', stdio: 'ignore' });
    spawn('/bin/sleep', ['60'], { argv0: '${mark}', stdio: 'ignore', detached: true, env: {} });
    spawn('/bin/bash', ['-c', '(exec -a ${mark} /bin/sleep 60) &'], { stdio: 'ignore', detached: true, env: {} });
    while (alive() < before + 3) await sleep(10);
    note(before);
    ${ending};
  }`;
  return { mark, body };
}

test.each(['throw 1', 'process.exit(1)'])("a job's programs end before its retry, after %s", async (ending) => {
  const { add, notes } = await withJobs('sqlite', { Spawns: spawningJob(ending).body });
  await add('Spawns');
  await until('it is tried again', () => notes().length === 2);
  expect(notes()).toEqual(['0', '0']);
});

test("after kill -9 of a daemon, a job's programs end before its next try, and also with no daemon left", async () => {
  const { mark, body } = spawningJob('spin()');
  const { site, daemon, flags, add, notes } = await withJobs('mariadb', { Spawns: body }, { asProcess: true });
  await add('Spawns');
  await until('it runs', () => notes().length === 1);
  const other = await Daemon.start(site, { flags, state: folderWith() });
  daemon.process.kill('SIGKILL');
  await until('it is tried again', () => notes().length === 2);
  expect(notes()).toEqual(['0', '0']);
  await other.kill();
  await expect.poll(() => processesMarked(mark), { timeout: 30_000 }).toEqual([]);
});

test('a job that is unlocked at another daemon does not start again before its run has ended', async () => {
  const { site, flags, add, notes, wecode } = await withJobs('mariadb', {
    Ticks: 'async handle() { for (let i = 0; i < 10_000; i++) { note(process.pid); await sleep(5); } }',
  });
  await add('Ticks');
  await until('it runs', () => notes().length);
  const state = folderWith();
  await Daemon.start(site, { flags, state });
  const turns = () => notes().filter((who, index, all) => who !== all[index - 1]);
  await wecode(['job', 'unlock', '1', '--yes', '--state', state]);
  await until('it runs again', () => notes().filter((pid) => pid !== notes()[0]).length > 20);
  expect(turns()).toHaveLength(2);
});
