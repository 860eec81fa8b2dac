import type { SubmissionView } from '../../src/control/api/submissions.ts';
import { request } from '../../src/control/request.ts';
import { formatScore } from '../../src/control/wording.ts';
import type { Action, Column, Context, Screen, Subject, ViewKey } from '../model/screen.ts';
import { CompareScreen } from './compare.ts';
import { rejudgeAction } from './item-actions.ts';
import { ABOUT_COLUMNS } from './queue.ts';
import { shortTime } from './short-time.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';

/** One student's submissions, newest first. */
export class AttemptsScreen extends Table<SubmissionView> {
  readonly title: string;
  readonly ifEmpty = 'This student has submitted nothing.';

  constructor(context: Context, username: string) {
    super(context, (query) => request('GET /submissions', { ...query, user: username }), true);
    this.title = `Submissions of ${username}`;
  }

  columns(): Column<SubmissionView>[] {
    return [
      ...ABOUT_COLUMNS.filter(({ title }) => title !== 'Student' && title !== 'User'),
      { title: 'Sent', cell: ({ submittedAt }, now) => [shortTime(submittedAt, now), 'dim'] },
      {
        title: 'Verdict',
        sort: 'verdict',
        cell: ({ verdict, status, score }) => [
          (status.toLowerCase() === 'pending' ? status : verdict) ?? status,
          score === 10_000 ? 'good' : 'bad',
        ],
        least: 10,
      },
      { title: 'Score', sort: 'score', cell: ({ score }) => formatScore(score), alignRight: true },
      { title: 'Final', cell: ({ isFinal }) => (isFinal ? 'final' : '') },
    ];
  }

  detailOf({ submission }: SubmissionView): Screen {
    return new SubmissionScreen(this.context, submission);
  }

  override subject(): Subject {
    return { problemId: this.list.selected?.problemId };
  }

  /** The two that are marked, or else the selected one and the attempt before it. */
  #pair(): number[] {
    const { chosen, selected, page } = this.list;
    if (chosen.length > 1)
      return chosen
        .slice(0, 2)
        .map(({ submission }) => submission)
        .sort((a, b) => a - b);
    const earlier =
      page?.items.filter(
        ({ problemId, submission }) => problemId === selected?.problemId && submission < selected.submission,
      ) ?? [];
    return selected && earlier.length > 0
      ? [Math.max(...earlier.map(({ submission }) => submission)), selected.submission]
      : [];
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
