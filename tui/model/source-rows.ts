import { printableLines } from '../../src/support/text.ts';
import { clean, fit, type Span, type Tone, wrap } from '../text.ts';

/** Lines of one source that go with lines of the other. */
export interface Mark {
  /** Counted from 1. Where only the other source has lines, `last` is before `first`. */
  lines: [first: number, last: number];
  /** It stands beside each line, so that the mark shows without colour. */
  label: string;
  tone: Tone;
}

/** A source as rows of one width. */
export interface SourceRows {
  rows: Span[][];
  /** The row on which a line begins. The line after the last begins after all rows. */
  rowOf(line: number): number;
}

/** Counted as the comparison counts them, where a bare CR ends a line too. */
export function linesOf(source: string): string[] {
  return printableLines(source.replace(/\r\n?/g, '\n').replace(/\n$/, ''));
}

/** The mark of each line. Marks may share lines, and then the earlier one has them. */
function marksByLine(marks: Mark[]): Map<number, Mark> {
  const byLine = new Map<number, Mark>();
  for (const mark of marks.toReversed()) {
    const [first, last] = mark.lines;
    for (let line = first; line <= last; line++) byLine.set(line, mark);
  }
  return byLine;
}

/** Each row has the line's number, its mark's label and its text. */
export function sourceRows(source: string, marks: Mark[], width: number): SourceRows {
  const lines = linesOf(source);
  const markOf = marksByLine(marks);
  const numberWidth = String(lines.length).length;
  const labelWidth = marks.reduce((widest, { label }) => Math.max(widest, label.length), 0);
  const textWidth = Math.max(2, width - numberWidth - labelWidth - 2);
  const rows: Span[][] = [];
  const starts: number[] = [];
  for (const [index, line] of lines.entries()) {
    const mark = markOf.get(index + 1);
    starts.push(rows.length);
    for (const [piece, text] of wrap(clean(line), textWidth).entries())
      rows.push([
        [`${fit(piece === 0 ? String(index + 1) : '', numberWidth, true)} `, 'dim'],
        [`${fit(mark?.label ?? '', labelWidth)} `, mark?.tone],
        [fit(text, textWidth), mark?.tone],
      ]);
  }
  return { rows, rowOf: (line) => starts[line - 1] ?? rows.length };
}
