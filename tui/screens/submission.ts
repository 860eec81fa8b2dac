import type { SubmissionDetail } from '../../src/control/api/submissions.ts';
import { request } from '../../src/control/request.ts';
import { whyOutdated } from '../../src/control/wording/outdated.ts';
import {
  describeOutcome,
  explainPoints,
  formatPoints,
  groupRows,
  testRows,
} from '../../src/control/wording/results.ts';
import { formatTable } from '../../src/support/table.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Action, Context, Screen, Subject } from '../model/screen.ts';
import type { Span, Tone } from '../text.ts';
import { itemActions, rejudgeAction } from './item-actions.ts';
import { isOutdated, markIf } from './outdated-marks.ts';
import { Panes } from './panes.ts';
import { takeAsSolutionAction } from './solutions.ts';
import { TestScreen } from './test.ts';

function toneOf(line: string): Tone | undefined {
  if (line.startsWith('* Out of date')) return 'notice';
  if (/^(It was .* late|By the assignment's|The assignment's)/.test(line)) return 'notice';
  if (/^ *(Test +Verdict|Group +Tests)/.test(line)) return 'bold';
  // The first such word, since a validator's message after the verdict may hold another.
  const [word] = /ACCEPT|WRONG|Exceeded|Killed|[Ee]rror/.exec(line) ?? [];
  if (!word) return undefined;
  return word === 'ACCEPT' ? 'good' : 'bad';
}

export class SubmissionScreen extends Panes<SubmissionDetail> {
  readonly keepsToAssignment = true;
  readonly title: string;
  readonly panes = [
    new Pager('Result', { toneOf }),
    new Pager('Log', { follows: true, toneOf }),
    new Pager('Source', { numbered: true }),
  ];

  constructor(context: Context, id: number, isRunning = false) {
    super(context, request('GET /submissions/{submission}', { submission: id }));
    this.title = `Submission ${id}`;
    this.focus = isRunning ? 1 : 0;
  }

  protected textsOf(detail: SubmissionDetail): string[] {
    const { tests, groups, compilerOutput, log, source, item, withheld } = detail;
    const result = tests.length > 0 ? formatTable(testRows(detail)) : (withheld ?? compilerOutput) || 'No result yet.';
    const why = whyOutdated(detail);
    const above = [
      why && printable(`* ${why}`),
      detail.points && explainPoints(detail.points),
      item?.reason && printable(item.reason),
      groups && formatTable(groupRows(groups)),
    ]
      .flatMap((part) => (part ? `${part}\n\n` : []))
      .join('');
    this.#offerTests(detail, above.split('\n').length);
    return [above + result, (withheld ?? log) || 'No log yet.', withheld ?? source ?? 'The source file is missing.'];
  }

  /** The cursor begins on the first test that failed. */
  #offerTests({ tests }: SubmissionDetail, first: number): void {
    const pager = this.panes[0] as Pager;
    const failed = tests.findIndex(({ verdict }) => verdict !== 'ACCEPT');
    pager.offer(first, tests.length, pager.chosen ?? failed);
  }

  subject(): Subject | undefined {
    return this.body;
  }

  detail(): Screen | undefined {
    const chosen = this.panes[0]?.chosen;
    const body = this.body;
    if (chosen === undefined || !body || this.focus !== 0) return undefined;
    const numbers = body.tests.map(({ name }) => Number(name));
    const number = numbers[chosen] ?? Number.NaN;
    return Number.isInteger(number) ? new TestScreen(this.context, body.submission, number, numbers) : undefined;
  }

  override heading(): Span[] {
    if (!this.body) return [];
    const { student, username, assignment, problem, language, item, score, points } = this.body;
    const outcome: Span = item
      ? [item.progress ?? item.state, 'notice']
      : markIf(isOutdated(this.body), [describeOutcome(this.body), score === 10_000 ? 'good' : 'bad']);
    return [
      outcome,
      points && !item ? [`  ${formatPoints(points)} points`, explainPoints(points) ? 'notice' : 'bold'] : '',
      `  ${student ?? '-'} (${username ?? '-'}) · ${assignment ?? '-'} · ${problem ?? '-'} · ${language ?? '-'}`,
    ];
  }

  override actions(): Action[] {
    const { link } = this.context;
    const item = this.body?.item;
    return [
      ...itemActions(link, item ? [item] : []).map((action) => ({ ...action, isBound: Boolean(item) })),
      { ...rejudgeAction(link, this.body ? [this.body] : []), isBound: !item, applies: this.body?.withheld === null },
      takeAsSolutionAction(this.context, this.body),
    ];
  }
}
