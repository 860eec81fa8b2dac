import { formatMs } from '../../support/durations.ts';
import { formatTable } from '../../support/table.ts';
import { countOf, truncate } from '../../support/text.ts';
import type { GroupView, ProblemHealth, ProblemView } from '../api/health.ts';
import { describeOutdatedCount } from './outdated.ts';

// How the command line and the console put a problem's health into words.

// With these a test's line fits a console of 80 columns.
const BAR_WIDTH = 10;
const GROUPS_WIDTH = 32;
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
  const warnings = [...findings];
  if (health.outdated > 0) warnings.push(describeOutdatedCount(health.outdated));
  const waiting = waitingStudents.length > 0 ? `Waiting: ${waitingStudents.join(', ')}` : 'Nobody is waiting';
  if (isPaused) warnings.push(`Paused. ${waiting}`);
  const cost = costMs === null ? '' : `; ${formatMs(costMs)} to judge one`;
  return [
    ...warnings.map((warning) => `! ${warning}`),
    `${countOf(submissions, 'submission')}; ${solved} of ${countOf(students, 'student')} solved it${cost}`,
    ...(shares.length > 0 ? [shares.join(', ')] : []),
  ];
}

/** In a sentence, and in a table. */
const OUTCOME_WORDS: Record<GroupView['outcome'], [string, string]> = {
  passed: ['passed', 'pass'],
  same: ['printed the same wrong output', 'agree'],
  wrong: ['printed a wrong output', 'wrong'],
  rejected: ["printed the answer file's text, but failed", 'rejected'],
  crash: ['crashed', 'crash'],
  time: ['reached the time limit', 'too slow'],
  memory: ['reached the memory limit', 'out of memory'],
  output: ['printed too much', 'print too much'],
  failed: ['failed', 'fail'],
};

/** A line for each group of one test, like `4 students crashed (3 py3, 1 java)`. */
export function groupLines(groups: GroupView[]): string[] {
  return groups.map(({ outcome, students, languages }) => {
    const split = languages.map(({ language, students: own }) => `${own} ${language}`).join(', ');
    return `${countOf(students, 'student')} ${OUTCOME_WORDS[outcome][0]} (${split})`;
  });
}

/** The failing groups in one cell, like `5 agree (c), 4 crash (py3)`. The languages go first if room is short. */
function failuresCell(groups: GroupView[]): string {
  const failing = groups.filter(({ outcome }) => outcome !== 'passed');
  const brief = ({ students, outcome }: GroupView): string => `${students} ${OUTCOME_WORDS[outcome][1]}`;
  const full = (group: GroupView): string =>
    `${brief(group)} (${group.languages.map(({ language }) => language).join(' ')})`;
  const cell = failing.map(full).join(', ');
  return cell.length <= GROUPS_WIDTH ? cell : truncate(failing.map(brief).join(', '), GROUPS_WIDTH);
}

/** The header, and one line for each test. The bar is full for passes and shaded for failures, so it needs no colour. */
export function testBarLines({ tests }: ProblemHealth): string[] {
  const rows = tests.map(({ number, passed, failed, suspect, groups }) => {
    const full = passed === 0 ? 0 : Math.max(1, Math.floor((BAR_WIDTH * passed) / (passed + failed)));
    const bar = passed + failed === 0 ? '' : '█'.repeat(full) + '░'.repeat(BAR_WIDTH - full);
    return [`${number}`, `${passed}`, `${failed}`, bar, failuresCell(groups), suspect ? 'SUSPECT' : ''];
  });
  return formatTable([['Test', 'Passed', 'Failed', '', 'Students who fail', ''], ...rows]).split('\n');
}
