import type { AnswerView } from '../../src/control/api/mending.ts';
import { PERMISSION } from '../../src/control/constants.ts';
import { excerptText } from '../../src/control/evidence-wording.ts';
import { answerLines, editLines } from '../../src/control/mending-wording.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { editText } from '../../src/support/editor.ts';
import { Pager } from '../model/pager.ts';
import { howToRejudge } from '../model/rights.ts';
import type { Action, Context, Plan, Subject, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { hasAlert } from './has-alert.ts';
import { Panes } from './panes.ts';
import { problemActions } from './problem-actions.ts';
import { toneOfDifference } from './test.ts';
import { versionsKey } from './versions.ts';

const LINES_IN_SUMMARY = 8;
/** An instructor may change the problems that they made. */
const TO_EDIT = [PERMISSION.manageSite, PERMISSION.teach];

/** One test of a problem as it is now, where its answer is mended. */
export class AnswerScreen extends Panes<AnswerView> {
  readonly title: string;
  readonly panes = [
    new Pager('Difference', { toneOf: toneOfDifference }),
    ...['Input', 'Answer', "Students' output"].map((title) => new Pager(title, { numbered: true })),
  ];

  constructor(
    context: Context,
    private readonly problem: number,
    private readonly number: number,
  ) {
    super(context, request('GET /problems/{problem}/tests/{test}', { problem, test: number }));
    this.title = `Problem ${problem}, test ${number}`;
  }

  protected textsOf(view: AnswerView): string[] {
    const { input, expected, common } = view;
    const output = common ? excerptText(common.output) : 'Students do not agree on another output.';
    return [answerLines(view, LINES_IN_SUMMARY).join('\n'), excerptText(input), excerptText(expected), output];
  }

  override heading(): Span[] {
    const advice = this.body?.whyReadOnly
      ? " Tell the problem's maker, or an admin."
      : ' If the students are right, t takes their output.';
    if (this.body?.common) return [[' SUSPECT ', 'alarm'], advice];
    const { context, problem } = this;
    if (hasAlert(context, 'outdated', problem))
      return [[`Results are out of date. ${howToRejudge(context.link)}.`, 'notice']];
    return hasAlert(context, 'mended', problem, this.number)
      ? [[`The answer has changed. ${howToRejudge(context.link)}.`, 'notice']]
      : [];
  }

  override viewKeys(): ViewKey[] {
    return [...super.viewKeys(), versionsKey(this.context, this.problem)];
  }

  subject(): Subject {
    return { problemId: this.problem };
  }

  override actions(): Action[] {
    const { body, context, problem, number } = this;
    const test = { problem, test: number };
    const { link } = context;
    const send =
      (made: ApiRequest): Plan['run'] =>
      async () => {
        await link.send(made);
        return `The answer of test ${number} is changed. ${howToRejudge(link)}; z takes this back`;
      };
    const effect = 'The old file is kept. No grade changes until a rejudge.';
    const mayChange = body?.whyReadOnly === null;
    // Said at once, so that nobody edits a file only to be refused.
    const ifAllowed =
      (plan: Action['plan']): Action['plan'] =>
      () =>
        body?.whyReadOnly ?? plan();
    const take = (): Plan | string => {
      if (!body?.common) return 'Students do not agree on another output; e edits the answer';
      const run = send(
        request('PUT /problems/{problem}/tests/{test}/answer', {
          ...test,
          fromSubmission: body.common.submission,
          replaces: body.version,
        }),
      );
      return {
        run,
        question: { title: `Take the students' output as the answer of test ${number}?`, lines: [effect] },
      };
    };
    const editAnswer = async (): Promise<Plan | string> => {
      const { content, version } = await link.send(request('GET /problems/{problem}/tests/{test}/answer', test));
      const before = Buffer.from(content, 'base64');
      const after = await context.withTerminal(() => editText(`output${number}.txt`, before));
      if (after.equals(before)) return 'The answer is the same, so nothing was changed';
      const run = send(
        request('PUT /problems/{problem}/tests/{test}/answer', {
          ...test,
          content: after.toString('base64'),
          replaces: version,
        }),
      );
      return {
        run,
        question: { title: `Replace the answer of test ${number}?`, lines: [...editLines(before, after), effect] },
      };
    };
    const restore = async (): Promise<Plan | string> => {
      if (!body?.canRestore) return 'No earlier answer is kept';
      const { lines, version } = await link.send(request('GET /problems/{problem}/tests/{test}/restore', test));
      return {
        run: send(request('POST /problems/{problem}/tests/{test}/restore', { ...test, replaces: version })),
        question: { title: `Put back the earlier answer of test ${number}?`, lines: [...lines, effect] },
      };
    };
    return [
      {
        key: 't',
        needs: TO_EDIT,
        label: 'take',
        name: "take the students' output as the answer",
        help: "Take the students' output as the answer",
        applies: mayChange && Boolean(body.common),
        plan: ifAllowed(take),
      },
      {
        key: 'e',
        needs: TO_EDIT,
        label: 'edit',
        name: 'edit the answer',
        help: 'Edit the answer in your editor',
        applies: mayChange,
        plan: ifAllowed(editAnswer),
        isAloneOnly: true,
      },
      ...problemActions(context, this.problem),
      {
        key: 'z',
        needs: TO_EDIT,
        label: 'put back',
        name: 'put back the earlier answer',
        help: 'Put back the earlier answer',
        applies: mayChange && body.canRestore,
        plan: ifAllowed(restore),
      },
    ];
  }
}
