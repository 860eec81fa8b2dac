import { countOf, truncate } from '../support/text.ts';
import type { GradeChangeView, RejudgeChange, RejudgeDetail, RejudgeView } from './api/rejudges.ts';
import { formatScore } from './wording.ts';

// How the command line and the console put rejudges into words.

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
