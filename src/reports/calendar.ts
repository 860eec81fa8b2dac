import { nextOccurrence } from '../schedule/occurrences.ts';
import { WallClock } from '../schedule/wall-clock.ts';
import { DAY_MS } from '../support/durations.ts';

const QUARTER_HOUR_MS = 15 * 60_000;

export interface Period {
  from: number;
  /** The first moment after it. */
  to: number;
}

/** Tells the day (`2026-03-02`) and hour of a moment in a zone. Remembers its answers, since Intl is slow. */
export function localClock(timeZone: string): (ms: number) => { day: string; hour: number } {
  const clock = new WallClock(timeZone);
  const known = new Map<number, { day: string; hour: number }>();
  return (ms) => {
    const quarter = Math.floor(ms / QUARTER_HOUR_MS);
    if (!known.has(quarter)) {
      const shown = new Date(clock.shownAt(ms));
      known.set(quarter, { day: shown.toISOString().slice(0, 10), hour: shown.getUTCHours() });
    }
    return known.get(quarter) as { day: string; hour: number };
  };
}

/** The seven whole days before today. */
export function lastWeek(now: number, timeZone: string): Period {
  const midnights = [now - 9 * DAY_MS];
  while ((midnights.at(-1) ?? now) <= now)
    midnights.push(nextOccurrence({ cron: '0 0 * * *', timeZone }, midnights.at(-1) ?? now));
  return { from: midnights.at(-9) ?? now, to: midnights.at(-2) ?? now };
}

export function daysOf({ from, to }: Period, timeZone: string): string[] {
  const clock = localClock(timeZone);
  const days = new Set<string>();
  for (let ms = from; ms < to; ms += DAY_MS / 2) days.add(clock(ms).day);
  return [...days.add(clock(to - 1).day)];
}

/** Like `Mon 2 Mar`. */
export function nameOfDay(day: string, withYear = false): string {
  const [weekday, date, month, year] = new Date(day).toUTCString().replace(',', '').split(' ');
  return `${weekday} ${Number(date)} ${month}${withYear ? ` ${year}` : ''}`;
}
