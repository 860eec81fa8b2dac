import { expect, test } from 'vitest';
import { STORES, withStoredJobs } from '../helpers/jobs.ts';
import { until } from '../helpers/wait.ts';

const JOBS = {
  Rated: 'rateLimit = { max: 4, seconds: 0.3 }; handle(n: number) { note(n); }',
  Quick: 'handle() {}',
  Slow: "async handle() { note('slow'); await gate('go'); }",
  Hourly: "rateLimit = { max: 1, seconds: 3600 }; handle() { note('hourly'); }",
  Step: `inOrder = true; perWorker = 9; tries = 2; delayBeforeRetry = 0.3; limitKey = (key: string) => key;
    async handle(key: string, n: number) {
      note(key, n);
      if (n === 0 && key === 'a') await gate('go');
      if (n === 2 || (n === 1 && currentJob().attempt === 1)) throw new Error('refused');
    }`,
  Refused: `rateLimit = { max: 100, seconds: 1 }; limitKey = (key: string) => key;
    handle(key: string, n: number) { note(key, n); if (key === 'a') throw new RetryLater(3600, { holdLimit: true }); }`,
  Latest:
    "unique = 'one'; onDuplicate = 'replace'; concurrency = 1; async handle(n: number) { note(n); await gate('go'); }",
  Sends: `unique = 'one'; onDuplicate = 'replace'; delayBeforeRetry = 0.5;
    async handle(word: string) {
      note(word);
      await gate('go');
      if (word === 'old' && currentJob().attempt === 1) throw new Error('refused');
    }`,
  Member: `tries = 1; async handle(n: number) {
      if (n === 1 && !isOpen('mended')) throw new Error('no ' + n);
      if (n === 2) await gate('go');
      return 10 * n;
    }`,
  Closing: `async handle() {
      const members = await currentJob().members();
      note(members.map(({ args, state, result, error }) => [args, state, result ?? error].join(':')).join(' '));
    }`,
};
const upTo = (count: number) => Array.from({ length: count }, (_, n) => String(n));

test.each(STORES)('on %s, new jobs never overtake those that wait for a rate limit', async (store) => {
  const { program, notes } = await withStoredJobs(store, { Rated: JOBS.Rated });
  await program(`for (let n = 0; n < 40; n++) {
    await dispatch(Rated.with(n));
    await new Promise((done) => setTimeout(done, 40));
  }`);
  await expect.poll(() => notes().length).toBe(40);
  expect(notes()).toEqual(upTo(40));
});

test.each(STORES)('on %s, a job that is given back unstarted spends nothing of its limit', async (store) => {
  const { Quick, Slow, Hourly } = JOBS;
  const { program, notes } = await withStoredJobs(store, { Quick, Slow, Hourly });
  // Quick jobs make a worker take many at once, so Hourly is claimed behind Slow.
  await program('await dispatch([...Array(15).fill(Quick), Slow, Hourly], { delay: 0.2 })');
  await expect.poll(() => notes().sort()).toEqual(['hourly', 'slow']);
});

test.each(STORES)('on %s, inOrder holds back later jobs of a key until a retry has ended', async (store) => {
  const { program, notes, open } = await withStoredJobs(store, { Step: JOBS.Step });
  await program("for (let n = 0; n < 4; n++) await dispatch([Step.with('a', n), Step.with('b', n)]);");
  const of = (key: string) => notes().flatMap((line) => (line.startsWith(key) ? line.slice(2) : []));
  await until('another key goes on', () => of('b').includes('3'));
  expect(of('a')).toEqual(['0']);
  open('go');
  await until('all have run', () => of('a').includes('3'));
  expect([of('a'), of('b')]).toEqual([[...'011223'], [...'011223']]);
  expect(await program("await dispatch(Step.with('a', 9), { priority: 1 })")).toMatch(/Step runs in order.*priority/);
});

test.each(STORES)('on %s, a job holds back its whole limit, and no other', async (store) => {
  const { program, notes, call } = await withStoredJobs(store, { Refused: JOBS.Refused });
  const parked = async () =>
    (await call('GET /jobs?name=Refused&state=delayed')).body.items.filter(({ isParked }) => isParked);
  await program("await dispatch(Refused.with('a', 0))");
  await until('it waits for its limit', async () => (await parked()).length === 1);
  await program("await dispatch(Refused.with('a', 1)); await waitForJob(await dispatch(Refused.with('b', 0)));");
  await expect.poll(parked).toMatchObject([{ attempts: 0 }, { attempts: 0 }]);
  expect(notes()).toEqual(['a 0', 'b 0']);
  const [{ connection, id }] = await parked();
  expect((await call(`GET /jobs/${connection}/${id}`)).body.log).toEqual(['It asked to run again in 3600 s']);
});

test.each(STORES)('on %s, a unique job runs with the latest arguments, also those sent during a run', async (store) => {
  const { program, notes, open } = await withStoredJobs(store, { Latest: JOBS.Latest });
  await program('await dispatch(Latest.with(0))');
  await until('it runs', () => notes().length);
  await program('for (let n = 1; n < 30; n++) await dispatch(Latest.with(n));');
  open('go');
  await until('the latest has run', () => notes().includes('29'));
  expect(notes()).toEqual(['0', '29']);
});

test.each(STORES)('on %s, a retry of old arguments never comes after their replacement', async (store) => {
  const { program, notes, open } = await withStoredJobs(store, { Sends: JOBS.Sends });
  await program("await dispatch(Sends.with('old'))");
  await until('it runs', () => notes().length);
  await program("await dispatch(Sends.with('new'))");
  open('go');
  await expect.poll(notes).toEqual(['old', 'old', 'new']);
});

test.each(STORES)('on %s, a closing job waits for a retried member, reads all, and can run again', async (store) => {
  const { Member, Closing } = JOBS;
  const { program, notes, open, wecode, job } = await withStoredJobs(store, { Member, Closing });
  const { jobs, afterAll } = await program('return dispatchBatch([0, 1, 2].map((n) => Member.with(n)), Closing)');
  const stateOf = async ({ connection, id }) => (await job(`/jobs/${connection}/${id}`)).state;
  await until('one has failed', async () => (await stateOf(jobs[1])) === 'failed');
  open('go');
  await until('the batch has ended', async () => (await stateOf(afterAll)) === 'done');

  open('mended');
  await wecode('job pause Member');
  for (const { id } of [jobs[1], afterAll]) expect((await wecode(`job retry ${id}`)).stdout).toContain('Queued');
  await until('it waits for its batch', async () => (await stateOf(afterAll)) === 'delayed');
  await wecode('job resume Member');
  await expect.poll(notes).toEqual(['0:done:0 1:failed:no 1 2:done:20', '0:done:0 1:done:10 2:done:20']);
});
