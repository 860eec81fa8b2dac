import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ErrorCode, type Job, Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { expect, inject, onTestFinished, test } from 'vitest';
import { ANY_TOKEN, BullKeys, CheckedFlowProducer, STATE_OF } from '../../src/jobs/stores/bullmq-internals.ts';
import { codeOf, unlessRefused } from '../../src/jobs/stores/redis-refusals.ts';
import { ROOT } from '../helpers/files.ts';

// What we rely on, and BullMQ does not promise. If one fails after an upgrade, mend src/jobs/stores/bullmq-internals.ts.

function bull() {
  const connection = new Redis(inject('redisUrl'), { maxRetriesPerRequest: null });
  const queue = new Queue(randomUUID(), { connection });
  const worker = new Worker(queue.name, null, { connection, lockDuration: 600_000 });
  const flows = new CheckedFlowProducer({ connection });
  onTestFinished(async () => {
    await Promise.all([worker.close(true), queue.close(), flows.close()]);
    connection.disconnect();
  });
  const flow = (jobId: string, opts = {}) => ({ name: 'a', queueName: queue.name, opts: { jobId, ...opts } });
  return {
    connection,
    queue,
    flows,
    flow,
    keys: new BullKeys(connection, queue),
    add: (jobId: string, opts = {}) => queue.add('a', {}, { jobId, ...opts }),
    claim: async () => (await worker.getNextJob('token', { block: false })) as Job,
  };
}

test('the version is pinned to the one that these tests run on', () => {
  const read = (path: string) => JSON.parse(readFileSync(join(ROOT, path, 'package.json'), 'utf8'));
  expect(read('.').devDependencies.bullmq).toBe(read('node_modules/bullmq').version);
});

test("a job is a hash with its name, which keeps a field of ours until the job's removal", async () => {
  const { keys, add, claim, queue } = bull();
  await add('x');
  const job = await claim();
  await keys.writeReport('x', 'token', 'ours');
  await job.moveToCompleted(null, 'token', false);
  expect([await keys.namesOf(['x', 'y']), await keys.readReport('x')]).toEqual([['a', undefined], 'ours']);
  await queue.remove('x');
  expect(await keys.readReport('x')).toBe(null);
});

test("a claimed job's lock holds its token, and one token passes any lock", async () => {
  const { keys, add, claim } = bull();
  await add('x');
  const job = await claim();
  await keys.writeReport('x', 'another', 'theirs');
  expect([await keys.tokenOf('x'), await keys.readReport('x')]).toEqual(['token', null]);
  await job.moveToWait(ANY_TOKEN);
  expect(await job.getState()).toBe('waiting');
});

test('a script can tell each state, and when a delay ends', async () => {
  const { connection, queue, flows, flow, add, claim } = bull();
  for (const id of ['done', 'lost', 'running']) await add(id);
  await (await claim()).moveToCompleted(null, 'token', false);
  await (await claim()).moveToFailed(new Error('no'), 'token');
  await claim();
  const { timestamp } = await add('later', { delay: 3600_000 });
  await flows.add({ ...flow('blocked'), children: [flow('ready', { priority: 5 })] });
  const stateOf = (id: string) =>
    connection.eval(`${STATE_OF} return { stateOf(ARGV[1], ARGV[2]) }`, 0, queue.toKey(''), id);
  expect(await Promise.all(['done', 'lost', 'running', 'later', 'blocked', 'ready', 'missing'].map(stateOf))).toEqual([
    ['ended'],
    ['ended'],
    ['running'],
    ['delayed', timestamp + 3600_000],
    ['blocked'],
    ['waiting'],
    ['missing'],
  ]);
});

test('a unique key that we take for a job counts as its own', async () => {
  const { keys, add } = bull();
  await add('x');
  expect([await keys.takeUniqueKey('x', 'k'), await keys.takeUniqueKey('y', 'k')]).toEqual([true, false]);
  expect((await add('z', { deduplication: { id: 'k' } })).id).toBe('x');
});

test('a parent lists its ended children by their keys, until we take them off', async () => {
  const { keys, queue, flows, flow, claim } = bull();
  const { job } = await flows.add({
    ...flow('parent'),
    children: [flow('x'), flow('y', { ignoreDependencyOnFailure: true })],
  });
  await (await claim()).moveToCompleted(7, 'token', false);
  await (await claim()).moveToFailed(new Error('no'), 'token');
  for (const id of ['x', 'y']) await queue.remove(id);
  const ended = async () => [await job.getChildrenValues(), await job.getIgnoredChildrenFailures()];
  expect(await ended()).toEqual([{ [`${queue.toKey('')}x`]: 7 }, { [queue.toKey('y')]: 'no' }]);
  for (const id of ['x', 'y']) await keys.forgetChild('parent', id);
  expect(await ended()).toEqual([{}, {}]);
});

test("adding flows gives each job's id, its holder's, or its error", async () => {
  const { connection, queue, flows, flow } = bull();
  const unique = { deduplication: { id: 'k' } };
  await connection.sadd(queue.toKey('delayed'), 'of the wrong type');
  expect(await flows.addChecked([flow('x', unique), flow('y', unique), flow('z', { delay: 1000 })])).toMatchObject([
    [null, 'x'],
    [null, 'x'],
    { 0: expect.any(Error) },
  ]);
});

test('jobs that are put at the front of a priority go by their ids', async () => {
  const { queue, add, claim } = bull();
  for (const id of ['b', 'z', 'a', 'c']) await add(id, { priority: 5 });
  await (await claim()).moveToWait('token');
  for (const id of ['a', 'c']) await (await queue.getJob(id))?.changePriority({ priority: 5, lifo: true });
  expect(await queue.getRanges(['prioritized'], 0, 3, true)).toEqual(['a', 'b', 'c', 'z']);
});

test('each refusal has its code on the error', async () => {
  const { connection, queue, flows, flow, add, claim } = bull();
  const waiting = await add('x');
  const refusals = [await unlessRefused(waiting.promote()), await unlessRefused(waiting.moveToWait('token'))];
  refusals.push(await unlessRefused((await claim()).moveToWait('another')));
  await connection.del(queue.toKey('x'));
  refusals.push(await unlessRefused(waiting.updateData({})));
  expect(refusals).toEqual([false, false, false, false]);
  await flows.add({ ...flow('parent'), children: [flow('child')] });
  expect(await (await queue.getJob('parent'))?.moveToCompleted(null, 'token', false).catch(codeOf)).toBe(
    ErrorCode.JobPendingChildren,
  );
});
