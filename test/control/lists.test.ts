import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/control/api/index.ts';
import type { ItemView } from '../../src/control/api/queue.ts';
import type { Context } from '../../tui/model/screen.ts';
import { AttemptsScreen } from '../../tui/screens/attempts.ts';
import { AuditScreen } from '../../tui/screens/audit.ts';
import { GradebookScreen } from '../../tui/screens/gradebook.ts';
import { GradesScreen } from '../../tui/screens/grades.ts';
import { HistoryScreen } from '../../tui/screens/history.ts';
import { JobClassesScreen } from '../../tui/screens/job-classes.ts';
import { JobsScreen } from '../../tui/screens/jobs.ts';
import { OutdatedScreen } from '../../tui/screens/outdated.ts';
import { ProblemsScreen } from '../../tui/screens/problems.ts';
import { QueueScreen } from '../../tui/screens/queue.ts';
import { RejudgeScreen, RejudgesScreen } from '../../tui/screens/rejudges.ts';
import { SchedulesScreen } from '../../tui/screens/schedules.ts';
import { WorkersScreen } from '../../tui/screens/workers.ts';
import { controlled } from '../helpers/control.ts';
import { ENGINES } from '../helpers/site.ts';
import { variedSite } from './varied-rows.ts';

test.each(ENGINES)('on %s lists are filtered by field', async (engine) => {
  const { site, call } = await controlled(engine);
  const problemId = await site.addProblem({ name: 'Tổng 1' });
  for (const wish of [{ user: 'lan' }, { user: 'an', problemId }, { user: 'an' }, { user: 'bao', extension: 'cpp' }])
    await site.submit(wish);
  const found = async (query: string) =>
    (await call(`GET /queue?${query}`)).body.items.map(({ submission }: ItemView) => submission);
  expect(await found('search=user:an')).toEqual([2, 3]);
  expect(await found('search=user:a')).toEqual([1, 2, 3, 4]);
  expect(await found('search=user:an+problem:1')).toEqual([3]);
  expect(await found('search=problem:tong')).toEqual([2]);
  expect(await found('search=lang:c')).toEqual([1, 2, 3]);
  expect(await found("search=verdict:')+user:'")).toEqual([]);
  expect(await found('sort=-student')).toEqual([1, 4, 2, 3]);
  expect((await call('GET /queue?sort=id;DROP')).body.error).toMatch(/^sort: must be one of/);
});

type Row = ReturnType<typeof JSON.parse>;

interface List {
  /** Those that order by the field of the same name. */
  sorts: string;
  /** The others, each with what it orders by. */
  derived?: Record<string, (row: Row) => unknown>;
  /** Those in which the rows need not differ. The console offers none of them. */
  alike?: string;
  screen?: { columns(): { sort?: string }[] };
}

const context = {} as Context;
const ABOUT = 'submission student username assignment problem language';
const numbered = (name: string, count: number, read: (row: Row, at: number) => unknown) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`${name}${at}`, (row: Row) => read(row, at)]));
const secondsIn = (text: string) =>
  text.split(' ').reduce((sum, part) => sum + Number.parseInt(part, 10) * { h: 3600, m: 60, s: 1 }[part.slice(-1)], 0);
const ofAuthors = (field: string) => (pair: Row) => pair.authors.map((author: Row) => author[field]).join(' ');

const LISTS: Record<string, List> = {
  '/queue': {
    sorts: `${ABOUT} id type`,
    derived: { age: ({ queuedAt }) => -queuedAt },
    screen: new QueueScreen(context),
  },
  '/history': {
    sorts: `${ABOUT} finishedAt verdict score waitMs`,
    derived: { runMs: ({ compileMs, runMs }) => compileMs + runMs },
    screen: new HistoryScreen(context),
  },
  '/submissions': { sorts: `${ABOUT} score verdict`, screen: new AttemptsScreen(context) },
  '/submissions/outdated': { sorts: `${ABOUT} score verdict`, screen: new OutdatedScreen(context, {}) },
  '/rejudges': {
    sorts: 'key id kind subject actor startedAt state done failed superseded staged stored undone higher lower',
    alike: 'left changedProblem',
    screen: new RejudgesScreen(context),
  },
  '/rejudges/{rejudge}': {
    sorts: ABOUT,
    derived: { before: ({ before }) => before.score, after: ({ after }) => after.score },
    screen: new RejudgeScreen(context, 1),
  },
  '/rejudges/{rejudge}/grades': { sorts: 'key username problem points newPoints', alike: 'assignment' },
  '/problems/health': {
    sorts: 'key id name submissions students solved latest costMs isPaused waiting trouble',
    derived: { solvedPercent: ({ solved, students }) => (students ? solved / students : null) },
    alike: 'outdated',
    screen: new ProblemsScreen(context),
  },
  '/problems/{problem}/solutions': {
    sorts: 'key name language',
    alike: 'state verdict failedTests result timeLimitMs neededMs suggestedLimitMs',
  },
  '/problems/{problem}/versions': { sorts: 'version at', derived: { changes: ({ changes }) => changes.join(' ') } },
  '/assignments/{assignment}/grades': {
    sorts: 'username name class submissions total pending',
    derived: numbered('points', 4, ({ points }, at) => points[at]),
    screen: new GradesScreen(context),
  },
  '/gradebook': {
    sorts: 'username name email class total',
    derived: numbered('points', 5, ({ points }, at) => points[at]),
    alike: 'points0 points2 points3 points4',
    screen: new GradebookScreen(context),
  },
  '/scoreboards/{assignment}': {
    sorts: '',
    derived: {
      ...numbered('column', 12, ({ cells }, at) => (cells[at] === '-' ? null : cells[at])),
      column7: ({ cells }) => secondsIn(cells[7]),
      username: ({ cells }) => cells[1],
      name: ({ cells }) => cells[2],
      class: ({ cells }) => cells[3],
    },
  },
  '/assignments/{assignment}/similar': {
    sorts: 'key similarity',
    derived: {
      name: ({ problem }) => problem,
      id: ({ problemId }) => problemId,
      username: ofAuthors('username'),
      student: ofAuthors('student'),
    },
    alike: 'lookedAt',
  },
  '/classes': { sorts: 'key id name members' },
  '/alerts': { sorts: 'key kind message problem', alike: 'test isDismissed' },
  '/audit': { sorts: 'doneAt actor outcome', screen: new AuditScreen(context) },
  '/workers': {
    sorts: 'key hostname daemonPid pid kind state item task memoryKb restarts',
    screen: new WorkersScreen(context),
  },
  '/jobs': {
    sorts: 'key id name args state attempts tries error createdAt dueAt finishedAt isParked holder waitsFor',
    alike: 'connection link progress',
    screen: new JobsScreen(context),
  },
  '/job-classes': {
    sorts: 'key name isPaused limits failed running waiting delayed expired done meanMs',
    screen: new JobClassesScreen(context),
  },
  '/schedules': {
    sorts: 'key name connection cron words paused nextAt',
    alike: 'timeZone lastRunAt',
    screen: new SchedulesScreen(context),
  },
};

const SORTED_BY_DATABASE = /^\/(queue|history|submissions|audit)|\{rejudge\}$/;

const keysOf = (rows: Row[]) => rows.map(({ key }) => key);
const words = (text = '') => text.split(' ').filter(Boolean);
const sortsOf = ({ sorts, derived = {}, alike }: List) =>
  new Set([...words(sorts), ...Object.keys(derived), ...words(alike)]);

/** As people expect: nothing first, numbers by size, and texts by the alphabet in any letter case. */
function compare(a: unknown, b: unknown): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  return String(a ?? '').localeCompare(String(b ?? ''), 'en', { numeric: true });
}

test('the table has every list that can be sorted, and every sort that the console offers', () => {
  const sortable = OPERATIONS.filter(({ input }) => 'sort' in input).map(({ path }) => path);
  expect(Object.keys(LISTS).sort()).toEqual(sortable.sort());
  for (const [path, list] of Object.entries(LISTS)) {
    const checked = [...sortsOf(list)].filter((sort) => !words(list.alike).includes(sort));
    const offered = list.screen?.columns().flatMap(({ sort }) => sort ?? []) ?? [];
    expect(checked, path).toEqual(expect.arrayContaining(offered));
  }
  const solved = new ProblemsScreen(context).columns().find(({ title }) => title === 'Solved');
  expect(solved?.sort, 'it shows a share, not a count').toBe('solvedPercent');
});

test.each(ENGINES)('on %s every sort of every list gives its order, both ways', async (engine) => {
  const call = await variedSite(engine, { hasJobs: engine === 'sqlite' });
  for (const [pattern, list] of Object.entries(LISTS)) {
    if (engine === 'mariadb' && !SORTED_BY_DATABASE.test(pattern)) continue;
    const path = pattern.replace('{assignment}', '2').replace(/\{\w+\}/, '1');
    const { error } = (await call(`GET ${path}?sort=wrong`)).body;
    expect.soft(new Set(error?.replace('sort: must be one of ', '').split(', ')), path).toEqual(sortsOf(list));
    for (const sort of sortsOf(list))
      for (const sign of ['', '-']) {
        const label = `${path}?sort=${sign}${sort}`;
        const { items = [], total } = (await call(`GET ${label}`)).body;
        const values = items.map(list.derived?.[sort] ?? ((row: Row) => row[sort] ?? null));
        expect.soft(values, label).toEqual(values.toSorted((a, b) => (sign ? compare(b, a) : compare(a, b))));
        expect.soft(items.length, label).toBe(total);
        if (sign && SORTED_BY_DATABASE.test(pattern)) {
          const window = (await call(`GET ${label}&offset=1&limit=2`)).body.items;
          expect.soft(keysOf(window), `a window of ${label}`).toEqual(keysOf(items.slice(1, 3)));
        }
        if (!words(list.alike).includes(sort))
          expect.soft(compare(values[0], values.at(-1)), `${label} needs rows that differ`).not.toBe(0);
      }
  }
});
