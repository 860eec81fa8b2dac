import type { OutdatedView } from '../../src/control/api/versions.ts';
import { request } from '../../src/control/request.ts';
import { formatScore } from '../../src/control/wording/figures.ts';
import { type Alerted, whyOutdated } from '../../src/control/wording/outdated.ts';
import { mayDo } from '../model/rights.ts';
import type { Action, Column, Context, Screen, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { ABOUT_COLUMNS } from './about-columns.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { stageOutdatedAction } from './problem-actions.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';
import { versionsKey } from './versions.ts';

/** The results that one alert calls out of date. */
export class OutdatedScreen extends Table<OutdatedView> {
  readonly keepsToAssignment = true;
  readonly title: string;
  readonly ifEmpty = 'None of the results that you may read is out of date.';
  readonly #problem: number | undefined;

  constructor(
    context: Context,
    private readonly alerted: Alerted,
  ) {
    super(context, (query) => request('GET /submissions/outdated', { ...query, ...alerted, term: 'current' }));
    const { problem, toolchain }: { problem?: number; toolchain?: string } = alerted;
    this.#problem = problem;
    this.title = `Out of date (${problem === undefined ? `toolchain ${toolchain}` : `problem ${problem}`})`;
  }

  preface(): Span[][] {
    if (this.list.total === 0) return [];
    const advice = mayDo(this.context.link)
      ? 'r stages a rejudge, to see who would gain and lose.'
      : 'A head instructor or an admin can rejudge them.';
    return [[[`  These may be wrong. ${advice}`, 'notice']]];
  }

  columns(): Column<OutdatedView>[] {
    return [
      ...ABOUT_COLUMNS.map((column) =>
        ['Subm', 'Student'].includes(column.title) ? column : { ...column, least: 14, isExtra: true },
      ),
      { title: 'Score', sort: 'score', cell: ({ score }) => formatScore(score), alignRight: true },
      { title: 'Final', cell: ({ isFinal }) => (isFinal ? 'final' : '') },
      { title: 'What changed', cell: ({ changes }) => changes.join('; '), least: 20 },
    ];
  }

  noteOn(row: OutdatedView): string | null {
    return whyOutdated(row) ?? null;
  }

  detailOf({ submission }: OutdatedView): Screen {
    return new SubmissionScreen(this.context, submission);
  }

  override viewKeys(): ViewKey[] {
    return [versionsKey(this.context, this.#problem)];
  }

  override actions(): Action[] {
    const { context } = this;
    return [
      stageOutdatedAction(context, this.list.total > 0 || this.search ? this.alerted : undefined),
      { ...pauseProblemAction(context, this.#problem), isBound: this.#problem !== undefined },
    ];
  }
}
