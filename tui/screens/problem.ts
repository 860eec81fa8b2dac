import type { ProblemHealth } from '../../src/control/api/health.ts';
import { healthLines, testBarLines } from '../../src/control/health-wording.ts';
import { request } from '../../src/control/request.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Action, Context, Screen, ViewKey } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { AnswerScreen } from './answer.ts';
import { Panes } from './panes.ts';
import { problemActions } from './problem-actions.ts';
import { solutionsKey } from './solutions.ts';
import { versionsKey } from './versions.ts';

function toneOf(line: string): Tone | undefined {
  if (line.startsWith('! ') || line.endsWith('SUSPECT')) return 'bad';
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
    const [pager, above] = [this.panes[0] as Pager, [...healthLines(health).map(printable), '']];
    pager.offer(
      above.length + 1,
      health.tests.length,
      pager.chosen ??
        Math.max(
          0,
          health.tests.findIndex(({ suspect }) => suspect),
        ),
    );
    return [[...above, ...testBarLines(health)].join('\n')];
  }

  detail(): Screen | undefined {
    const test = this.body?.tests[this.panes[0]?.chosen ?? -1];
    return test && new AnswerScreen(this.context, this.id, test.number);
  }

  override viewKeys(): ViewKey[] {
    return [versionsKey(this.context, this.id), solutionsKey(this.context, this.id)];
  }

  override actions(): Action[] {
    return problemActions(this.context, this.id, this.body?.isPaused);
  }
}
