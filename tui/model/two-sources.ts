import { clean, fit, partsOf, type Span } from '../text.ts';
import { clamp } from './clamp.ts';
import { stepOf } from './list.ts';
import { Pager } from './pager.ts';
import { linesOf, type Mark, type SourceRows, sourceRows } from './source-rows.ts';

type Both<Each> = [left: Each, right: Each];

export interface Side {
  /** Lines that stay above the source. Both sides have as many. */
  heading: Span[];
  source: string;
}

export interface Comparison {
  /** Lines that stay above both sides. `part` is the one that was jumped to, from 0. */
  preface: (part: number, width: number) => Span[][];
  sides: Both<Side>;
  parts: Both<Mark>[];
}

/** A row of the pane. A side may have nothing in it. */
type Row = Both<Span[] | undefined>;

interface Layout {
  rows: Row[];
  /** Where the part that was jumped to begins. */
  partRow: number;
}

const DIVIDER: Span = ['│', 'dim'];
const ROWS_BEFORE_PART = 2;

const follows = (part: Both<Mark>, earlier: Both<Mark>): boolean =>
  part[0].lines[0] > earlier[0].lines[1] && part[1].lines[0] > earlier[1].lines[1];

/**
 * Leaves gaps, so that a part begins on the same row on both sides. Neither source is ever reordered. So if the two
 * have their parts in different orders, only the part that was jumped to is lined up.
 */
function layOut([left, right]: Both<SourceRows>, parts: Both<Mark>[], current: Both<Mark> | undefined): Layout {
  const isInOrder = parts.every((part, at) => at === 0 || follows(part, parts[at - 1] as Both<Mark>));
  const rows: Row[] = [];
  let taken: Both<number> = [0, 0];
  const takeUpTo = (leftLine: number, rightLine: number, gapFirst = false): void => {
    const ends: Both<number> = [left.rowOf(leftLine), right.rowOf(rightLine)];
    const lefts = left.rows.slice(taken[0], ends[0]);
    const rights = right.rows.slice(taken[1], ends[1]);
    const count = Math.max(lefts.length, rights.length);
    for (let row = 0; row < count; row++)
      rows.push(gapFirst ? [lefts.at(row - count), rights.at(row - count)] : [lefts[row], rights[row]]);
    taken = ends;
  };
  let partRow = 0;
  for (const part of parts.filter((each) => isInOrder || each === current)) {
    takeUpTo(part[0].lines[0], part[1].lines[0], !isInOrder);
    if (part === current) partRow = rows.length;
    if (isInOrder) takeUpTo(part[0].lines[1] + 1, part[1].lines[1] + 1);
  }
  takeUpTo(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);
  return { rows, partRow };
}

/** Two sources side by side, with the parts that go together marked. Until it has them, it shows a text like any pager. */
export class TwoSources extends Pager {
  #comparison: Comparison | undefined;
  #layout: (Layout & { width: number }) | undefined;
  #part = 0;
  /** The next view scrolls to the part, since only then is the width known. */
  #hasJumped = true;
  #fixedRows = 0;
  #height = 1;

  get partCount(): number {
    return this.#comparison?.parts.length ?? 0;
  }

  /** For copying: one source after the other. */
  override get text(): string {
    const textOf = ({ heading, source }: Side): string =>
      [...heading.map((line) => partsOf(line)[0]), '', ...linesOf(source)].join('\n');
    return this.#comparison?.sides.map(textOf).join('\n\n') ?? super.text;
  }

  override get length(): number {
    return this.#layout ? this.#fixedRows + this.#layout.rows.length : super.length;
  }

  override setText(text: string): void {
    this.#comparison = undefined;
    this.#layout = undefined;
    this.#part = 0;
    this.#hasJumped = true;
    super.setText(text);
  }

  /** The view stays where it is, since the daemon may send the same sources again. */
  compare(comparison: Comparison): void {
    this.#comparison = comparison;
    this.#layout = undefined;
    if (this.#part >= this.partCount) this.#part = 0;
  }

  /** After the last part comes the first. */
  jump(step: 1 | -1): void {
    this.#part = (this.#part + step + this.partCount) % this.partCount;
    this.#layout = undefined;
    this.#hasJumped = true;
  }

  override view(width: number, height: number): Span[][] {
    if (!this.#comparison) return super.view(width, height);
    const { preface, sides } = this.#comparison;
    const half = Math.floor((width - 1) / 2);
    const headingOf = ({ heading }: Side, row: number): Span => {
      const [text, tone] = partsOf(heading[row] ?? '');
      return [fit(clean(text), half), tone];
    };
    const fixed = [
      ...preface(this.#part, width),
      ...sides[0].heading.map((_, row) => [headingOf(sides[0], row), DIVIDER, headingOf(sides[1], row)]),
    ];
    if (this.#layout?.width !== half) this.#layout = { ...this.#layOut(this.#comparison, half), width: half };
    const { rows, partRow } = this.#layout;
    this.#fixedRows = fixed.length;
    this.#height = Math.max(1, height - fixed.length);
    const wanted = this.#hasJumped ? partRow - ROWS_BEFORE_PART : this.top;
    this.top = clamp(wanted, 0, rows.length - this.#height);
    this.#hasJumped = false;
    const shown = rows
      .slice(this.top, this.top + this.#height)
      .map(([left = [' '.repeat(half)], right = []]) => [...left, DIVIDER, ...right]);
    return [...fixed, ...shown].slice(0, height);
  }

  override press(key: string): boolean {
    if (!this.#comparison) return super.press(key);
    const step = stepOf(key === ' ' ? 'pagedown' : key, this.#height);
    this.top = Math.max(0, this.top + (step ?? 0));
    return step !== undefined;
  }

  #layOut({ sides, parts }: Comparison, width: number): Layout {
    const current = parts[this.#part];
    // The part that was jumped to comes first, so that it shows even on lines that another part has too.
    const ranked = current ? [current, ...parts] : parts;
    const rowsOf = (side: 0 | 1): SourceRows =>
      sourceRows(
        sides[side].source,
        ranked.map((part) => part[side]),
        width,
      );
    return layOut([rowsOf(0), rowsOf(1)], parts, current);
  }
}
