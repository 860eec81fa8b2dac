import assert from 'node:assert';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Job } from 'wecode-queue';
import type { Database } from '../../src/db/database.ts';
import { currentJob } from '../../src/jobs/defining/job-context.ts';
import type { JobOptions } from '../../src/jobs/defining/options.ts';
import { retryInMs } from '../../src/jobs/defining/retry.ts';
import { dispatch, dispatchBatch } from '../../src/jobs/dispatching/dispatch.ts';
import type { DispatchOptions } from '../../src/jobs/dispatching/dispatch-options.ts';
import type { Dispatched } from '../../src/jobs/dispatching/dispatcher.ts';
import { configureDispatch } from '../../src/jobs/dispatching/dispatcher.ts';
import { waitForJob } from '../../src/jobs/dispatching/wait-for-job.ts';
import { fakeQueue, runJob } from '../../src/testing.ts';
import { controlled } from '../helpers/control.ts';
import { folderWith, utf16 } from '../helpers/files.ts';
import { STORES, withJobs, withStoredJobs } from '../helpers/jobs.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const JOBS = {
  Sum: `async handle(a: number, b: number) {
    const { log, progress, attempt } = currentJob();
    log('try %d', attempt); progress(50, 'half');
    if (attempt === 1) throw new Error('first ' + a);
    return { sum: a + b };
  }`,
  Says: 'async handle(word: string) { note(word); }',
  Hopeless:
    "tries = 9; handle(why: string) { throw new PermanentError(why); } failed(error: Error, why: string) { note('hook', error.message, why); }",
  Later:
    "tries = 1; handle() { note('later', currentJob().attempt); if (!globalThis.once) { globalThis.once = true; throw new RetryLater(0.1); } }",
  Spins:
    "tries = 1; timeout = 3; handle() { currentJob().log('before'); spin(); } failed(error: Error) { note(error.message); }",
  Obeys:
    "tries = 1; timeout = 20; async handle() { const { signal } = currentJob(); note('obeys'); await new Promise((done) => signal.addEventListener('abort', done)); note(signal.reason.name); signal.throwIfAborted(); }",
  Sync: "unique = true; uniqueUntil = 'start'; async handle() { note('sync'); await gate('go'); }",
  Pair: "concurrency = 2; perWorker = 9; limitKey = (key: string) => key; async handle(key: string) { note('+' + key); await gate('pairs'); await sleep(30); note('-' + key); }",
  Rated: "rateLimit = { max: 2, seconds: 3600 }; handle() { note('rated'); }",
  Many: "tries = 1; perWorker = 20; timeout = 30; async handle(n: number) { note('many', process.pid); await gate('all'); if (n === 3) process.exit(1); }",
};

describe.each(STORES)('on %s', (store) => {
  const start = () => withStoredJobs(store, JOBS);

  test('results, logs, chains, batches, delays, errors that steer, and the failed hook', async () => {
    const { program, notes, wecode, call } = await start();
    const { id, result } = await program(
      'const job = await dispatch(Sum.with(1, 2)); return { id: job.id, result: await waitForJob(job) };',
    );
    expect(result).toEqual({ sum: 3 });
    expect((await wecode(`job show ${id}`)).stdout).toMatch(
      /Progress: 50%, half\nResult: {"sum":3}\nTry 1 failed .*: first 1\n\nLog:\n {2}try 1\n {2}try 2/,
    );

    await program(`await dispatch(Says.with('never'), { at: new Date(Date.now() + 3600_000) });
      await waitForJob((await dispatchChain([Says.with('a'), Later, Says.with('b')])).at(-1));
      await waitForJob((await dispatchBatch([Hopeless.with('no'), Spins], Says.with('after'))).afterAll);`);
    const said = notes().filter((line) => !line.startsWith('later 1'));
    expect([said.slice(0, 2), said.slice(2, 4).sort(), said.slice(4)]).toEqual([
      ['a', 'b'],
      ['It ran past its timeout of 3 s', 'hook no no'],
      ['after'],
    ]);
    expect(await program("await waitForJob(await dispatch(Hopeless.with('other')))")).toMatch(
      /Hopeless \S+ has failed: other/,
    );

    expect((await call('GET /job-classes?search=Hopeless')).body.items).toMatchObject([{ failed: 2 }]);
    expect((await wecode('job remove-failed --name hopeless --error OTHER --yes')).stdout).toContain(
      'Deleted 1 failed job',
    );
    await wecode('job pause Hopeless');
    expect((await wecode('job retry-failed --name Hopeless')).stdout).toContain('Queued 1 failed job');
    await expect
      .poll(async () => (await call('GET /jobs?name=Hopeless')).body.items)
      .toMatchObject([{ state: 'delayed', isParked: true }]);
    await wecode('job resume Hopeless');
    await expect.poll(() => notes().filter((line) => line === 'hook no no').length).toBe(2);
  });

  test('limits hold by key and hold up no other job; a request during a run is not dropped', async () => {
    const { program, notes, open } = await start();
    const paired = program(`await dispatch(Array(3000).fill(Rated));
      const pairs = await dispatch(Array.from({ length: 24 }, (_, n) => Pair.with('xy'[n % 2])));
      await Promise.all(pairs.map((job) => waitForJob(job)));`);
    await until('two of each key run', () => notes().filter((line) => line.startsWith('+')).length >= 4);
    open('pairs');
    await paired;
    const peakOf = (key: string) => {
      let running = 0;
      return Math.max(...notes().map((line) => (running += Number(line === `+${key}`) - Number(line === `-${key}`))));
    };
    const rated = () => notes().filter((line) => line === 'rated').length;
    // The worker that has them may still be starting.
    await until('the first two run', () => rated() >= 2);
    expect([peakOf('x'), peakOf('y'), rated()]).toEqual([2, 2, 2]);

    await program('await dispatch(Sync)');
    await until('it runs', () => notes().includes('sync'));
    expect(await program('return (await dispatch([Sync, Sync])).map(({ isNew }) => isNew)')).toEqual([true, false]);
    open('go');
  });

  test('jobs run side by side, and one that ends the worker costs no other a try', async () => {
    const { program, notes, open, call } = await start();
    await program('await dispatch(Array.from({ length: 8 }, (_, n) => Many.with(n)))');
    await until('all run', () => notes().length === 8);
    expect(new Set(notes()).size).toBe(1);
    open('all');
    await expect
      .poll(async () => (await call('GET /jobs?name=Many')).body.counts)
      .toMatchObject({ done: 7, failed: 1 });
  });
});

test('the signal fires before a timeout, which costs a try, and at a stop, which does not', async () => {
  const { dispatch, notes, job, daemon, site } = await withJobs('sqlite', { Obeys: JOBS.Obeys });
  const path = await dispatch('Obeys');
  await expect
    .poll(() => job(path))
    .toMatchObject({ state: 'failed', error: expect.stringContaining('timeout of 20 s') });
  await dispatch('Obeys');
  await until('it runs', () => notes().length === 3);
  await daemon.stop();
  expect(notes()).toEqual(['obeys', 'TimeoutError', 'obeys', 'AbortError']);
  expect(await site.count("wq_jobs WHERE state = 'waiting' AND attempts = 0")).toBe(1);
});

test.each(ENGINES)("on %s a job is stored with the caller's transaction, or not at all", async (engine) => {
  const [site, other] = [await Site.create(engine), await Site.create(engine)];
  configureDispatch({ state: site.state, wecode: site.flags[1] });
  class Mail extends Job {
    handle() {}
  }
  await dispatch(Mail);
  const within = (db: Database, then = () => {}) =>
    db.sequelize.transaction(async (transaction) => dispatch([Mail, Mail], { transaction }).finally(then));
  await expect(within(site.db, () => assert.fail('undo'))).rejects.toThrow('undo');
  const added = await within(site.db);
  expect((await site.column('SELECT id FROM wq_jobs ORDER BY id')).slice(1).map(String)).toEqual(
    added.map(({ id }) => id),
  );
  await expect(within(other.db)).rejects.toThrow('use one database for both');
});

test('an ordinary TypeScript project loads, and a stack points at its source', async () => {
  const root = folderWith({
    'package.json': '{}',
    'tsconfig.json': '\ufeff{ /* aliases */ "compilerOptions": { "paths": { "@/*": ["./lib/*"] } } }',
    'lib/words/index.ts': utf16("export enum Word { Hi = 'xin chào' }\r\n"),
    'lib/data.json': '\ufeff{ "n": 7 }',
    'jobs/Greet.ts': `import { Job } from 'wecode-queue';\nimport { Word } from '@/words';\nimport data from '../lib/data.json';\ninterface Unused {}\nawait 0;
export default class Greet extends Job { tries = 1; handle() { throw new Error(Word.Hi + data.n); } }`,
  });
  const { call } = await controlled('sqlite', { flags: ['--jobs', join(root, 'jobs')] });
  expect((await call('POST /jobs', { name: 'Greet' })).body).toMatchObject({ id: '1' });
  await expect
    .poll(async () => (await call('GET /jobs/database/1')).body)
    .toMatchObject({ error: 'xin chào7', stack: expect.stringContaining('Greet.ts:6:') });
});

test('back-off doubles up to its most, and is shortened by at most half', () => {
  const options = { tries: 99, delayBeforeRetry: { exponential: 2, max: 10 } } as JobOptions;
  expect([1, 2, 3, 4, 99].map((attempt) => retryInMs(options, attempt, () => 0))).toEqual([
    2000,
    4000,
    8000,
    10_000,
    undefined,
  ]);
  expect(retryInMs(options, 2, () => 1)).toBe(2000);
});

test("a user's test records dispatches, or runs them in place", async () => {
  class Double extends Job {
    override unique = true;
    handle(n: number) {
      currentJob().log('got', n);
      return 2 * n;
    }
  }
  const queue = fakeQueue();
  onTestFinished(queue.restore);
  const [job] = await dispatch([Double.with(2), Double.with(2)], { delay: 60 });
  expect(queue.dispatched).toEqual([{ job: Double, name: 'Double', args: [2], delay: 60, priority: 0 }]);
  await queue.runAll();
  expect(await waitForJob(job as Dispatched)).toBe(4);
  expect(await runJob(Double.with(5))).toMatchObject({ result: 10, log: ['got 5'] });
  for (const [options, message] of [
    [{ at: 1_900_000_000 }, 'milliseconds'],
    [{ delay: -1 }, 'seconds'],
    [{ delays: 1 }, 'write "delay"'],
  ] as const)
    await expect(dispatch(Double.with(1), options as DispatchOptions)).rejects.toThrow(message);
});

test("in a user's test a duplicate replaces the arguments, and a closing job reads its members", async () => {
  class Latest extends Job {
    override unique = 'one';
    override onDuplicate = 'replace';
    handle(_n: number) {}
  }
  class Square extends Job {
    handle(n: number) {
      return n * n;
    }
  }
  class Total extends Job {
    async handle() {
      return (await currentJob().members()).reduce((sum, { result }) => sum + Number(result), 0);
    }
  }
  const queue = fakeQueue();
  onTestFinished(queue.restore);
  await dispatch([Latest.with(1), Latest.with(2)]);
  expect(queue.dispatched).toMatchObject([{ args: [2] }]);
  const { afterAll } = await dispatchBatch([Square.with(2), Square.with(3)], Total);
  await queue.runAll();
  expect(await waitForJob(afterAll)).toBe(13);
  const member = { id: '1', name: 'Square', args: [], state: 'done', result: 5, error: undefined };
  expect((await runJob(Total, { members: [member] })).result).toBe(5);
});
