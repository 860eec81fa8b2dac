import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { isAlive } from '../../src/support/processes.ts';
import { utf16, writeFile } from '../helpers/files.ts';
import { withJobs } from '../helpers/jobs.ts';
import { processesMarked } from '../helpers/processes.ts';
import { until } from '../helpers/wait.ts';

test.each(['database', 'redis', 'file'])('on %s: tries, back-off, the stack, and retry', async (connection) => {
  const config = {
    queue: { connections: { redis: { driver: 'redis', url: inject('redisUrl'), table: `t${Date.now()}` } } },
  };
  const flaky =
    "delayBeforeRetry = [0, 0.5]; handle(word: string): void { note(Date.now()); throw new Error('no ' + word); }";
  const { dispatch, job, notes, call } = await withJobs(
    'mariadb',
    { FlakyJob: flaky },
    { config, env: { QUEUE_CONNECTION: connection } },
  );
  const path = await dispatch('flaky', 'luck');
  await expect
    .poll(() => job(path))
    .toMatchObject({
      connection,
      state: 'failed',
      attempts: 3,
      tries: 3,
      error: 'no luck',
      stack: expect.stringMatching(/FlakyJob\.ts:3/),
    });
  const [, second = 0, third = 0] = notes().map(Number);
  expect(third - second).toBeGreaterThanOrEqual(490);
  expect((await call(`POST ${path}/force`)).status).toBe(409);
  await call(`POST ${path}/retry`);
  await expect.poll(() => notes().length).toBe(6);
});

test('a job that loops, hoards memory, exits or throws late costs only itself', async () => {
  const { dispatch, job, notes, site } = await withJobs(
    'sqlite',
    {
      Loops: 'tries = 1; timeout = 0.5; handle() { spin(); }',
      Hoards:
        'tries = 1; memory = 40; async handle() { const held = Buffer.alloc(100 << 20, 1); await sleep(30_000); note(held[0]); }',
      Exits: 'tries = 2; handle() { process.exit(7); }',
      Strays: "tries = 1; async handle() { setImmediate(() => { throw new Error('late'); }); await sleep(30_000); }",
      Leaks: 'handle() { (globalThis.kept ??= []).push(Buffer.alloc(60 << 20, 1)); note(process.pid); }',
    },
    { config: { jobWorkers: 1 } },
  );
  const expected = { Loops: 'timeout of 0.5 s', Hoards: 'its 40 MB', Exits: 'exited with status 7', Strays: 'late' };
  for (const [name, error] of Object.entries(expected)) {
    const path = await dispatch(name);
    await expect.poll(() => job(path)).toMatchObject({ state: 'failed', error: expect.stringContaining(error) });
  }
  for (let count = 0; count < 6; count++) await dispatch('Leaks');
  await expect.poll(() => notes().length).toBe(6);
  await expect.poll(() => isAlive(Number(notes()[0]))).toBe(false);
  await site.submit();
  await site.drained();
});

test('expire, force and priority; busy jobs leave judging alone', async () => {
  const { dispatch, job, notes, open, call, site } = await withJobs(
    'mariadb',
    {
      Blocks: "async handle() { note('blocks'); await gate('go'); }",
      Expires: "expire = 0.01; handle() { note('expires'); }",
      Insists: "expire = 0.01; force = true; tries = 1; handle() { note('insists'); throw 'no'; }",
      Urgent: "priority = 9; handle() { note('urgent'); }",
      Later: "delay = 3600; unique = (id: number) => id; handle() { note('later'); }",
    },
    { config: { jobWorkers: 1 } },
  );
  await dispatch('Blocks');
  await until('the only slot is taken', () => notes().length);
  const [expires, insists, later] = [
    await dispatch('Expires'),
    await dispatch('Insists'),
    await dispatch('Later', 1),
    await dispatch('Urgent'),
  ];
  expect([await dispatch('Later', 1), await dispatch('Later', 2)].map((path) => path === later)).toEqual([true, false]);
  await site.submit();
  await site.drained();
  await call(`POST ${later}/force`);
  await expect.poll(notes).toEqual(['blocks', 'later']);
  open('go');
  await expect
    .poll(async () => [(await job(expires)).state, (await job(insists)).state])
    .toEqual(['expired', 'failed']);
  await call(`POST ${insists}/force`);
  await expect.poll(notes).toEqual(['blocks', 'later', 'urgent', 'insists', 'insists']);
});

test('a job that blocks its worker for longer than its lease runs once; unlock stops it and it runs again', async () => {
  const long =
    'handle() { note(process.pid); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 12_000); note("past the lease"); spin(); }';
  const { dispatch, notes, call, daemon } = await withJobs('sqlite', { Long: long }, { asProcess: true });
  const path = await dispatch('Long');
  await until('it outlasts the lease', () => notes().length > 1);
  expect(notes()[1]).toBe('past the lease');
  await call(`POST ${path}/unlock`);
  await until('it starts again', () => notes().length > 2);
  await expect.poll(() => isAlive(Number(notes()[0]))).toBe(false);
  daemon.process.kill('SIGKILL');
  await expect.poll(() => processesMarked('job-worker')).not.toContain(Number(notes()[2]));
});

test('quick jobs are prefetched, yet a slow one keeps none waiting and a crash blames only its own', async () => {
  const { dispatch, notes, call, open } = await withJobs('mariadb', {
    Step: "tries = 1; async handle(n: number) { if (n === 300) await gate('go'); if (n === 600) process.exit(1); note(n); }",
    Fan: "async handle() { const { default: Step } = await import('./Step.ts'); await dispatch(Array.from({ length: 1000 }, (_, n) => Step.with(n))); }",
  });
  await dispatch('Fan');
  await expect.poll(() => notes().length).toBe(998);
  open('go');
  await expect
    .poll(async () => (await call('GET /jobs')).body)
    .toMatchObject({ total: 1, items: [{ args: '[600]', state: 'failed' }] });
  expect([notes().length, new Set(notes()).size]).toEqual([999, 999]);
});

test('SIGHUP loads new code and config while a running job finishes on the old; bad files are named and cost only themselves', async () => {
  const { dispatch, job, notes, write, open, daemon, folder, configFile, call } = await withJobs(
    'sqlite',
    {
      Says: "async handle() { note('began'); await gate('go'); note('old'); }",
    },
    { asProcess: true },
  );
  await dispatch('Says');
  await until('it runs', () => notes().length);
  write('Says', "handle() { note('new'); }");
  const bad = {
    Syntax: ['handle( {', 'Syntax.ts'],
    Quits: ['static { process.exit(3); } handle() {}', 'exited with status 3'],
    Nowhere: ["connection = 'mars'; handle() {}", '"mars"'],
    Tries: ["tries = 'many'; handle() {}", 'tries must be a whole number'],
    Day: ["handle() {} schedule() { return this.every('week').on('someday'); }", '"someday" is not a weekday'],
    Never: ["handle() {} schedule() { return this.cron('0 0 30 2 *'); }", 'never comes true'],
  };
  for (const [name, [body = '']] of Object.entries(bad)) write(name, body);
  writeFile(
    join(folder, 'Plain.js'),
    utf16("import { Job } from 'wecode-queue';\r\nexport default class Plain extends Job { handle() {} }\r\n"),
  );
  writeFile(configFile, "export default { routes: ({ router }) => { router.get('/added', () => 'yes'); } }");
  daemon.process.kill('SIGHUP');
  await daemon.logs(/Reloaded/);
  await dispatch('Says');
  await expect.poll(notes).toEqual(['began', 'new']);
  open('go');
  await expect.poll(notes).toEqual(['began', 'new', 'old']);
  expect((await call('GET /added')).body).toBe('yes');
  for (const [name, [, message]] of Object.entries(bad)) await expect(dispatch(name)).rejects.toThrow(message);
  await expect(dispatch('Missing')).rejects.toThrow('no job named Missing');
  const plain = await dispatch('Plain');
  await expect.poll(async () => (await job(plain)).state).toBe('done');

  renameSync(folder, `${folder}.away`);
  daemon.process.kill('SIGHUP');
  await daemon.logs(/Not reloaded.*There is no folder/);
  expect((await call('GET /added')).body).toBe('yes');
});

test('a job file whose worker is killed as it loads is loaded again', async () => {
  const { dispatch, notes } = await withJobs('sqlite', {
    Unlucky: `static {
      const fs = process.getBuiltinModule('node:fs'), flag = new URL('killed', import.meta.url);
      if (!fs.existsSync(flag)) { fs.writeFileSync(flag, ''); process.kill(process.pid, 'SIGKILL'); }
    }
    handle() { note('ran'); }`,
  });
  await dispatch('Unlucky');
  await expect.poll(notes).toEqual(['ran']);
});

test('after a reload that is refused, jobs can still dispatch, and the report is still made', async () => {
  const { daemon, configFile, dispatch, job, call } = await withJobs(
    'sqlite',
    {
      Parent: 'tries = 1; unique = true; async handle() { await dispatch(Parent.with()); }',
    },
    { asProcess: true },
  );
  writeFile(configFile, 'export default { wrokers: 4 }');
  daemon.process.kill('SIGHUP');
  await daemon.logs(/Not reloaded/);
  const path = await dispatch('Parent');
  await expect.poll(() => job(path)).toMatchObject({ state: 'done' });
  await call('POST /schedules/WeeklyReport/run');
  await expect.poll(async () => (await call('GET /report/latest')).status).toBe(200);
});

test('a unique job that its schedule started is the one that dispatch returns', async () => {
  const { call, notes } = await withJobs('sqlite', {
    Sync: "unique = true; async handle() { note('runs'); await gate('go'); } schedule() { return this.every('year'); }",
  });
  await call('POST /schedules/Sync/run');
  await until('it runs', () => notes().length);
  expect((await call('POST /jobs', { name: 'Sync' })).body.isNew).toBe(false);
});
