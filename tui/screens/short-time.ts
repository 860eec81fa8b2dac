import { formatTime } from '../../src/control/wording/figures.ts';

/** Today's times need no date. */
export function shortTime(at: number | null, now: number): string {
  const text = formatTime(at);
  if (at === null) return text;
  const isToday = text.slice(0, 10) === formatTime(now).slice(0, 10);
  return isToday ? text.slice(11) : text.slice(5, 16);
}
