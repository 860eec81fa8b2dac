import { type Abilities, BLANK, type Cell, cellsOf } from './cells.ts';
import type { Size } from './frames.ts';

const SHIFTS = [1, -1, 2, -2, 3, -3, 4, 5, 6];
/** Fewer moved lines than this are as cheap to repaint as to scroll. */
const FEWEST_SCROLLED = 4;
const RESET_STYLE = '\x1b[m';
const CLEAR_TO_END = '\x1b[K';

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
    const old = cellsOf(before, this.abilities);
    const cells = cellsOf(after, this.abilities);
    let from = 0;
    let to = Math.min(columns, Math.max(old.length, cells.length));
    while (from < to && isSame(old[from], cells[from])) from++;
    while (to > from && isSame(old[to - 1], cells[to - 1])) to--;
    if (from === to) return '';
    let bytes = `\x1b[${row + 1};${from + 1}H`;
    let style = '';
    for (const cell of cells.slice(from, to)) {
      if (cell.style !== style) bytes += `\x1b[${style && cell.style ? '0;' : ''}${cell.style}m`;
      style = cell.style;
      bytes += cell.text;
    }
    if (style) bytes += RESET_STYLE;
    if (to > cells.length) bytes += CLEAR_TO_END;
    return bytes;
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
  const top = (moved[0] ?? 0) + Math.min(0, shift);
  const bottom = (moved.at(-1) ?? 0) + Math.max(0, shift);
  const count = Math.abs(shift);
  const isUpwards = shift > 0;
  const lastBlock = bottom + 1 - count;
  shown.splice(isUpwards ? top : lastBlock, count);
  shown.splice(isUpwards ? lastBlock : top, 0, ...Array<string>(count).fill(''));
  const setRegion = `\x1b[${top + 1};${bottom + 1}r`;
  const goToTop = `\x1b[${top + 1}H`;
  const deleteOrInsert = isUpwards ? `\x1b[${count}M` : `\x1b[${count}L`;
  const resetRegion = '\x1b[r';
  return setRegion + goToTop + deleteOrInsert + resetRegion;
}
