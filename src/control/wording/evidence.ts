import { countOf } from '../../support/text.ts';
import type { Difference, Evidence, Excerpt, ShownLine } from '../api/submissions.ts';

// How the command line and the console put one test's run into words.

export type TestRun = Omit<Evidence, 'submission' | 'number'>;

export function describeRun({ verdict, ending, cpuMs, wallMs, memoryKb, isReused }: TestRun): string {
  const usage = [
    cpuMs !== null && `CPU ${Math.round(cpuMs)} ms`,
    wallMs !== null && `wall ${Math.round(wallMs)} ms`,
    memoryKb !== null && `${memoryKb} KiB`,
    isReused && 'run reused',
  ].filter(Boolean);
  const outcome = ending ? `${verdict}: the program ${ending}` : verdict;
  return usage.length > 0 ? `${outcome} (${usage.join(', ')})` : outcome;
}

export function differenceLines({ expected, output, explanation }: Difference): string[] {
  const numbers = [expected, output].map(({ line, before }) => (line ?? before.at(-1))?.number ?? 0);
  // Two more lines may follow.
  const width = String(Math.max(...numbers) + 2).length;
  const row = (mark: string, { number, text }: ShownLine): string =>
    `${mark} ${String(number).padStart(width)} | ${text}`;
  const side = (title: string, mark: string, { before, line, after }: Difference['output']): string[] => [
    title,
    ...before.map((each) => row(' ', each)),
    line ? row(mark, line) : `${mark} ${' '.repeat(width)} | (${before.length > 0 ? 'nothing more' : 'nothing'})`,
    ...after.map((each) => row(' ', each)),
  ];
  const at = output.line ? `Line ${output.line.number} of the output is the first that differs. ` : '';
  return [at + explanation, ...side('Expected', '-', expected), ...side('Output', '+', output)];
}

export function excerptText(excerpt: Excerpt | null, mostLines = Number.POSITIVE_INFINITY): string {
  if (!excerpt) return '(not recorded)';
  if (excerpt.bytes === 0) return '(empty)';
  const lines = excerpt.text.replace(/\r?\n$/, '').split('\n');
  const isCut = excerpt.isCut || lines.length > mostLines;
  return lines.slice(0, mostLines).join('\n') + (isCut ? `\n… (${countOf(excerpt.bytes, 'byte')} in all)` : '');
}

/** What explains the verdict comes first: the difference, or else what the program said as it failed. */
export function evidenceLines(evidence: TestRun, mostLines: number): string[] {
  const { difference, notes, input, expected, output, stderr } = evidence;
  const part = (title: string, excerpt: Excerpt | null): string[] => [
    `--- ${title}`,
    ...excerptText(excerpt, mostLines).split('\n'),
  ];
  const errors = stderr?.bytes ? part('Stderr', stderr) : [];
  return [
    notes,
    difference ? differenceLines(difference) : [],
    evidence.ending ? errors : [],
    part('Input', input),
    part('Expected', expected),
    part('Output', output),
    evidence.ending ? [] : errors,
  ]
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}
