import type { Output } from '../../src/control/api/index.ts';
import { ALL_LANGUAGES } from '../../src/control/constants.ts';
import { mendRequest } from '../../src/control/mend-request.ts';
import { request } from '../../src/control/request.ts';
import { limitLines, UNITS } from '../../src/control/wording/mending.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Action, Context, Plan, Subject, ViewKey } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { afterMend, mendAction, takeBackAction } from './mend-actions.ts';
import { Panes } from './panes.ts';
import { problemActions } from './problem-actions.ts';
import { versionsKey } from './versions.ts';

type Limits = Output<'GET /problems/{problem}/limits'>;

/** The advice, and the table's header. */
const LINES_ABOVE = 2;

function toneOf(line: string): Tone | undefined {
  if (line.endsWith('TOO TIGHT')) return 'bad';
  return line.startsWith('Language') ? 'bold' : undefined;
}

/** Each language's time and memory limit for one problem. */
export class LimitsScreen extends Panes<Limits> {
  readonly title: string;
  readonly panes = [new Pager('Limits', { toneOf })];

  constructor(
    context: Context,
    private readonly problem: number,
  ) {
    super(context, request('GET /problems/{problem}/limits', { problem }));
    this.title = `Limits of problem ${problem}`;
  }

  protected textsOf({ limits, whyReadOnly }: Limits): string[] {
    const pager = this.panes[0] as Pager;
    const tight = limits.findIndex(({ diagnosis }) => diagnosis !== null);
    pager.offer(LINES_ABOVE, limits.length, pager.chosen ?? tight);
    const advice = whyReadOnly ?? 'e changes the selected limit.';
    return [[printable(advice), ...limitLines(limits)].join('\n')];
  }

  override viewKeys(): ViewKey[] {
    return [versionsKey(this.context, this.problem)];
  }

  subject(): Subject {
    return { problemId: this.problem };
  }

  #planChange(): Plan | string {
    const { body, context, problem } = this;
    const selected = body?.limits[this.panes[0]?.chosen ?? -1];
    if (!body || !selected) return 'The problem takes no language';
    const { language, limit, value, suggested, diagnosis } = selected;
    const unit = UNITS[limit];
    const isAll = language === ALL_LANGUAGES;
    const why = diagnosis === null ? [] : [`${diagnosis}.`];
    const lacksSuggestion = suggested === null || suggested === value;
    return {
      question: {
        title: isAll ? `Raise every ${limit} limit that is lower?` : `Change the ${limit} limit for ${language}?`,
        lines: [...why, `It is ${value} ${unit} now. No grade changes until a rejudge.`],
        field: { label: 'New limit', suggested: lacksSuggestion ? 2 * value : suggested, unit },
      },
      async run(chosen) {
        const amount = limit === 'time' ? { timeLimitMs: chosen } : { memoryLimitKb: chosen };
        await context.link.send(mendRequest(problem, { part: 'limit', language, ...amount }, body.current));
        const who = isAll ? 'All have at least' : `${language} now has`;
        return afterMend(context, `${who} ${chosen} ${unit}`);
      },
    };
  }

  override actions(): Action[] {
    const { body, context, problem } = this;
    return [
      mendAction(body?.whyReadOnly, {
        key: 'e',
        label: 'change',
        name: 'change the selected limit',
        help: 'Change the selected limit to the suggested one, or type another',
        applies: true,
        plan: () => this.#planChange(),
      }),
      ...problemActions(context, problem),
      takeBackAction(context, problem, body?.whyReadOnly === null),
    ];
  }
}
