import type { WallClock } from '../schedule/wall-clock.ts';
import { DAY_MS, formatAge } from '../support/durations.ts';
import { UserError } from '../support/errors.ts';
import { truncate } from '../support/text.ts';

/** What late work loses: `percent` once, or for each period that has begun. */
export interface LateRule {
  percent: number;
  everySeconds?: number;
}

const UNITS: Record<string, number> = { m: 60, h: 3600, d: 86_400, w: 604_800 };
const UNIT = '(m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?|w(?:eeks?)?)';
const secondsIn = (unit: string): number => UNITS[unit.charAt(0)] ?? 0;

/** From `3 days` or `90m`. */
export function parsePeriod(text: string): number {
  if (/^(0|none)$/i.test(text.trim())) return 0;
  const [, count, unit] = new RegExp(`^(\\d{1,4}(?:\\.\\d+)?) ?${UNIT}$`).exec(text.trim().toLowerCase()) ?? [];
  const seconds = Math.round(Number(count) * secondsIn(unit ?? ''));
  if (!(seconds <= 366 * 86_400))
    throw new UserError(`"${truncate(text, 40)}" is not a period of up to a year; write it like "3 days", 12h or none`);
  return seconds;
}

/** From `20%` or `10% a day`. */
export function parseLateRule(text: string): LateRule {
  const [, percent, unit] =
    new RegExp(`^(\\d{1,3}) ?%?(?: ?(?:/|an? |per |each ) ?${UNIT})?$`).exec(text.trim().toLowerCase()) ?? [];
  if (!(Number(percent) <= 100))
    throw new UserError(`"${truncate(text, 40)}" is not a penalty; write it like 20% or "10% a day"`);
  return { percent: Number(percent), everySeconds: unit ? secondsIn(unit) : undefined };
}

/** For `assignments.late_rule`, where Wecode keeps an expression of `delay`, in seconds, that gives the percentage kept. */
export function lateRuleText({ percent, everySeconds: every }: LateRule): string {
  if (percent === 0) return '100';
  const timesPeriods = every ? ` * (1 + (delay - 1 - (delay - 1) % ${every}) / ${every})` : '';
  return `delay > 0 ? 100 - ${percent}${timesPeriods} : 100`;
}

export function readLateRule(text: string | null): LateRule {
  const [, percent = 0, every] = /^delay > 0 \? 100 - (\d+)(?: \* .* \/ (\d+)\))? : 100$/.exec(text ?? '') ?? [];
  return { percent: Number(percent), everySeconds: every ? Number(every) : undefined };
}

/** When a period after a deadline ends. Whole days are calendar days, which a change of the clocks makes longer or shorter. */
export function endOfPeriod(deadline: number, seconds: number, clock: WallClock): number {
  const ms = 1000 * seconds;
  return ms > 0 && ms % DAY_MS === 0 ? clock.lastMomentOf(clock.shownAt(deadline) + ms) : deadline + ms;
}

/** Submissions are stamped in whole seconds, so the second of a deadline is in time to its end. */
export const isAfter = (at: number, end: number): boolean => Math.floor(at / 1000) > Math.floor(end / 1000);

function periodsBegun(deadline: number, at: number, seconds: number, clock: WallClock): number {
  // No change of the clocks is longer than a day, so this begins below the answer.
  let count = Math.max(1, Math.floor((at - deadline) / (1000 * seconds)) - 1);
  while (isAfter(at, endOfPeriod(deadline, count * seconds, clock))) count++;
  return count;
}

/** The percentage of its points that a submission keeps. */
export function coefficientOf(
  { percent, everySeconds }: LateRule,
  deadline: number,
  at: number,
  clock: WallClock,
): number {
  if (!isAfter(at, deadline)) return 100;
  return Math.max(0, 100 - percent * (everySeconds ? periodsBegun(deadline, at, everySeconds, clock) : 1));
}

export function describeLateness({ percent, everySeconds }: LateRule, extraSeconds: number): string {
  if (extraSeconds === 0) return 'late work is refused';
  const unit = { 60: 'minute', 3600: 'hour', 86400: 'day', 604800: 'week' }[everySeconds ?? 0];
  const perUnit = unit ? ` for each ${unit} begun` : '';
  const loss = percent === 0 ? 'at no loss' : `and loses ${percent}%${perUnit}`;
  const period = formatAge(1000 * extraSeconds).replace(/ 0\w$/, '');
  return `late work is taken for ${period}, ${loss}`;
}
