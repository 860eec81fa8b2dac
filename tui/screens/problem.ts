import type { ProblemHealth } from '../../src/control/api/health.ts';
import { request } from '../../src/control/request.ts';
import { healthLines, testBarLines } from '../../src/control/wording/health.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Action, Context, Screen, ViewKey } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { AnswerScreen } from './answer.ts';
import { CheckerScreen } from './checker.ts';
import { LimitsScreen } from './limits.ts';
import { takeBackAction } from './mend-actions.ts';
import { Panes } from './panes.ts';
import { problemActions } from './problem-actions.ts';
import { solutionsKey } from './solutions.ts';
import { versionsKey } from './versions.ts';

const KEYS = 'Enter opens a test, l the limits, and c the checker.';

function toneOf(line: string): Tone | undefined {
  if (line.startsWith('! ') || line.endsWith('SUSPECT')) return 'bad';
  if (line === KEYS) return 'dim';
  return /^ *Test +Passed/.test(line) ? 'bold' : undefined;
}

export class ProblemScreen extends Panes<ProblemHealth> {
  readonly keepsToAssignment = true;
  readonly panes = [new Pager('Health', { toneOf })];

  constructor(
    context: Context,
    private readonly id: number,
  ) {
    super(context, request('GET /problems/{problem}/health', { problem: id }));
  }

  get title(): string {
    return `Problem ${this.id}${this.body ? `: ${this.body.name}` : ''}`;
  }

  protected textsOf(health: ProblemHealth): string[] {
    const pager = this.panes[0] as Pager;
    const above = [...healthLines(health).map(printable), KEYS, ''];
    const firstSuspect = health.tests.findIndex(({ suspect }) => suspect);
    pager.offer(above.length + 1, health.tests.length, pager.chosen ?? firstSuspect);
    return [[...above, ...testBarLines(health)].join('\n')];
  }

  detail(): Screen | undefined {
    const test = this.body?.tests[this.panes[0]?.chosen ?? -1];
    return test && screenOfTest(this.context, this.id, test.number);
  }

  override viewKeys(): ViewKey[] {
    const { context, id } = this;
    const opening = (key: string, label: string, help: string, screen: () => Screen): ViewKey => ({
      keys: [key],
      hint: key,
      label,
      help,
      press: () => context.open(screen()),
    });
    return [
      opening('l', 'limits', "Show or change each language's limits", () => new LimitsScreen(context, id)),
      opening('c', 'checker', 'Show or edit the checker', () => new CheckerScreen(context, id)),
      versionsKey(context, id),
      solutionsKey(context, id),
    ];
  }

  override actions(): Action[] {
    const { body, context, id } = this;
    return [...problemActions(context, id, body?.isPaused), takeBackAction(context, id, Boolean(body?.outdated))];
  }
}

export const screenOfTest = (context: Context, problem: number, test: number): Screen =>
  new AnswerScreen(context, problem, test, () => new ProblemScreen(context, problem));

/** Where a cause is mended. */
export function screenOfCause(context: Context, problem: number, cause: string, test: number | undefined): Screen {
  if (cause === 'limit') return new LimitsScreen(context, problem);
  if (cause === 'checker') return new CheckerScreen(context, problem);
  return test === undefined ? new ProblemScreen(context, problem) : screenOfTest(context, problem, test);
}
