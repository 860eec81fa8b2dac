import { printableLines } from '../../src/support/text.ts';
import { clean, partsOf, type Span, type Tone, wrap } from '../text.ts';
import { clamp } from './clamp.ts';
import { stepOf } from './list.ts';

/** Text that scrolls. One that `follows` stays at its end as it grows, until it is scrolled away from there. */
export class Pager {
  top = 0;
  isFollowing: boolean;
  /** The lines of the text, counted from 0, over which the arrow keys move a cursor. */
  private choice: { first: number; last: number; line: number } | undefined;
  #text = '';
  #wrapped: { width: number; lines: { spans: Span[]; source: number }[] } | undefined;
  #height = 1;

  constructor(
    readonly title: string,
    private readonly options: {
      follows?: boolean;
      numbered?: boolean;
      toneOf?: (line: string) => Tone | undefined;
    } = {},
  ) {
    this.isFollowing = options.follows ?? false;
  }

  get text(): string {
    return this.#text.trimEnd();
  }

  get length(): number {
    return this.#wrapped?.lines.length ?? 0;
  }

  /** Which of the offered lines the cursor is on. */
  get chosen(): number | undefined {
    return this.choice && this.choice.line - this.choice.first;
  }

  /** Lets the operator choose among `count` lines from line `first` on. A `chosen` of -1 means the first. */
  offer(first: number, count: number, chosen: number): void {
    this.choice = count > 0 ? { first, last: first + count - 1, line: first + clamp(chosen, 0, count - 1) } : undefined;
  }

  setText(text: string): void {
    if (text === this.#text) return;
    this.#text = text;
    this.#wrapped = undefined;
  }

  /** The lines to show in a pane of this size. */
  view(width: number, height: number): Span[][] {
    if (this.#wrapped?.width !== width) this.#wrapped = { width, lines: this.#wrap(width) };
    this.#height = height;
    const { lines } = this.#wrapped;
    const chosen = lines.findIndex(({ source }) => source === this.choice?.line);
    // The lines above the first choice, such as a table's header, come into view with it.
    const top = this.choice?.line === this.choice?.first ? 0 : Math.min(this.top, chosen);
    if (chosen >= 0) this.#scrollTo(Math.max(top, chosen - height + 1));
    else this.#scrollTo(this.isFollowing ? this.length : this.top);
    return lines.slice(this.top, this.top + height).map(({ spans, source }, row) => {
      const { choice } = this;
      if (!choice) return spans;
      const text = spans.map((span) => partsOf(span)[0]).join('');
      const choose =
        source >= choice.first && source <= choice.last
          ? () => this.offer(choice.first, choice.last - choice.first + 1, source - choice.first)
          : undefined;
      if (source !== choice.line) return [' ', ...spans.map((span): Span => [...partsOf(span), choose])];
      const isContinued = lines[this.top + row - 1]?.source === source;
      const pointer = isContinued ? ' ' : '▸';
      return [[pointer + text, 'selected']];
    });
  }

  press(key: string): boolean {
    const step = stepOf(key === ' ' ? 'pagedown' : key, this.#height);
    if (step === undefined) return false;
    const { choice } = this;
    if (choice) choice.line = clamp(choice.line + step, choice.first, choice.last);
    else this.#scrollTo(this.top + step);
    this.isFollowing = (this.options.follows ?? false) && this.top >= this.length - this.#height;
    return true;
  }

  #scrollTo(top: number): void {
    this.top = clamp(top, 0, this.length - this.#height);
  }

  #wrap(width: number): { spans: Span[]; source: number }[] {
    const { numbered, toneOf } = this.options;
    const lines = printableLines(this.text).map(clean);
    const gutter = numbered ? String(lines.length).length + 1 : 0;
    return lines.flatMap((line, index) =>
      wrap(line, Math.max(2, width - gutter)).map((part, piece) => ({
        source: index,
        spans: [
          [numbered ? `${piece ? '' : index + 1} `.padStart(gutter) : '', 'dim'],
          [part, toneOf?.(line)],
        ] as Span[],
      })),
    );
  }
}
