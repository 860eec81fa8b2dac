import type { Difference, Verification } from '../adoption/verify.ts';
import { formatScore } from '../control/wording/figures.ts';
import type { GradeChange } from '../grades/changes.ts';
import { STATUS } from '../judge/types.ts';
import { formatMs } from '../support/durations.ts';
import { formatTable } from '../support/table.ts';
import { countOf, printable } from '../support/text.ts';
import { type GlobalFlags, print } from './session.ts';

export type Findings = Pick<Verification, 'same' | 'differences' | 'skipped' | 'speed'>;

const shown = (status: string, score: number): string =>
  status === STATUS.scored ? formatScore(score) : status || 'no status';

export function differenceLines(each: Difference): string[] {
  const { submission, username, assignment, problem, language, test, reason } = each;
  const change = `${shown(each.status, each.score)} -> ${shown(each.newStatus, each.newScore)}`;
  const lines = [
    `Submission ${submission} (${username}, assignment ${assignment}, problem ${problem}, ${language}): ${change}`,
    ...(test ? [`Test ${test}`] : []),
    reason,
  ];
  return lines.map((line, index) => (index > 0 ? '  ' : '') + printable(line));
}

function gradeLines(changes: GradeChange[]): string[] {
  if (changes.length === 0) return ["Nobody's points would change."];
  const rows = changes.map(({ username, assignment, problem, points, newPoints }) =>
    [
      username,
      assignment,
      problem,
      points,
      newPoints,
      newPoints > points ? `gains ${newPoints - points}` : `loses ${points - newPoints}`,
    ].map(String),
  );
  return [formatTable([['Student', 'Assignment', 'Problem', 'Points', 'After a rejudge', ''], ...rows])];
}

function speedLine({ submissions, wecodeMs, ourMs }: Findings['speed']): string {
  const factor = (wecodeMs / Math.max(1, ourMs)).toFixed(1);
  const theirs = `By its logs Wecode took ${formatMs(wecodeMs)} for ${submissions} of them`;
  return `${theirs}, and wecode-queue took ${formatMs(ourMs)}: ${factor} times as fast.`;
}

function summaryLines({ same, differences, skipped, speed }: Findings): string[] {
  const judged = differences.filter(
    ({ newStatus }) => newStatus !== STATUS.judgeError && newStatus !== STATUS.invalidChecker,
  );
  const count = (test: (each: Difference) => boolean): number => judged.filter(test).length;
  const higher = count((each) => each.newScore > each.score);
  const lower = count((each) => each.newScore < each.score);
  const reasons = [...new Set(skipped.map(({ reason }) => reason))];
  const counts = [
    `${same} the same`,
    `${higher} higher`,
    `${lower} lower`,
    `${judged.length - higher - lower} with another status`,
    `${differences.length - judged.length} that cannot be judged`,
  ];
  const lines = [`${countOf(same + differences.length, 'submission')} judged again: ${counts.join(', ')}.`];
  for (const reason of reasons) {
    const { length } = skipped.filter((each) => each.reason === reason);
    lines.push(printable(`${length} skipped: ${reason}`));
  }
  if (speed.submissions > 0) lines.push(speedLine(speed));
  return [...lines, 'Nothing was changed.'];
}

export function printFindings(flags: GlobalFlags, found: Findings, grades: GradeChange[]): void {
  const { same, differences, skipped, speed } = found;
  differences.sort((a, b) => a.submission - b.submission);
  print(flags, { same, differences, skipped, grades, speed }, () =>
    [differences.flatMap(differenceLines), gradeLines(grades), summaryLines(found)]
      .filter((lines) => lines.length > 0)
      .map((lines) => lines.join('\n'))
      .join('\n\n'),
  );
}
