import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Console } from '../../tui/console.ts';
import type { Context, PanesScreen, Screen } from '../../tui/model/screen.ts';
import { AnswerScreen } from '../../tui/screens/answer.ts';
import { AssignmentTable } from '../../tui/screens/assignment-table.ts';
import { Panes } from '../../tui/screens/panes.ts';
import { PointsTable } from '../../tui/screens/points-table.ts';
import { SourcesScreen } from '../../tui/screens/sources.ts';
import { Table } from '../../tui/screens/table.ts';
import { partsOf, widthOf } from '../../tui/text.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

type ScreenClass = new (context: Context, ...ids: unknown[]) => Screen;

/** Found in the folder, so that a new screen is tested without being named here. */
const SCREENS = Object.values(import.meta.glob<object>('../../tui/screens/*.ts', { eager: true }))
  .flatMap((module) => Object.values(module))
  .filter((each) => each.prototype instanceof Table || each.prototype instanceof Panes)
  .filter((each) => ![AssignmentTable, PointsTable, SourcesScreen].includes(each))
  .map((each: ScreenClass) => [each.name, each] as const);

const create = (Each: ScreenClass, context: Context) =>
  new Each(context, Each.name === 'JobScreen' ? { connection: 'database', id: '1' } : 1, 1);

const NAMES: Record<string, string> = {
  ' ': 'Space',
  enter: 'Enter',
  escape: 'Esc',
  tab: 'Tab',
  backtab: 'Shift-Tab',
  up: '↑',
  down: '↓',
  left: '←',
  right: '→',
  pageup: 'PgUp',
  pagedown: 'PgDn',
  home: 'Home',
  end: 'End',
  backspace: 'Backspace',
  ...Object.fromEntries([...'abcdefghijklmnopqrstuvwxyz'].map((key) => [`ctrl-${key}`, `Ctrl-${key.toUpperCase()}`])),
};

/** A console whose queue has items, and whose other screens get no answer. */
function open(permissions = ['view queue', 'manage queue', 'manage site']) {
  const effects: string[] = [];
  const items = Array.from({ length: 5 }, (_, id) => ({
    key: `${id}`,
    id,
    submission: id,
    state: 'held',
    username: 'an',
    problemId: 1,
  }));
  const status = { now: Date.now(), timeZone: process.env.TZ, limit: 2, waiting: 4, alerts: [] };
  const link = {
    state: 'online',
    me: { permissions },
    watch({ path }: { path: string }, { onBody }: { onBody: (body: object) => void }) {
      if (path === '/status') onBody(status);
      if (path.startsWith('/queue?')) queueMicrotask(() => onBody({ total: items.length, offset: 0, items }));
      return () => {};
    },
    async send({ path }: { path: string }) {
      effects.push(path);
      return { message: 'Done' };
    },
  };
  const quit = () => void effects.push('quit');
  const model = new Console({ link: link as never, isReadOnly: false, changed() {}, quit });
  return { model, effects, context: { link, status: () => status, alerts: () => [] } as unknown as Context };
}

/** The help's sections after its introduction, each a heading and its lines. */
function helpOf(model: Console): string[][] {
  model.press(['?']);
  const rows = (model.screen as PanesScreen).panes[0]?.view(1000, 1000) ?? [];
  const text = rows.map((spans) => spans.map((span) => partsOf(span)[0]).join('')).join('\n');
  return text
    .split(/\n(?! )/)
    .slice(1)
    .map((section) => section.split('\n'));
}

function mentions(line: string, key: string): boolean {
  return line
    .replace('←→', '← →')
    .split(/[ ()]+/)
    .includes(NAMES[key] ?? key);
}

test.each(SCREENS)(
  'every key of %s is in the help: first when asked there, and also when asked elsewhere',
  (_, Each) => {
    const { model, context } = open();
    const screen = create(Each, context);
    const bindings = [...screen.actions().map(({ key, help }) => ({ keys: [key], help })), ...screen.viewKeys()];
    const missingFrom = (lines: string[] = []) =>
      bindings.flatMap(({ keys, help }) =>
        keys.filter((key) => !lines.some((line) => line.includes(help) && mentions(line, key))),
      );
    model.navigation.open(screen);
    const [first = []] = helpOf(model);
    expect(missingFrom(first)).toEqual([]);

    model.press(['3']);
    expect(missingFrom(helpOf(model).find(([heading]) => heading === first[0]))).toEqual([]);
  },
);

test('every key that does anything on the queue is in the help', async () => {
  const characters = Array.from({ length: 94 }, (_, at) => String.fromCharCode(33 + at));
  const active: string[] = [];
  for (const key of [...characters, ...Object.keys(NAMES)]) {
    const { model, effects } = open();
    await vi.advanceTimersByTimeAsync(1000);
    model.press(['down', 'down']);
    const state = () => {
      const { screen, isModal } = model;
      return JSON.stringify([screen.title, isModal, effects, 'list' in screen && [screen.list.cursor, screen.sort]]);
    };
    const before = state();
    model.press([key]);
    await vi.advanceTimersByTimeAsync(1000);
    if (state() !== before) active.push(key);
  }
  expect(active).toEqual(expect.arrayContaining([...'u+qS!:2', 'pagedown']));
  const lines = helpOf(open().model).slice(0, 3).flat();
  // The help writes the screens' digits as 1-9.
  expect(active.filter((key) => !/^[1-9]$/.test(key) && !lines.some((line) => mentions(line, key)))).toEqual([]);
});

test('the help fits 80 columns, and ends with the states and the mouse', () => {
  const sections = helpOf(open().model);
  // A pane has a margin of one column on each side.
  expect(sections.flat().filter((line) => widthOf(line) > 78)).toEqual([]);
  expect(sections.map(([heading]) => heading).slice(-2)).toEqual(['States', 'The mouse']);
});

test("a viewer's help names no key that acts", () => {
  const { model, context } = open(['view queue']);
  const actions = SCREENS.flatMap(([, Each]) => create(Each, context).actions());
  const text = helpOf(model).flat().join('\n');
  expect(actions.filter(({ help }) => text.includes(help))).toEqual([]);
  expect(text).not.toMatch(/r stages|then [rp]$/m);
  expect(text).toContain("List the problem's versions");
});

test('a key that a screen has only in some states means the usual thing in the others', async () => {
  const { model, effects } = open();
  for (const key of ['a', 'p']) {
    model.press([key]);
    await vi.advanceTimersByTimeAsync(1000);
  }
  expect(effects).toEqual(['/queue/pause']);
});

test('a role that may edit no answer is told so before an editor opens', async () => {
  const { model, effects, context } = open(['view queue', 'manage queue']);
  model.navigation.open(new AnswerScreen(context, 1, 1));
  model.press(['e']);
  await vi.advanceTimersByTimeAsync(1000);
  expect(model.message?.text).toBe('Nothing was done: your role may not do that; ask an admin');
  expect(effects).toEqual([]);
});
