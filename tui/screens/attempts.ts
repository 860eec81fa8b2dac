import type { ListedSubmission } from '../../src/control/api/submissions.ts';
import { request } from '../../src/control/request.ts';
import { formatScore } from '../../src/control/wording/figures.ts';
import { whyOutdated } from '../../src/control/wording/outdated.ts';
import { explainPoints, formatPoints } from '../../src/control/wording/results.ts';
import type { Action, Column, Context, Screen, Subject, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { ABOUT_COLUMNS } from './about-columns.ts';
import { CompareScreen } from './compare.ts';
import { rejudgeAction } from './item-actions.ts';
import { isOutdated, markIf, withLegend } from './outdated-marks.ts';
import { shortTime } from './short-time.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';

const isPending = ({ status }: ListedSubmission): boolean => status.toLowerCase() === 'pending';

function verdictOf(row: ListedSubmission): Span {
  if (isPending(row)) return ['pending', 'notice'];
  return [row.verdict ?? row.status, row.score === 10_000 ? 'good' : 'bad'];
}

/** The submissions of one student, or of all whom the user may read, newest first. */
export class AttemptsScreen extends Table<ListedSubmission> {
  readonly keepsToAssignment = true;
  readonly title: string;
  readonly ifEmpty: string;

  constructor(
    context: Context,
    private readonly username?: string,
  ) {
    super(context, (query) => request('GET /submissions', { ...query, user: username }), true);
    this.title = username ? `Submissions of ${username}` : 'Submissions';
    this.ifEmpty = username ? 'This student has submitted nothing.' : 'Your classes have submitted nothing yet.';
  }

  override summary(): string {
    return withLegend(super.summary(), this.list.page?.items.some(isOutdated));
  }

  columns(): Column<ListedSubmission>[] {
    const about = this.username
      ? ABOUT_COLUMNS.filter(({ title }) => title !== 'Student' && title !== 'User')
      : ABOUT_COLUMNS.map((column) =>
          ['Assignment', 'Lang'].includes(column.title) ? { ...column, least: 14, isExtra: true } : column,
        );
    return [
      ...about,
      { title: 'Sent', cell: ({ submittedAt }, now) => [shortTime(submittedAt, now), 'dim'] },
      { title: 'Verdict', sort: 'verdict', cell: verdictOf, least: 10 },
      {
        title: 'Score',
        sort: 'score',
        cell: (row) => (isPending(row) ? null : markIf(isOutdated(row), [formatScore(row.score), undefined])),
        alignRight: true,
      },
      {
        title: 'Points',
        cell: ({ points }) => points && [formatPoints(points), explainPoints(points) ? 'notice' : undefined],
        alignRight: true,
        isExtra: !this.username,
      },
      { title: 'Final', cell: ({ isFinal }) => (isFinal ? 'final' : '') },
    ];
  }

  noteOn(row: ListedSubmission): string | null {
    const about = this.username ? null : [row.username, row.assignment, row.language].filter(Boolean).join(' · ');
    return whyOutdated(row) ?? (row.points && explainPoints(row.points)) ?? about;
  }

  detailOf({ submission }: ListedSubmission): Screen {
    return new SubmissionScreen(this.context, submission);
  }

  override subject(): Subject {
    const { selected } = this.list;
    return this.username ? { problemId: selected?.problemId } : { ...selected };
  }

  /** The two that are marked, or else the selected one and its student's attempt before it. */
  #pair(): number[] {
    const { chosen, selected, page } = this.list;
    if (chosen.length > 1)
      return chosen
        .slice(0, 2)
        .map(({ submission }) => submission)
        .sort((a, b) => a - b);
    if (!selected || !page) return [];
    const earlier = page.items
      .filter(({ username, problemId }) => problemId === selected.problemId && username === selected.username)
      .map(({ submission }) => submission)
      .filter((submission) => submission < selected.submission);
    return earlier.length > 0 ? [Math.max(...earlier), selected.submission] : [];
  }

  override viewKeys(): ViewKey[] {
    const [older = 0, newer = 0] = this.#pair();
    return [
      {
        keys: ['c'],
        hint: 'c',
        label: 'compare',
        help: 'Compare the attempt with the one before it, or two marked ones',
        isBound: newer > 0,
        press: () => this.context.open(new CompareScreen(this.context, older, newer)),
      },
    ];
  }

  override actions(): Action[] {
    return [rejudgeAction(this.context.link, this.list.chosen)];
  }
}
