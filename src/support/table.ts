import stringWidth from 'string-width';
import { printable } from './text.ts';

const NUMBER = /^-?[\d.]*(%| (ms|s|KiB|MiB))?$/;

/** Aligns rows, the header first, in columns. A column of numbers is aligned to the right. */
export function formatTable(rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable));
  const columns = (cells[0] ?? []).map((_, column) => ({
    width: cells.reduce((widest, row) => Math.max(widest, stringWidth(row[column] ?? '')), 0),
    isNumeric: cells.slice(1).every((row) => NUMBER.test(row[column] ?? '')),
  }));
  const align = (row: string[]): string[] =>
    columns.map(({ width, isNumeric }, column) => {
      const cell = row[column] ?? '';
      const padding = ' '.repeat(width - stringWidth(cell));
      return isNumeric ? padding + cell : cell + padding;
    });
  return cells.map((row) => align(row).join('  ').trimEnd()).join('\n');
}
