import type { Finding } from '../support/finding.ts';
import { countOf, printable } from '../support/text.ts';

const MARKS = { ok: ['ok   ', 32], warning: ['WARN ', 33], fault: ['FAULT', 31] } as const;

export function findingLines({ subject, level, detail, cure }: Finding, subjectWidth = 0): string {
  const [word, colour] = MARKS[level];
  const mark = process.stdout.isTTY && !process.env.NO_COLOR ? `\x1b[${colour}m${word}\x1b[39m` : word;
  const line = `${mark}  ${printable(`${subject}:`).padEnd(subjectWidth)} ${printable(detail)}`;
  return cure ? `${line}\n${' '.repeat(subjectWidth > 0 ? subjectWidth + 8 : 7)}Cure: ${printable(cure)}` : line;
}

/** Also makes the command exit with 1 if any is a fault. */
export function conclude(findings: Finding[]): { faults: number; warnings: number; message: string } {
  const [faults = 0, warnings = 0] = ['fault', 'warning'].map(
    (level) => findings.filter((each) => each.level === level).length,
  );
  if (faults > 0) process.exitCode = 1;
  return { faults, warnings, message: `${countOf(faults, 'fault')}, ${countOf(warnings, 'warning')}` };
}
