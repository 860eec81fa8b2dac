import { printableLines } from '../../src/support/text.ts';
import { clean, type Span, type Tone, wrap } from '../text.ts';
import { stepOf } from './list.ts';

/** Text that scrolls. One that `follows` stays at its end as it grows, until it is scrolled away from there. */
export class Pager {
  top = 0;
  isFollowing: boolean;
  #text = '';
  #wrapped: { width: number; lines: Span[][] } | undefined;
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

  get length(): number {
    return this.#wrapped?.lines.length ?? 0;
  }

  setText(text: string): void {
    if (text !== this.#text) [this.#text, this.#wrapped] = [text, undefined];
  }

  /** The lines to show in a pane of this size. */
  view(width: number, height: number): Span[][] {
    if (this.#wrapped?.width !== width) this.#wrapped = { width, lines: this.#wrap(width) };
    this.#height = height;
    this.#scrollTo(this.isFollowing ? this.length : this.top);
    return this.#wrapped.lines.slice(this.top, this.top + height);
  }

  press(key: string): boolean {
    const step = stepOf(key === ' ' ? 'pagedown' : key, this.#height);
    if (step === undefined) return false;
    this.#scrollTo(this.top + step);
    this.isFollowing = (this.options.follows ?? false) && this.top >= this.length - this.#height;
    return true;
  }

  #scrollTo(top: number): void {
    this.top = Math.max(0, Math.min(top, this.length - this.#height));
  }

  #wrap(width: number): Span[][] {
    const { numbered, toneOf } = this.options;
    const lines = printableLines(this.#text.trimEnd()).map(clean);
    const gutter = numbered ? String(lines.length).length + 1 : 0;
    return lines.flatMap((line, index) =>
      wrap(line, Math.max(2, width - gutter)).map((part, piece): Span[] => [
        [numbered ? `${piece ? '' : index + 1} `.padStart(gutter) : '', 'dim'],
        [part, toneOf?.(line)],
      ]),
    );
  }
}
