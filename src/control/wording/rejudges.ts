import { describePoints } from '../../judge/result/group-wording.ts';
import { formatTable } from '../../support/table.ts';
import { countOf, printableLines, truncate } from '../../support/text.ts';
import type { ApplyPreview, RejudgeChange, RejudgeDetail, RejudgedResults, RejudgeView } from '../api/rejudges.ts';
import { formatScore } from './figures.ts';

// How the command line and the console put rejudges into words.

export const describeGrade = ({ status, score }: RejudgeChange['before']): string =>
  status === 'SCORE' || status === 'PENDING' ? formatScore(score) : status || 'no status';

export function describeProgress({ state, done, left, changedProblem, staged, stored, undone }: RejudgeView): string {
  if (changedProblem) return `outdated: problem ${changedProblem} has changed`;
  if (state === 'running') return `running, ${done} of ${done + left}`;
  if (state !== 'applied' || staged + undone === 0) return state;
  // Nothing is stored where the part that was applied is another assignment's.
  if (stored === 0) return undone > 0 ? 'undone' : 'not applied';
  return staged > 0 ? 'partly applied' : 'partly undone';
}

export const describeWait = ({ id, done, left }: RejudgeView): string =>
  `Rejudge ${id} has judged ${done} of ${done + left}`;

/** Undefined for a rejudge of one assignment. */
export function describeAssignments({ assignments, otherAssignments }: RejudgeDetail): string | undefined {
  const count = assignments.length + otherAssignments;
  const names = assignments.map(({ id, name, submissions }) => `${name ?? `assignment ${id}`} (${submissions})`);
  if (otherAssignments > 0) names.push(`${otherAssignments} of other classes`);
  return count > 1 ? `It covers ${count} assignments: ${names.join(', ')}` : undefined;
}

export function describeEffect(rejudge: RejudgeView): string {
  const { state, done, higher, lower, failed, superseded, staged, undone } = rejudge;
  const when = state === 'undone' ? 'before the undo, ' : '';
  const same = done - higher - lower - failed;
  return [
    `${when}${higher} higher, ${lower} lower, ${same} the same`,
    ...(failed > 0 ? [`${failed} not judged`] : []),
    ...(superseded > 0 ? [`${superseded} rejudged since`] : []),
    ...(state === 'applied' && staged > 0 ? [`${staged} not applied`] : []),
    ...(state === 'applied' && undone > 0 ? [`${undone} undone`] : []),
  ].join(', ');
}

/** `whole` is the state of the rejudge. A row that does not share it says so. */
export function describeChange(
  { state, reason, tests, groups = [] }: RejudgeChange,
  whole?: RejudgeView['state'],
): string {
  if (state === 'failed') return `not judged: ${reason}`;
  const names = (side: 'before' | 'after'): string[] =>
    tests.filter((change) => change[side] === 'ACCEPT').map(({ test }) => test);
  const gained = names('after');
  const lost = names('before');
  const others = tests.filter(({ before, after }) => before !== 'ACCEPT' && after !== 'ACCEPT');
  return [
    state === 'superseded' && 'left alone',
    state === 'staged' && (whole === 'applied' || whole === 'undone') && 'not applied',
    state === 'undone' && whole !== 'undone' && 'undone',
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

/** It shows what a mend has not cured, which the changes alone do not. */
export function describeVerdicts({ verdicts }: RejudgeDetail): string[] {
  return verdicts.length === 0
    ? []
    : [`New results: ${verdicts.map(({ verdict, count }) => `${count} ${verdict}`).join(', ')}`];
}

export function describeGradeChanges({ items: changes, total }: ApplyPreview): string {
  if (total === 0) return "Nobody's points change.";
  const losers = changes.filter(({ points, newPoints }) => newPoints < points).map(({ username }) => username);
  const named = losers.length > 0 ? `: ${truncate([...new Set(losers)].join(', '), 120)}` : '';
  return `Points rise in ${countOf(total - losers.length, 'final grade')} and fall in ${losers.length}${named}.`;
}

export function describeApplying(preview: ApplyPreview): string[] {
  const { higher, lower, same, leftOut } = preview;
  const lines = [`Scores: ${higher} higher, ${lower} lower, ${same} the same.`, describeGradeChanges(preview)];
  if (leftOut === 0) return lines;
  return [...lines, `Left out: ${leftOut}. An old result that is out of date stays so until you apply it.`];
}

const ENTRY_STATES: Record<RejudgedResults['state'], string> = {
  waiting: 'It has not been judged yet',
  staged: 'The new result has not been applied',
  stored: 'The new result has been stored',
  undone: 'The old result has been put back',
  failed: 'It could not be judged',
  superseded: 'It has been rejudged since',
};

export function describeGrades({ state, reason, before, after }: RejudgedResults): string {
  const grades = `${describeGrade(before)}${after ? ` before, ${describeGrade(after)} after` : ''}`;
  return `${grades}. ${ENTRY_STATES[state]}${reason ? `: ${reason}` : ''}.`;
}

/** A dash stands for a test that one side lacks. */
function changeOfVerdict(before: string | undefined, after: string | undefined): string {
  if (before === after) return '';
  if (after === 'ACCEPT') return 'now passes';
  return before === 'ACCEPT' && after !== '-' ? 'now fails' : 'changed';
}

/** A row for each name on either side. `sides` are the cells by name, of which the first is compared. */
function pairedTable(title: string, sides: Map<string, string[]>[], width: number): string | false {
  const names = [...new Set(sides.flatMap((side) => [...side.keys()]))];
  const blank = Array<string>(width - 1).fill('');
  const rows = names.map((name) => {
    const [before = [], after = []] = sides.map((side) => side.get(name) ?? ['-', ...blank]);
    return [name, ...before, ...after, changeOfVerdict(before[0], after[0])];
  });
  return rows.length > 0 && formatTable([[title, 'Before', ...blank, 'After', ...blank, ''], ...rows]);
}

/** The groups and tests of the old and the new result, and then what the compiler said of either. */
export function sideBySide({ before, after }: RejudgedResults): string {
  if (!after) return '';
  const sides = [before, after];
  const groups = sides.map(
    ({ groups: own = [] }) => new Map(own.map((group) => [group.name, [describePoints(group)]])),
  );
  const timeOf = (seconds: number | null): string => (seconds === null ? '' : `${Math.round(1000 * seconds)} ms`);
  const tests = sides.map(
    (side) => new Map(side.tests.map(({ name, verdict, seconds }) => [name, [verdict, timeOf(seconds)]])),
  );
  const compiled = Object.entries({ before, after }).map(
    ([when, { compilerOutput }]) =>
      compilerOutput && [`The compiler, ${when}:`, ...printableLines(compilerOutput)].join('\n'),
  );
  return [pairedTable('Group', groups, 1), pairedTable('Test', tests, 2), ...compiled].filter(Boolean).join('\n\n');
}
