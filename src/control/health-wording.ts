import { formatMs } from '../support/durations.ts';
import { formatTable } from '../support/table.ts';
import { countOf } from '../support/text.ts';
import type { GroupView, ProblemHealth, ProblemView } from './api/health.ts';
import { describeOutdatedCount } from './outdated-wording.ts';

// How the command line and the console put a problem's health into words.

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

const DEEDS: Record<GroupView['outcome'], string> = {
  passed: 'passed',
  same: 'printed the same wrong output',
  wrong: 'printed a wrong output of their own',
  rejected: 'printed the answer, but failed',
  crash: 'crashed',
  time: 'reached the time limit',
  memory: 'reached the memory limit',
  output: 'printed too much',
  failed: 'failed',
};

/** A line for each group of one test, like `4 students crashed (4 py3)`. */
export function groupLines(groups: GroupView[]): string[] {
  return groups.map(({ outcome, students, languages }) => {
    const split = languages.map(({ language, students: own }) => `${own} ${language}`).join(', ');
    return `${countOf(students, 'student')} ${DEEDS[outcome]} (${split})`;
  });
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
