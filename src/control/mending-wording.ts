import { diffLines } from 'diff';
import { formatMs } from '../support/durations.ts';
import { formatTable } from '../support/table.ts';
import { countOf, toCleanBytes, truncate } from '../support/text.ts';
import { decodeVisibly, makeVisible } from '../support/visible.ts';
import type { AnswerView, ProblemHealth, ProblemView } from './api/mending.ts';
import type { GradeChangeView, RejudgeChange, RejudgeDetail, RejudgeView } from './api/rejudges.ts';
import type { Excerpt } from './api/submissions.ts';
import { differenceLines, excerptText } from './evidence-wording.ts';
import { describeOutdatedCount } from './outdated-wording.ts';
import { formatScore } from './wording.ts';

// How the command line and the console put problems and rejudges into words.

const BAR_WIDTH = 30;
const percentOf = (part: number, whole: number): string => (whole === 0 ? '-' : `${Math.round((100 * part) / whole)}%`);

export const NEEDS_REJUDGE = 'needs a rejudge';

export const solvedShare = ({ solved, students }: ProblemView): string => percentOf(solved, students);

export function problemState({ isPaused, waiting, trouble, outdated }: ProblemView): string {
  const troubles = outdated === 0 ? [trouble] : [`${outdated} out of date`, trouble !== NEEDS_REJUDGE && trouble];
  return [isPaused && `paused, ${waiting} waiting`, ...troubles].filter(Boolean).join('; ');
}

export function healthLines(health: ProblemHealth): string[] {
  const { submissions, students, solved, costMs, verdicts, counted, findings, isPaused, waitingStudents } = health;
  const shares = verdicts.map(({ verdict, count }) => `${verdict} ${percentOf(count, counted)}`);
  return [
    ...findings.map((finding) => `! ${finding}`),
    ...(health.outdated > 0 ? [`! ${describeOutdatedCount(health.outdated)}`] : []),
    ...(isPaused
      ? [`! Paused. ${waitingStudents.length > 0 ? `Waiting: ${waitingStudents.join(', ')}` : 'Nobody is waiting'}`]
      : []),
    `${countOf(submissions, 'submission')}; ${solved} of ${countOf(students, 'student')} solved it${costMs === null ? '' : `; ${formatMs(costMs)} to judge one`}`,
    ...(shares.length > 0 ? [shares.join(', ')] : []),
  ];
}

/** The header first. The bar is full for passes and shaded for failures, so it needs no colour. */
export function testBarLines({ tests }: ProblemHealth): string[] {
  const rows = tests.map(({ number, passed, failed, suspect }) => {
    const full = passed === 0 ? 0 : Math.max(1, Math.floor((BAR_WIDTH * passed) / (passed + failed)));
    const bar = passed + failed === 0 ? '' : '█'.repeat(full) + '░'.repeat(BAR_WIDTH - full);
    return [`${number}`, `${passed}`, `${failed}`, bar, suspect ? 'SUSPECT' : ''];
  });
  return formatTable([['Test', 'Passed', 'Failed', '', ''], ...rows]).split('\n');
}

export function answerLines({ common, isSuspect, input, expected }: AnswerView, mostLines: number): string[] {
  const part = (title: string, excerpt: Excerpt | null): string[] => [
    '',
    `--- ${title}`,
    ...excerptText(excerpt, mostLines).split('\n'),
  ];
  const heading = isSuspect
    ? "This test is suspect, but the outputs that agree are another class's, older than an edit, or no longer kept."
    : 'This test is not suspect.';
  if (!common) return [heading, ...part('Input', input), ...part('Expected', expected)];
  return [
    `${common.students} students fail only this test, and all print the same.`,
    ...(common.difference ? differenceLines(common.difference) : []),
    ...part('Input', input),
    ...part('Expected', expected),
    ...part('Output', common.output),
  ];
}

const MOST_CHANGED_LINES = 6;

/** The lines that an edit removes and adds. */
export function editLines(before: Buffer, after: Buffer): string[] {
  const [old, fresh] = [before, after].map((bytes) => decodeVisibly(toCleanBytes(bytes))) as [string, string];
  const parts = diffLines(old, fresh, { timeout: 1000 });
  if (!parts) return ['Most of its lines change.'];
  const changed = parts.flatMap(({ added, removed, value }) =>
    added || removed
      ? value
          .replace(/\n$/, '')
          .split('\n')
          .map((line) => `  ${added ? '+' : '-'} ${makeVisible(truncate(line, 200))}`)
      : [],
  );
  const more = changed.length - MOST_CHANGED_LINES;
  return more > 0 ? [...changed.slice(0, MOST_CHANGED_LINES), `  and ${countOf(more, 'more line')}`] : changed;
}

export const describeGrade = ({ status, score }: RejudgeChange['before']): string =>
  status === 'SCORE' || status === 'PENDING' ? formatScore(score) : status || 'no status';

export function describeProgress({ state, done, left, changedProblem }: RejudgeView): string {
  if (changedProblem) return `outdated: problem ${changedProblem} has changed`;
  return state === 'running' ? `running, ${done} of ${done + left}` : state;
}

export function describeEffect({ state, done, higher, lower, failed, superseded }: RejudgeView): string {
  return [
    `${state === 'undone' ? 'before the undo, ' : ''}${higher} higher, ${lower} lower, ${done - higher - lower - failed} the same`,
    ...(failed > 0 ? [`${failed} not judged`] : []),
    ...(superseded > 0 ? [`${superseded} rejudged since`] : []),
  ].join(', ');
}

export function describeChange({ state, reason, tests, groups = [] }: RejudgeChange): string {
  if (state === 'failed') return `not judged: ${reason}`;
  const names = (side: 'before' | 'after'): string[] =>
    tests.filter((change) => change[side] === 'ACCEPT').map(({ test }) => test);
  const [gained, lost] = [names('after'), names('before')];
  const others = tests.filter(({ before, after }) => before !== 'ACCEPT' && after !== 'ACCEPT');
  return [
    state === 'superseded' && 'left alone',
    ...groups.map(({ group, after }) => `group ${group} is now ${after ?? 'gone'}`),
    gained.length > 0 && `now passes ${gained.join(', ')}`,
    lost.length > 0 && `now fails ${lost.join(', ')}`,
    ...others.map(({ test, after }) => `${test} is now ${after ?? 'gone'}`),
  ]
    .filter(Boolean)
    .join('; ');
}

export const describeTestTally = ({ test, gained, lost }: RejudgeDetail['tests'][number]): string =>
  `Test ${test}: ${gained} now ${gained === 1 ? 'passes' : 'pass'}, ${lost} now ${lost === 1 ? 'fails' : 'fail'}`;

export function describeGradeChanges(changes: GradeChangeView[], total: number): string[] {
  if (total === 0) return ["Nobody's points change."];
  const losers = changes.filter(({ points, newPoints }) => newPoints < points).map(({ username }) => username);
  const named = losers.length > 0 ? `: ${truncate([...new Set(losers)].join(', '), 120)}` : '';
  return [`Points rise in ${countOf(total - losers.length, 'final grade')} and fall in ${losers.length}${named}.`];
}
