import { type Abilities, BLANK, type Cell, cellsOf } from './cells.ts';
import type { Size } from './frames.ts';

const SHIFTS = [1, -1, 2, -2, 3, -3, 4, 5, 6];
/** Fewer moved lines than this are as cheap to repaint as to scroll. */
const FEWEST_SCROLLED = 4;

export function abilitiesOf(env: NodeJS.ProcessEnv): Abilities {
  return { colour: !env.NO_COLOR, unicode: /utf-?8/i.test(env.LC_ALL || env.LC_CTYPE || env.LANG || '') };
}

const isSame = (a: Cell = BLANK, b: Cell = BLANK): boolean => a.text === b.text && a.style === b.style;

/** Turns whole frames into the few bytes that change the screen from one to the next. */
export class Painter {
  #shown: string[] | undefined;

  constructor(private readonly abilities: Abilities) {}

  /** The next frame is painted in full, as after a resize. */
  forget(): void {
    this.#shown = undefined;
  }

  paint(frame: string, { rows, columns }: Size): string {
    const given = frame.split('\n');
    const lines = Array.from({ length: rows }, (_, row) => given[row] ?? '');
    const shown = this.#shown ?? [];
    let bytes = this.#shown ? scroll(shown, lines) : '\x1b[0m\x1b[2J';
    for (const [row, line] of lines.entries())
      if (line !== (shown[row] ?? '')) bytes += this.#paintLine(row, shown[row] ?? '', line, columns);
    this.#shown = lines;
    return bytes;
  }

  #paintLine(row: number, before: string, after: string, columns: number): string {
    const [old, cells] = [cellsOf(before, this.abilities), cellsOf(after, this.abilities)];
    let [from, to] = [0, Math.min(columns, Math.max(old.length, cells.length))];
    while (from < to && isSame(old[from], cells[from])) from++;
    while (to > from && isSame(old[to - 1], cells[to - 1])) to--;
    if (from === to) return '';
    let [bytes, style] = [`\x1b[${row + 1};${from + 1}H`, ''];
    for (const cell of cells.slice(from, to)) {
      if (cell.style !== style) bytes += `\x1b[${style && cell.style ? '0;' : ''}${cell.style}m`;
      style = cell.style;
      bytes += cell.text;
    }
    return `${bytes}${style ? '\x1b[m' : ''}${to > cells.length ? '\x1b[K' : ''}`;
  }
}

/** If a block of lines has moved, has the terminal move it, and moves it in `shown` too. */
function scroll(shown: string[], lines: string[]): string {
  const movedBy = (shift: number): number[] =>
    lines.flatMap((line, row) => (line !== '' && line !== shown[row] && line === shown[row + shift] ? [row] : []));
  const [shift, moved] = SHIFTS.map((each) => [each, movedBy(each)] as const).reduce((best, each) =>
    each[1].length > best[1].length ? each : best,
  );
  if (moved.length < FEWEST_SCROLLED) return '';
  const [top, bottom, count] = [
    (moved[0] ?? 0) + Math.min(0, shift),
    (moved.at(-1) ?? 0) + Math.max(0, shift),
    Math.abs(shift),
  ];
  const [leaves, enters] = shift > 0 ? [top, bottom + 1 - count] : [bottom + 1 - count, top];
  shown.splice(leaves, count);
  shown.splice(enters, 0, ...Array<string>(count).fill(''));
  return `\x1b[${top + 1};${bottom + 1}r\x1b[${top + 1}H\x1b[${count}${shift > 0 ? 'M' : 'L'}\x1b[r`;
}
