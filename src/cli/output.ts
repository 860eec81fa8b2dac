import type { About } from '../control/api/common.ts';
import type { ResultView } from '../control/api/submissions.ts';
import { describeRun, evidenceLines, type TestRun } from '../control/wording/evidence.ts';
import { describeOutcome, explainPoints, formatPoints, groupRows, testRows } from '../control/wording/results.ts';
import { formatTable } from '../support/table.ts';
import { printable, printableLines, truncate } from '../support/text.ts';

// What several commands print alike.

export const ABOUT_COLUMNS = {
  Submission: (row: About) => row.submission,
  Student: (row: About) => row.username,
  Assignment: (row: About) => row.assignment,
  Problem: (row: About) => row.problem,
  Language: (row: About) => row.language,
};

export function describeResult(result: ResultView, warning?: string): string {
  const { submission, username, assignment, problem, language, tests, groups, compilerOutput } = result;
  const heading = printable(`Submission ${submission}: ${username}, ${assignment}, ${problem}, ${language}`);
  return [
    `${heading}\n${printable(describeOutcome(result))}`,
    result.points &&
      printable([`${formatPoints(result.points)} points`, explainPoints(result.points)].filter(Boolean).join('. ')),
    warning && printable(`! ${warning}`),
    groups && formatTable(groupRows(groups)),
    tests.length > 0 && formatTable(testRows(result)),
    printableLines(result.withheld ?? compilerOutput).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

const LINES_OF_EACH_TEXT = 20;
const LONGEST_LINE = 500;

/** Lines that may hold users' text, made safe for a terminal. */
export const asText = (lines: string[]): string =>
  printableLines(lines.join('\n'))
    .map((line) => truncate(line, LONGEST_LINE))
    .join('\n');

export function describeEvidence(title: string, run: TestRun, { isBrief = false } = {}): string {
  const details = isBrief ? [] : ['', ...evidenceLines(run, LINES_OF_EACH_TEXT)];
  return asText([`${title}: ${describeRun(run)}`, ...details]);
}
