import { describePoints } from '../../judge/result/group-wording.ts';
import type { GroupResult } from '../../judge/types.ts';
import { formatAge } from '../../support/durations.ts';
import { countOf } from '../../support/text.ts';
import type { Grade } from '../api/assignments.ts';
import type { ByHand, HistoryView, Points, ResultView } from '../api/submissions.ts';
import { formatScore } from './figures.ts';

// How the command line and the console put results and points into words.

export function describeOutcome({ status, score, isFinal }: ResultView): string {
  if (status.toLowerCase() === 'pending') return 'Not judged yet';
  const outcome = status === 'SCORE' ? `Score ${formatScore(score)}` : status;
  return isFinal ? `${outcome}, final` : outcome;
}

export const formatPoints = ({ earned, most }: Points): string => `${earned} of ${most}`;

/** What explains the points, unless the score alone does. */
export function describePenalty({ beforePenalty, percentKept, lateMs }: Points): string | undefined {
  if (percentKept === null) return "The assignment's late rule failed, so it gets no points";
  if (percentKept === 100) return undefined;
  const why = lateMs > 0 ? `It was ${formatAge(lateMs)} late, so it` : "By the assignment's late rule, it";
  return `${why} gets ${percentKept}% of its ${countOf(beforePenalty, 'point')}`;
}

export function describeByHand({ points, comment }: NonNullable<ByHand>): string {
  return `The grade is set by hand to ${countOf(points, 'point')}${comment && `: ${comment.replace(/\s+/g, ' ')}`}`;
}

/** What a submission's points leave unsaid: its late penalty, and a grade that counts in their place. */
export function explainPoints(points: Points): string | undefined {
  return (
    [describePenalty(points), points.byHand && describeByHand(points.byHand)].filter(Boolean).join('. ') || undefined
  );
}

/** Where a student's points for a problem come from. */
export function describeGrade({ final, byHand }: Grade): string {
  if (byHand) return describeByHand(byHand);
  if (!final) return '';
  const { submission, percentKept, beforePenalty } = final;
  const late = percentKept === 100 ? '' : `, late: it keeps ${percentKept}% of its ${countOf(beforePenalty, 'point')}`;
  return `Submission ${submission}${late}`;
}

/** From `7`, `7.5` or `7,5`. Undefined for anything else, also for `1,000`. */
export function typedPoints(text: string): number | undefined {
  return /^\d+([.,]\d\d?)?$/.test(text) ? Number(text.replace(',', '.')) : undefined;
}

/** Marks a result that came of applying or undoing a rejudge, and not of a run. */
export const describeVerdict = ({ type, verdict }: HistoryView): string =>
  `${{ apply: 'Applied: ', undo: 'Undone to: ' }[type] ?? ''}${verdict ?? 'its old result'}`;

export function testRows({ tests }: ResultView): string[][] {
  const rows = tests.map(({ name, verdict, seconds, memoryKb, feedback = '' }) => [
    name,
    verdict,
    seconds === null ? '-' : `${Math.round(1000 * seconds)} ms`,
    memoryKb === null ? '-' : `${memoryKb} KiB`,
    feedback,
  ]);
  return [['Test', 'Verdict', 'CPU', 'Memory', ''], ...rows];
}

/** The header first. */
export function groupRows(groups: GroupResult[]): string[][] {
  const rows = groups.map((group) => [group.name, group.tests, describePoints(group), group.note]);
  return [['Group', 'Tests', 'Points', ''], ...rows];
}
