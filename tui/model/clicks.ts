import type { Span } from '../text.ts';
import { widthOfAll } from '../text.ts';

/** Where the clickable text of the latest frame is. */
export class Clicks {
  #lines: { x: number; y: number; spans: Span[] }[] = [];

  clear(): void {
    this.#lines = [];
  }

  /** `x` and `y` are those of the first line's start, from 0. */
  add(x: number, y: number, lines: Span[][]): void {
    this.#lines.push(...lines.map((spans, row) => ({ x, y: y + row, spans })));
  }

  click(x: number, y: number): void {
    const line = this.#lines.findLast((each) => each.y === y && each.x <= x);
    let end = line?.x ?? 0;
    for (const span of line?.spans ?? []) {
      end += widthOfAll([span]);
      if (x >= end) continue;
      const onClick = typeof span === 'string' ? undefined : span[2];
      onClick?.();
      return;
    }
  }
}
