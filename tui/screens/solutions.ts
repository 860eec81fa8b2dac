import type { SolutionView } from '../../src/control/api/solutions.ts';
import type { SubmissionDetail } from '../../src/control/api/submissions.ts';
import { request } from '../../src/control/request.ts';
import { limitAdvice, solutionResult } from '../../src/control/wording/solutions.ts';
import { formatMs } from '../../src/support/durations.ts';
import { toCleanBytes } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import { post } from '../model/plans.ts';
import { AS_TEACHER } from '../model/rights.ts';
import type { Action, Column, Context, Plan, Screen, Subject, ViewKey } from '../model/screen.ts';
import type { Span, Tone } from '../text.ts';
import { Panes } from './panes.ts';
import { Table } from './table.ts';

function toneOf({ state, verdict }: SolutionView): Tone {
  if (state === 'waiting') return 'notice';
  return verdict === 'Accepted' ? 'good' : 'bad';
}

class SourceScreen extends Panes<{ source: string }> {
  readonly title: string;
  readonly panes = [new Pager('Source', { numbered: true })];

  constructor(context: Context, problem: number, name: string) {
    super(context, request('GET /problems/{problem}/solutions/{name}', { problem, name }));
    this.title = `Solution ${name} of problem ${problem}`;
  }

  protected textsOf({ source }: { source: string }): string[] {
    return [toCleanBytes(Buffer.from(source, 'base64')).toString()];
  }
}

export class SolutionsScreen extends Table<SolutionView> {
  readonly title: string;
  readonly ifEmpty: string;

  constructor(
    context: Context,
    private readonly problem: number,
  ) {
    super(context, (query) => request('GET /problems/{problem}/solutions', { ...query, problem }));
    this.title = `Solutions of problem ${problem}`;
    this.ifEmpty = `None. Press I on a right submission, or run: wecode problem solution ${problem} FILE`;
  }

  columns(): Column<SolutionView>[] {
    return [
      { title: 'Name', cell: (row) => row.name, least: 12 },
      { title: 'Slowest', cell: (row) => formatMs(row.neededMs), alignRight: true },
      { title: 'Limit', cell: (row) => formatMs(row.timeLimitMs), alignRight: true },
      { title: 'Suggested', cell: (row) => formatMs(row.suggestedLimitMs), alignRight: true },
      { title: 'Result', cell: (row): Span => [solutionResult(row), toneOf(row)], least: 20 },
    ];
  }

  noteOn(row: SolutionView): string {
    return limitAdvice(row) ?? solutionResult(row);
  }

  detailOf({ name }: SolutionView): Screen {
    return new SourceScreen(this.context, this.problem, name);
  }

  override subject(): Subject {
    return { problemId: this.problem };
  }

  override actions(): Action[] {
    const { problem, context } = this;
    const name = this.list.selected?.name;
    const plan = (): Plan | string =>
      name === undefined
        ? 'There is no solution'
        : {
            ...post(context.link, request('DELETE /problems/{problem}/solutions/{name}', { problem, name })),
            question: { title: `Remove the solution ${name}?`, lines: ['No copy is kept. No grade changes.'] },
          };
    return [
      { key: 'd', needs: AS_TEACHER, label: 'remove', help: 'Remove the solution', applies: name !== undefined, plan },
    ];
  }
}

/** `problem` is undefined while none is selected. */
export function solutionsKey(context: Context, problem: number | undefined): ViewKey {
  return {
    keys: ['I'],
    hint: 'I',
    label: 'solutions',
    name: "solutions: the instructors' own",
    help: "List the instructors' solutions, with their results and times",
    isBound: problem !== undefined,
    press: () => problem !== undefined && context.open(new SolutionsScreen(context, problem)),
  };
}

export function takeAsSolutionAction(context: Context, detail: SubmissionDetail | undefined): Action {
  const problem = detail?.problemId;
  const plan = (): Plan | string => {
    if (!detail || typeof problem !== 'number') return 'There is no submission';
    const made = request('PUT /problems/{problem}/solution', { problem, fromSubmission: detail.submission });
    return {
      question: {
        title: `Take submission ${detail.submission} as a solution of problem ${problem}?`,
        lines: ['Read its source first: the tests that it passes are no longer suspect.', 'No grade changes.'],
      },
      async run() {
        const { message } = await context.link.send(made);
        context.open(new SolutionsScreen(context, problem));
        return message;
      },
    };
  };
  return {
    key: 'I',
    needs: AS_TEACHER,
    label: 'solution',
    name: 'take the submission as a solution',
    help: 'Take it as a solution, which settles doubts about the tests',
    applies: typeof detail?.source === 'string',
    plan,
  };
}
