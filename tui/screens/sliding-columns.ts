import { clamp } from '../model/clamp.ts';
import type { Column, ViewKey } from '../model/screen.ts';

/** The columns of a table that the arrow keys scroll through, while the others stay in view. */
export class SlidingColumns<Row> {
  #first = 0;

  /** `label` says what they are, like `problems`. */
  constructor(
    private readonly label: string,
    readonly all: () => Column<Row>[],
  ) {}

  inView(): Column<Row>[] {
    return this.all().slice(this.#first);
  }

  reset(): void {
    this.#first = 0;
  }

  viewKey(): ViewKey {
    return {
      keys: ['left', 'right', 'h', 'l'],
      hint: '←→',
      label: this.label,
      help: `Scroll through the ${this.label}`,
      press: (key) => {
        const step = ['right', 'l'].includes(key) ? 1 : -1;
        this.#first = clamp(this.#first + step, 0, this.all().length - 1);
      },
    };
  }
}
