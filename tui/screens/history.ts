import type { HistoryView, ListedHistory } from '../../src/control/api/submissions.ts';
import { request } from '../../src/control/request.ts';
import { formatScore } from '../../src/control/wording/figures.ts';
import { whyOutdated } from '../../src/control/wording/outdated.ts';
import { describeVerdict } from '../../src/control/wording/results.ts';
import { formatMs } from '../../src/support/durations.ts';
import type { Action, Column, Context, PanesScreen } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { ABOUT_COLUMNS } from './about-columns.ts';
import { rejudgeAction } from './item-actions.ts';
import { isOutdated, markIf, withLegend } from './outdated-marks.ts';
import { shortTime } from './short-time.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';

function verdictOf(row: HistoryView): Span {
  const { outcome, verdict } = row;
  return outcome === 'judged'
    ? [describeVerdict(row), verdict === 'Accepted' ? 'good' : 'bad']
    : [verdict ?? outcome, 'warning'];
}

export class HistoryScreen extends Table<ListedHistory> {
  readonly keepsToAssignment = true;
  readonly title = 'History';
  readonly ifEmpty = 'Nothing has been judged yet.';

  constructor(context: Context) {
    super(context, (query) => request('GET /history', query), true);
  }

  override summary(): string {
    return withLegend(super.summary(), this.list.page?.items.some(isOutdated));
  }

  columns(): Column<ListedHistory>[] {
    return [
      { title: 'Ended', sort: 'finishedAt', cell: ({ finishedAt }, now) => [shortTime(finishedAt, now), 'dim'] },
      ...ABOUT_COLUMNS.map((column) =>
        column.title === 'Assignment' ? { ...column, least: 14, isExtra: true } : column,
      ),
      { title: 'Verdict', sort: 'verdict', cell: verdictOf, least: 10 },
      {
        title: 'Score',
        sort: 'score',
        cell: (row) => markIf(isOutdated(row) && row.score !== null, [formatScore(row.score), undefined]),
        alignRight: true,
      },
      { title: 'Waited', sort: 'waitMs', cell: ({ waitMs }) => formatMs(waitMs), alignRight: true },
      {
        title: 'Took',
        sort: 'runMs',
        cell: ({ compileMs, runMs }) => formatMs(runMs === null ? null : runMs + (compileMs ?? 0)),
        alignRight: true,
      },
    ];
  }

  noteOn(row: ListedHistory): string {
    const { type, compileMs, runMs, hostname, pid } = row;
    const reason = (row.outcome === 'judged' ? whyOutdated(row) : undefined) ?? row.reason;
    if (type === 'apply' || type === 'undo') return reason ?? `A rejudge's ${type}; no program ran`;
    return (
      reason ??
      `${type}: compiled in ${formatMs(compileMs)}, ran in ${formatMs(runMs)}, by worker ${pid} on ${hostname}`
    );
  }

  detailOf({ submission }: HistoryView): PanesScreen {
    return new SubmissionScreen(this.context, submission);
  }

  override actions(): Action[] {
    return [rejudgeAction(this.context.link, this.list.chosen)];
  }
}
