import type { AnswerSource, AnswerView, Mend } from '../../src/control/api/mending.ts';
import { request } from '../../src/control/request.ts';
import { excerptText } from '../../src/control/wording/evidence.ts';
import { groupLines } from '../../src/control/wording/health.ts';
import { answerLines } from '../../src/control/wording/mending.ts';
import { Pager } from '../model/pager.ts';
import { howToRejudge } from '../model/rights.ts';
import type { Action, Context, Plan, Screen, Subject, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { hasAlert } from './has-alert.ts';
import { afterMend, FileEditor, mendAction, outdatedNotice, planMend, takeBackAction } from './mend-actions.ts';
import { Panes } from './panes.ts';
import { problemActions } from './problem-actions.ts';
import { toneOfDifference } from './test.ts';
import { versionsKey } from './versions.ts';

type Answers = Extract<Mend, { part: 'answers' }>['answers'];

const LINES_IN_SUMMARY = 8;
const INPUT_PANE = 1;

const blames = (view: AnswerView | undefined, cause: string): boolean =>
  view?.diagnoses.some((each) => each.cause === cause) ?? false;

function outputOfStudents({ common, groups }: AnswerView): string {
  if (common) return excerptText(common.output);
  if (groups.length === 0) return 'No student has run on this test as it is now.';
  return ['No output is shown here.', ...groupLines(groups)].join('\n');
}

/** One test of a problem as it is now, where it is mended or dropped. */
export class AnswerScreen extends Panes<AnswerView> {
  readonly title: string;
  readonly panes = [
    new Pager('Difference', { toneOf: toneOfDifference }),
    ...['Input', 'Answer', "Students' output", "Solution's output"].map(
      (title) => new Pager(title, { numbered: true }),
    ),
  ];
  readonly #editors: Record<'input' | 'answer', FileEditor>;

  constructor(
    context: Context,
    private readonly problem: number,
    private readonly number: number,
    /** Where to go once the test is dropped. */
    private readonly afterDrop: () => Screen,
  ) {
    super(context, request('GET /problems/{problem}/tests/{test}', { problem, test: number }));
    this.title = `Problem ${problem}, test ${number}`;
    this.#editors = { input: new FileEditor(context, problem), answer: new FileEditor(context, problem) };
  }

  protected textsOf(view: AnswerView, earlier: AnswerView | undefined): string[] {
    const { input, expected, solution } = view;
    if (!earlier && blames(view, 'input')) this.focus = INPUT_PANE;
    return [
      answerLines(view, LINES_IN_SUMMARY).join('\n'),
      excerptText(input),
      excerptText(expected),
      outputOfStudents(view),
      solution ? excerptText(solution.output) : 'No solution of yours has run on this test as it is now.',
    ];
  }

  /** What `e` edits. The other panes all show the answer, or what might replace it. */
  get #side(): 'input' | 'answer' {
    return this.focus === INPUT_PANE ? 'input' : 'answer';
  }

  #advice({ whyReadOnly, whyNotTaken, solution }: AnswerView): string {
    if (whyReadOnly) return "Tell the problem's maker, or an admin.";
    if (blames(this.body, 'input'))
      return this.#side === 'input' ? 'e edits this input; x drops the test.' : 'Tab to Input; e then edits it.';
    if (solution?.mayBeTaken) return 'If your solution is right, s takes its output.';
    return whyNotTaken ? 'e edits the answer; x drops the test.' : 'If the students are right, t takes their output.';
  }

  override heading(): Span[] {
    const { body, context, problem } = this;
    const { notice } = this.#editors[this.#side];
    if (notice) return notice;
    if (body?.isSuspect) return [[' SUSPECT ', 'alarm'], ` ${this.#advice(body)}`];
    if (body?.solution?.mayBeTaken && !body.whyReadOnly) return [[this.#advice(body), 'notice']];
    if (hasAlert(context, 'mended', problem, this.number))
      return [[`The answer has changed. ${howToRejudge(context.link)}.`, 'notice']];
    return outdatedNotice(context, problem) ?? [];
  }

  override viewKeys(): ViewKey[] {
    return [...super.viewKeys(), versionsKey(this.context, this.problem)];
  }

  subject(): Subject {
    return { problemId: this.problem };
  }

  /** With `withOthers`, also for the other tests for which the same source is on offer. */
  async #planTake(source: 'students' | 'solution', { withOthers = true } = {}): Promise<Plan | string> {
    const { body, context, problem, number: test } = this;
    if (!body) return 'The test is not shown yet';
    if (source === 'students' && body.whyNotTaken) return body.whyNotTaken;
    if (source === 'solution' && !body.solution) return 'No solution of yours has run on this test as it is now';
    const own: AnswerSource =
      source === 'students' ? { fromSubmission: body.common?.submission } : { fromSolution: body.solution?.name };
    const offered: Answers = withOthers
      ? (await context.link.send(request('GET /problems/{problem}/answers', { problem })))[source]
      : [];
    const answers = offered.some((each) => each.test === test) ? offered : [{ test, ...own }];
    const changed = answers.length > 1 ? `${answers.length} answers are` : `The answer of test ${test} is`;
    const done = (): string => afterMend(context, `${changed} changed`);
    return planMend(context, { problem, mend: { part: 'answers', answers }, done });
  }

  async #planEdit(): Promise<Plan | string> {
    const { problem, number: test } = this;
    const side = this.#side;
    const file = await this.context.link.send(
      request(`GET /problems/{problem}/tests/{test}/${side}`, { problem, test }),
    );
    const name = `${side === 'input' ? 'input' : 'output'}${test}.txt`;
    return this.#editors[side].plan({ ...file, name }, `The ${side} of test ${test}`, (content) =>
      side === 'input' ? { part: 'input', test, content } : { part: 'answers', answers: [{ test, content }] },
    );
  }

  #planDrop(): Promise<Plan> {
    const { context, problem, number: test, afterDrop } = this;
    const done = (): string => {
      // This number now belongs to another test, or to none.
      context.replace(afterDrop());
      return afterMend(context, `Dropped test ${test}; any later ones moved`);
    };
    return planMend(context, { problem, mend: { part: 'drop', test }, done });
  }

  /** Release 0.2.0 kept the answers that it replaced, but no versions. */
  async #planEarlierAnswer(): Promise<Plan | string> {
    const { link } = this.context;
    const named = { problem: this.problem, test: this.number };
    const { lines, version } = await link.send(request('GET /problems/{problem}/tests/{test}/restore', named));
    return {
      question: { title: `Put back the earlier answer of test ${named.test}?`, lines },
      run: async () => {
        await link.send(request('POST /problems/{problem}/tests/{test}/restore', { ...named, replaces: version }));
        return afterMend(this.context, `The answer of test ${named.test} is changed`);
      },
    };
  }

  override actions(): Action[] {
    const { body, context, problem } = this;
    const own: Action[] = [
      {
        key: 't',
        label: 'take',
        name: "take the students' output as the answer",
        help: "Take the students' output as the answer, for all suspect answers",
        applies: body?.whyNotTaken === null,
        plan: () => this.#planTake('students'),
      },
      {
        key: 's',
        label: "take solution's",
        name: "take your solution's output as the answer",
        help: "Take your solution's output, for all tests that it fails",
        applies: body?.solution?.mayBeTaken ?? false,
        plan: () => this.#planTake('solution'),
      },
      {
        key: 'T',
        label: 'take for this test only',
        help: "For this test only, take the solution's output, or the students'",
        applies: false,
        plan: () => this.#planTake(body?.solution?.mayBeTaken ? 'solution' : 'students', { withOthers: false }),
      },
      {
        key: 'e',
        label: `edit ${this.#side}`,
        name: `edit the ${this.#side}`,
        help: 'Edit in your editor: the input on its pane, and else the answer',
        applies: true,
        isAloneOnly: true,
        plan: () => this.#planEdit(),
      },
      {
        key: 'x',
        label: 'drop',
        name: 'drop the test',
        help: 'Drop the test. Later tests move up',
        applies: true,
        plan: () => this.#planDrop(),
      },
    ];
    return [
      ...own.map((action) => mendAction(body?.whyReadOnly, action)),
      ...problemActions(context, problem),
      takeBackAction(context, problem, body?.whyReadOnly === null, () => this.#planEarlierAnswer()),
    ];
  }
}
