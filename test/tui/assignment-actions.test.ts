import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ActionFlow } from '../../tui/model/action-flow.ts';
import type { Action, Context, Screen } from '../../tui/model/screen.ts';
import { Typing } from '../../tui/model/typing.ts';
import { AssignmentTable } from '../../tui/screens/assignment-table.ts';
import { Panes } from '../../tui/screens/panes.ts';
import { PointsTable } from '../../tui/screens/points-table.ts';
import { siteActions } from '../../tui/screens/site-actions.ts';
import { SourcesScreen } from '../../tui/screens/sources.ts';
import { Table } from '../../tui/screens/table.ts';

// Every screen and every action, with an assignment chosen. assignment.test.ts and control/within.test.ts show that
// those listed here do keep to it. All others must say that they do not.

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const KEEPING_SCREENS =
  'Alerts Attempts Compare Grades History Outdated Problem Problems Queue Rejudge Rejudged Rejudges Scoreboard Similar SimilarPair Submission Test';
const KEEPING_ACTIONS: Record<string, string> = {
  Alerts: 'r',
  Answer: 'r',
  Checker: 'r',
  Limits: 'r',
  Attempts: 'r',
  Grades: 'ed',
  History: 'r',
  Outdated: 'r',
  Problem: 'r',
  Problems: 'r',
  Queue: 'ufrdEz',
  Rejudge: 'rAUzd',
  Rejudges: 'rAUzd',
  Similar: 'cwm',
  SimilarPair: 'm',
  Submission: 'ufrd',
  Versions: 'r',
  anywhere: 'R',
};

const context = { link: { within: 1 }, status: () => undefined, alerts: () => [] } as unknown as Context;
const ABSTRACT: unknown[] = [AssignmentTable, PointsTable, SourcesScreen];
const SCREENS = Object.values(import.meta.glob<object>('../../tui/screens/*.ts', { eager: true }))
  .flatMap((module) => Object.values(module))
  .filter((each) => (each.prototype instanceof Table || each.prototype instanceof Panes) && !ABSTRACT.includes(each))
  .map((Each): [string, Screen] => [
    Each.name.replace(/Screen$/, ''),
    new Each(context, Each.name === 'JobScreen' ? { connection: 'database', id: '1' } : 1, 1),
  ]);
const ACTIONS = [...SCREENS.map(([name, screen]) => [name, screen.actions()]), ['anywhere', siteActions(context)]] as [
  string,
  Action[],
][];

/** What the operator reads if the action asks first, and if it does not. */
async function wordsOf(action: Action, isChosen: boolean) {
  const flow = new ActionFlow({
    typing: new Typing(),
    screen: () => ({}) as Screen,
    whyDisabled: () => undefined,
    hasChosenAssignment: () => isChosen,
    press() {},
    changed() {},
  });
  const run = async () => 'Done';
  for (const plan of [{ run }, { run, question: { title: 'Sure?', lines: [] } }]) {
    await flow.begin({ ...action, plan: () => plan }, { isBurst: false, isLetter: false });
    await vi.advanceTimersByTimeAsync(0);
  }
  return [flow.asking?.plan.question.lines.join(), flow.message?.text];
}

test('the header calls every other screen one of all assignments', () => {
  const keeping = SCREENS.filter(([, screen]) => screen.keepsToAssignment).map(([name]) => name);
  expect(keeping.sort().join(' ')).toBe(KEEPING_SCREENS);
});

test.each(ACTIONS.filter(([, actions]) => actions.length > 0))(
  'each action of %s keeps to the assignment, or says that it does not',
  async (name, actions) => {
    const silent = ['', '✓ Done'];
    const saysSo = ['This holds for all assignments, not only for the chosen one.', '✓ For all assignments: Done'];
    for (const action of actions) {
      const keeps = [...(KEEPING_ACTIONS[name] ?? '')].includes(action.key);
      expect.soft(await wordsOf(action, true), action.help).toEqual(keeps ? silent : saysSo);
      expect.soft(await wordsOf(action, false), action.help).toEqual(silent);
    }
  },
);
