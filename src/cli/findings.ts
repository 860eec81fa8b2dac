import type { Finding } from '../support/finding.ts';
import { countOf, printable } from '../support/text.ts';

const MARKS = { ok: ['ok   ', 32], warning: ['WARN ', 33], fault: ['FAULT', 31] } as const;

export function findingLines({ subject, level, detail, cure }: Finding, subjectWidth = 0): string {
  const [word, colour] = MARKS[level];
  const mark = process.stdout.isTTY && !process.env.NO_COLOR ? `\x1b[${colour}m${word}\x1b[39m` : word;
  const line = `${mark}  ${printable(`${subject}:`).padEnd(subjectWidth)} ${printable(detail)}`;
  if (!cure) return line;
  const indent = ' '.repeat(subjectWidth > 0 ? subjectWidth + 8 : 7);
  return `${line}\n${indent}Cure: ${printable(cure)}`;
}

/** Also makes the command exit with 1 if any is a fault. */
export function conclude(findings: Finding[]): { faults: number; warnings: number; message: string } {
  const faults = findings.filter(({ level }) => level === 'fault').length;
  const warnings = findings.filter(({ level }) => level === 'warning').length;
  if (faults > 0) process.exitCode = 1;
  return { faults, warnings, message: `${countOf(faults, 'fault')}, ${countOf(warnings, 'warning')}` };
}
