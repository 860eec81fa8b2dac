import { DAY_MS } from '../support/durations.ts';

const FIELDS = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;

/** What a zone's clocks show, as the time at which clocks in UTC show the same. */
export class WallClock {
  readonly #format: Intl.DateTimeFormat;

  /** Undefined is this process's zone. */
  constructor(timeZone: string | undefined) {
    const digits = 'numeric';
    const date = { year: digits, month: digits, day: digits } as const;
    this.#format = new Intl.DateTimeFormat('en-US', {
      timeZone,
      ...date,
      hour: digits,
      minute: digits,
      second: digits,
      hourCycle: 'h23',
    });
  }

  /** In whole seconds. */
  shownAt(ms: number): number {
    const parts = new Map(this.#format.formatToParts(ms).map(({ type, value }) => [type, Number(value)]));
    const [year = 0, month = 0, ...rest] = FIELDS.map((field) => parts.get(field) ?? 0);
    return Date.UTC(year, month - 1, ...rest);
  }

  /** The first moment at which the clocks show that time or, where they skip it, a later one. */
  firstMomentOf(shown: number): number {
    const moments = this.#candidatesFor(shown);
    const exact = moments.filter((moment) => this.shownAt(moment) === shown);
    if (exact.length > 0) return Math.min(...exact);
    let before = Math.min(...moments);
    let after = Math.max(...moments);
    while (after - before > 1000) {
      const middle = before + 1000 * Math.floor((after - before) / 2000);
      if (this.shownAt(middle) < shown) before = middle;
      else after = middle;
    }
    return after;
  }

  /** The last second at which the clocks show that time or, where they skip it, an earlier one. */
  lastMomentOf(shown: number): number {
    const exact = this.#candidatesFor(shown).filter((moment) => this.shownAt(moment) === shown);
    return exact.length > 0 ? Math.max(...exact) : this.firstMomentOf(shown) - 1000;
  }

  /** By the offsets of the day before and of the day after. */
  #candidatesFor(shown: number): number[] {
    return [shown - DAY_MS, shown + DAY_MS].map((near) => shown - (this.shownAt(near) - near));
  }
}
