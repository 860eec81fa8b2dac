import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { expect, inject, onTestFinished, test } from 'vitest';
import { dispatch, Job } from '../../src/index.ts';
import type { Dispatchable } from '../../src/jobs/dispatching/dispatch.ts';
import { configureDispatch } from '../../src/jobs/dispatching/dispatcher.ts';
import { folderWith } from '../helpers/files.ts';
import { withJobs } from '../helpers/jobs.ts';
import { startRedis } from '../helpers/redis-server.ts';
import type { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { inTurn, median, msOf, report } from './measure.ts';

const [JOBS, STARTS] = [20_000, 200];

class Nothing extends Job {
  handle() {}
}
class Stamp extends Job {
  handle(_sentAt: number) {}
}

/** The same in every process. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

async function durableRedis() {
  const redis = await startRedis(folderWith(), { durable: true });
  onTestFinished(redis.kill);
  return redis.url;
}

function bullQueue(url: string) {
  const connection = new Redis(url, { maxRetriesPerRequest: null }).on('error', () => {});
  const queue = new Queue(randomUUID(), { connection, defaultJobOptions: { removeOnComplete: 1000 } });
  const work = (handle: (data: number) => unknown, concurrency = 24) =>
    new Worker(queue.name, async ({ data }) => handle(data), { connection, concurrency });
  return { queue, work, close: () => connection.disconnect() };
}

async function bullRate(url: string, count = JOBS, handle: () => unknown = () => {}, concurrency?: number) {
  const { queue, work, close } = bullQueue(url);
  for (let added = 0; added < count; added += 1000) await queue.addBulk(Array(1000).fill({ name: 'nothing', data: 0 }));
  let done = 0;
  const worker = work(handle, concurrency).on('completed', () => done++);
  const ms = await msOf(() => until('BullMQ drains', () => done === count, 300));
  await worker.close();
  close();
  return (1000 * count) / ms;
}

async function bullStart(url: string) {
  const { queue, work, close } = bullQueue(url);
  const waits: number[] = [];
  const worker = work((sentAt) => waits.push(nowMs() - sentAt));
  await once(worker, 'drained');
  for (let count = 0; count < STARTS; count++) await queue.add('stamp', nowMs()).then(() => delay(20));
  await until('all have started', () => waits.length === STARTS);
  await worker.close();
  close();
  return median(waits);
}

async function ourJobs() {
  const jobs = await withJobs(
    'mariadb',
    {
      Nothing: 'handle() {}',
      Throws: "tries = 1; handle() { throw new Error('no'); }",
      Hooked: "tries = 1; handle() { throw new Error('no'); } failed() {}",
      Limited: 'concurrency = 500; handle() {}',
      Waits: 'perWorker = 50; handle() { return sleep(100); }',
      Stamp: 'handle(sentAt: number) { note(Number(process.hrtime.bigint()) / 1e6 - sentAt); }',
    },
    { asProcess: true },
  );
  configureDispatch({ wecode: jobs.site.root, state: jobs.site.state });
  return jobs;
}

async function ourRate(site: Site, job: Dispatchable, count: number, endsAs = 'done') {
  await dispatch(Array(count).fill(job));
  const isDrained = async () =>
    !(await site.first("SELECT 1 FROM wq_jobs WHERE state IN ('waiting', 'running', 'parked') LIMIT 1"));
  const ms = await msOf(() => until('our jobs drain', isDrained, 300));
  expect(await site.count(`wq_jobs WHERE state <> '${endsAs}'`)).toBe(0);
  return (1000 * count) / ms;
}

test('jobs that wait 100 ms each, 100 at once', async () => {
  const { site } = await ourJobs();
  class Waits extends Job {
    handle() {}
  }
  const { bull, ours } = await inTurn({
    bull: () => bullRate(inject('redisUrl'), 3000, () => delay(100), 100),
    ours: () => ourRate(site, Waits, 3000),
  });
  report('Jobs that wait 100 ms, 100 at once: BullMQ, with no persistence', bull, '/s');
  report('  ours, durable on MariaDB, in two workers', ours, '/s');
  report('  against BullMQ', ours / bull, 'x', { least: 0.9 });
});

test('no-op jobs a second', async () => {
  const [{ site }, url] = [await ourJobs(), await durableRedis()];
  const { durable, volatile, ours } = await inTurn({
    durable: () => bullRate(url),
    volatile: () => bullRate(inject('redisUrl')),
    ours: () => ourRate(site, Nothing, JOBS),
  });
  report('No-op jobs: BullMQ, with appendfsync always', durable, '/s');
  report('  BullMQ, with no persistence', volatile, '/s');
  report('  ours, durable on MariaDB', ours, '/s');
  report('  against the durable BullMQ', ours / durable, 'x', { least: 1 });
  report('  against the other', ours / volatile, 'x', { least: 1 });
});

test('failing jobs a second', async () => {
  const { site } = await ourJobs();
  class Throws extends Job {
    handle() {}
  }
  class Hooked extends Throws {}
  const oneAtATime = async (count: number) => {
    const ms = await msOf(async () => {
      for (let sent = 0; sent < count; sent++) await ourRate(site, Throws, 1, 'failed');
    });
    return (1000 * count) / ms;
  };
  const { flood, hooked, single } = await inTurn({
    flood: () => ourRate(site, Throws, 500, 'failed'),
    hooked: () => ourRate(site, Hooked, 30, 'failed'),
    single: () => oneAtATime(10),
  });
  report('Jobs that throw, 500 dispatched at once', flood, '/s');
  report('  with a failed() hook', hooked, '/s');
  report('  each dispatched when the last has failed', single, '/s');
});

test('no-op jobs a second, under a limit', async () => {
  const { site } = await ourJobs();
  class Limited extends Job {
    override concurrency = 500;
    handle() {}
  }
  const { ours } = await inTurn({ ours: () => ourRate(site, Limited, 5000) });
  report('No-op jobs under a limit of 500 at once', ours, '/s');
});

test('from dispatch to start', async () => {
  const [{ notes }, url] = [await ourJobs(), await durableRedis()];
  const ourStart = async () => {
    const before = notes().length;
    for (let count = 0; count < STARTS; count++) await dispatch(Stamp.with(nowMs())).then(() => delay(20));
    await until('all have started', () => notes().length >= before + STARTS);
    expect(notes()).toHaveLength(before + STARTS);
    return median(notes().slice(before).map(Number));
  };
  const { bull, ours } = await inTurn({ bull: () => bullStart(url), ours: ourStart });
  report('From dispatch to start: the durable BullMQ', bull, 'ms');
  report('  ours, from another process through MariaDB and the daemon', ours, 'ms');
  report('  times as long', ours / bull, 'x', { most: 1.8 });
});
