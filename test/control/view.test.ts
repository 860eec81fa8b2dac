import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ROUND_MS } from '../../src/control/views/rounds.ts';
import { Views, type Watcher } from '../../src/control/views/views.ts';
import { Reply } from '../../src/router/reply.ts';
import { batched, Coalescer } from '../../src/support/coalescer.ts';

/** Thirty watchers of one value, on a clock that only the test moves. */
function watched({ hasMark = true, costMs = 0 } = {}) {
  const state = { now: 0, value: 0, mark: 0, computations: 0, fails: false };
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => state.now);
  onTestFinished(() => clock.mockRestore());
  const source = {
    async compute() {
      state.computations++;
      state.now += costMs;
      if (state.fails) throw new Error('down');
      return new Reply(200, state.value);
    },
    mark: hasMark ? { read: async () => String(state.mark), trustedForMs: () => 20 * ROUND_MS } : undefined,
  };
  const views = new Views();
  const watchers: Watcher[] = Array.from({ length: 30 }, () => ({ mayBeOld: true }));
  const read = async (watcher?: Watcher) => (await views.read('key', source, watcher)).body;
  /** Returns the different values that the watchers got in the last round. */
  const rounds = async (count: number) => {
    let values: unknown[] = [];
    for (let round = 0; round < count; round++) {
      state.now += ROUND_MS - (state.now % ROUND_MS);
      values = await Promise.all(watchers.map(read));
    }
    return [...new Set(values)];
  };
  return { state, watchers, read, rounds };
}

test('a view is computed once for all, and again only when its mark changes or is no longer trusted', async () => {
  const { state, rounds } = watched();
  expect(await rounds(10)).toEqual([0]);
  expect(state.computations).toBe(1);
  Object.assign(state, { value: 1, mark: 1 });
  expect(await rounds(1)).toEqual([1]);
  state.value = 2;
  expect(await rounds(19)).toEqual([1]);
  expect(await rounds(1)).toEqual([2]);
  expect(state.computations).toBe(3);
});

test.each([
  [0, 41],
  [150, 21],
  [700, 6],
])('in 41 rounds, a view with no mark that takes %i ms is computed %i times', async (costMs, computations) => {
  const { state, rounds } = watched({ hasMark: false, costMs });
  await rounds(41);
  expect(state.computations).toBe(computations);
});

test('an exact read brings its answer to the other watchers too', async () => {
  const { state, read, rounds } = watched();
  await rounds(1);
  state.value = 1;
  expect(await read()).toBe(1);
  state.value = 2;
  expect(await read({ mayBeOld: false })).toBe(2);
  expect(await rounds(1)).toEqual([2]);
});

test('neither a failure nor the answer before it is kept', async () => {
  const { state, rounds } = watched();
  await rounds(1);
  Object.assign(state, { fails: true, mark: 1 });
  await expect(rounds(1)).rejects.toThrow('down');
  Object.assign(state, { fails: false, mark: 0, value: 1 });
  expect(await rounds(1)).toEqual([1]);
});

test('a view is forgotten when its last watcher leaves', async () => {
  const { state, watchers, read, rounds } = watched();
  await rounds(1);
  state.value = 1;
  const [last, ...others] = watchers;
  for (const other of others) other.watched?.leave();
  expect(await read(last)).toBe(0);
  last?.watched?.leave();
  expect(await read({ mayBeOld: true })).toBe(1);
});

test('nobody gets the result of work that began before they asked', async () => {
  const coalescer = new Coalescer<number>();
  const ends: (() => void)[] = [];
  const ask = () => coalescer.run('key', () => new Promise((resolve) => ends.push(resolve.bind(null, ends.length))));
  const early = [ask(), ask()];
  while (ends.length < 1) await nextTurn();
  const late = [ask(), ask()];
  ends[0]?.();
  while (ends.length < 2) await nextTurn();
  ends[1]?.();
  expect(await Promise.all([...early, ...late])).toEqual([0, 0, 1, 1]);
});

test('look-ups that are asked together take one load, and each gets its own rows', async () => {
  const loads: number[][] = [];
  const load = async (keys: number[]) => {
    loads.push(keys);
    return [10, 11, 20];
  };
  const inTens = batched(load, (row) => Math.floor(row / 10));
  expect(await Promise.all([1, 2, 3, 1].map(inTens))).toEqual([[10, 11], [20], [], [10, 11]]);
  await inTens(2);
  expect(loads).toEqual([[1, 2, 3], [2]]);
});
