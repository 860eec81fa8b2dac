import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Console } from '../../tui/console.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const STATES = ['stuck', 'set-aside', 'waiting', 'waiting', 'waiting', 'waiting'];

/** The console's model on a line that records what it would change. */
function open() {
  const changes: string[] = [];
  const items = STATES.map((state, id) => ({ key: `${id}`, id, submission: id, state }));
  const status = { now: Date.now(), timeZone: process.env.TZ, limit: 2, waiting: 4, canRestore: true, alerts: [] };
  const link = {
    state: 'online',
    me: { permissions: ['view queue', 'manage queue'] },
    watch({ path }: { path: string }, { onBody }: { onBody: (body: object) => void }) {
      if (path === '/status') onBody(status);
      if (path.startsWith('/queue?')) queueMicrotask(() => onBody({ total: items.length, offset: 0, items }));
      return () => {};
    },
    async send({ method, path }: { method: string; path: string }) {
      if (method !== 'GET') changes.push(path);
      return { message: 'Done', count: 4 };
    },
  };
  const quit = () => void changes.push('quit');
  const model = new Console({ link: link as never, isReadOnly: false, changed() {}, quit });
  /** Each argument arrives in one read. */
  const type = async (gapMs: number, ...reads: (string | string[])[]) => {
    for (const read of reads) {
      await vi.advanceTimersByTimeAsync(gapMs);
      model.press([...read]);
    }
    await vi.advanceTimersByTimeAsync(1000);
  };
  const cursor = () => (model.navigation.screens[0] as unknown as { list: { cursor: number } }).list.cursor;
  return { model, changes, type, cursor };
}

const NAMES = 'duy Duy huy uyen dylan cody phuc quang dep hiep rudy Eddy wendy zoe help Eyal Nguyễn';

test.each(`${NAMES} sv-01 k17- 21520-1 c++ dap ap`.split(' '))(
  'typing %s, at any usual pace or all at once, changes nothing',
  async (name) => {
    for (const gapMs of [0, 30, 120, 280]) {
      const { changes, type } = open();
      await type(gapMs, ...name);
      await type(gapMs, name);
      expect([gapMs, changes]).toEqual([gapMs, []]);
    }
  },
);

test('a word so slow that its first letter acted is not said to have changed nothing', async () => {
  const { model, changes, type } = open();
  await type(350, ...'phuc');
  expect([changes.length, model.message?.text]).toEqual([1, expect.stringMatching(/^✓/)]);
});

test('no burst of characters changes anything, whatever is on the screen', async () => {
  const key = fc.constantFrom(...'dufrEzpwyq+-4jk /x', 'enter', 'tab');
  const burst = fc
    .array(key, { minLength: 2, maxLength: 8 })
    .filter((keys) => keys.filter((each) => each.length === 1).length > 1);
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('j', 'd', 'E', '/'),
      fc.array(burst, { minLength: 1, maxLength: 3 }),
      async (first, bursts) => {
        const { changes, type } = open();
        await type(2000, first, ...bursts);
        expect(changes).toEqual([]);
      },
    ),
    { seed: 11, numRuns: 500 },
  );
});

test.each(['x', 'j', 'd', '3', 'enter', 'down', 'tab'])('%s cancels a question, and does nothing else', async (key) => {
  const { model, changes, type, cursor } = open();
  await type(2000, 'd', [key]);
  expect([model.asking, model.navigation.tab, cursor()]).toEqual([undefined, 0, 0]);
  await type(2000, 'y');
  expect(changes).toEqual([]);
});

test('a quick operator loses no key', async () => {
  const { model, changes, type, cursor } = open();
  await type(50, 'jj', ['down', 'down'], 'kd', 'y', 'j', 'f', 'y', '+', '+', 'p');
  expect([changes, cursor()]).toEqual([
    ['/queue/remove', '/queue/force/4', '/queue/limit', '/queue/limit', '/queue/pause'],
    4,
  ]);
  await type(50, [...'/duy', 'enter'], 'q');
  expect([model.screen, changes.at(-1)]).toMatchObject([{ search: 'duy' }, 'quit']);
});
