import { once } from 'node:events';
import { expect, test } from 'vitest';
import { WorkerLost } from '../../src/pool/worker.ts';
import { isAlive } from '../../src/support/processes.ts';
import { processesMarked } from '../helpers/processes.ts';
import { never, plainly, poolOf } from './pools.ts';

test('a worker stays warm from task to task, also after one throws', async () => {
  const { pool, reserve } = poolOf(1);
  const worker = await reserve();
  expect(pool.reserve()).toBeUndefined();
  await expect(worker.run({ throws: 'no luck' }, plainly)).rejects.toThrow('no luck');
  pool.release(worker);
  expect(await (await reserve()).run({}, plainly)).toBe(worker.pid);
});

test('whoever waits for the next worker gets it before those who ask later, unless they have given up', async () => {
  const { pool, reserve } = poolOf(1);
  const worker = await reserve();
  const givingUp = new AbortController();
  const [first, second] = [pool.reserveNext(givingUp.signal), pool.reserveNext(never)];
  givingUp.abort();
  pool.release(worker);
  expect([pool.reserve(), await first, await second]).toEqual([undefined, undefined, worker]);
});

test('shrinking retires an idle worker now and a busy one when it is done', async () => {
  const { pool, reserve } = poolOf(2);
  const [busy, idle] = [await reserve(), await reserve()];
  pool.release(idle);
  pool.resize(0);
  await idle.ended;
  expect(await busy.run({}, plainly)).toBe(busy.pid);
  pool.release(busy);
  await busy.ended;
  expect(isAlive(busy.pid)).toBe(false);
});

test('a killed worker fails its task, loses its children and is replaced', async () => {
  const { reserve } = poolOf(1);
  const worker = await reserve();
  const running = worker.run(
    { child: 'wq-orphan', waits: true },
    { signal: never, onProgress: () => process.kill(worker.pid, 'SIGKILL') },
  );
  await expect(running).rejects.toThrow(WorkerLost);
  await expect.poll(() => processesMarked('wq-orphan'), { timeout: 10_000 }).toEqual([]);
  expect((await reserve()).pid).not.toBe(worker.pid);
});

test('a hung worker is killed', async () => {
  const worker = await poolOf(1, { hungAfterMs: 700 }).reserve();
  await expect(worker.run({ spins: true }, plainly)).rejects.toThrow('stopped answering');
});

test('a task that ignores an abort costs its worker', async () => {
  const worker = await poolOf(1).reserve();
  const abort = new AbortController();
  await expect(worker.run({ spins: true }, { signal: abort.signal, onProgress: () => abort.abort() })).rejects.toThrow(
    'did not stop when asked',
  );
});

test('workers that keep crashing are restarted ever more slowly', async () => {
  const { pool } = poolOf(1, { setup: 'crash' });
  const losses = [];
  while (losses.length < 3) losses.push((await once(pool, 'lost'))[0]);
  expect(losses).toMatchObject([100, 200, 400].map((replacedInMs) => ({ how: 'exited with status 3', replacedInMs })));
});

test('a pool that shrinks while its workers start is warm', async () => {
  const { pool } = poolOf(2);
  const warming = pool.warm(AbortSignal.timeout(30_000));
  pool.resize(0);
  await expect(warming).resolves.toBeUndefined();
});
