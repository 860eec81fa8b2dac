import { DAY_MS } from '../support/durations.ts';
import { UserError } from '../support/errors.ts';
import { MONTHS } from '../support/months.ts';
import { truncate } from '../support/text.ts';
import { WallClock } from './wall-clock.ts';

const HOUR_MS = 3600_000;
const TIME =
  /(?:^|[ t,])(?:at )?(\d\d?)(?:[:h](\d\d)(?::(\d\d))?(?:\.\d+)?|h|(?= ?[ap]\.?m))(?: ?([ap])\.?m\.?)? ?(z|utc|[+-]\d\d:?\d\d)?(?=$|[ ,])/;

const nameOfDate = (month: number, day: number): string =>
  `${day} ${MONTHS[month - 1]?.replace(/^./, (first) => first.toUpperCase())}`;

/** Midnight of that day, as if the site's zone were UTC. For a bad date, returns the reason as a string. */
function dayOf(text: string, today: number): number | string {
  if (text === 'today' || text === 'tomorrow') return today + (text === 'today' ? 0 : DAY_MS);
  const monthIn = (word = ''): number => MONTHS.findIndex((name) => word.length >= 3 && name.startsWith(word)) + 1;
  const words = text
    .replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]* /, '')
    .replace(/(?<=\d)(st|nd|rd|th)\b/, '')
    .split(/[-/. ]+/);
  const [a = 0, b = 0, c = 0] = words.map(Number);
  if (words.length !== 3 || !words.some((word) => /^\d{4}$/.test(word)))
    return 'needs a day, a month and a year of four digits';
  let year = c;
  let month = b;
  let day = a;
  if (a > 31) {
    year = a;
    month = monthIn(words[1]) || b;
    day = c;
  } else if (monthIn(words[0])) {
    month = monthIn(words[0]);
    day = b;
  } else if (monthIn(words[1])) month = monthIn(words[1]);
  else if (b > 12) {
    month = a;
    day = b;
  } else if (a <= 12 && a !== b && a > 0 && b > 0) return `could be ${nameOfDate(b, a)} or ${nameOfDate(a, b)}`;
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && date.getUTCDate() === day
    ? date.getTime()
    : 'is not a valid date';
}

const tidy = (given: string): string => given.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();

/** Whether a date that `parseMoment` takes names a day and no time. */
export const isWholeDay = (given: string): boolean => tidy(given) !== 'now' && !TIME.test(tidy(given));

/** A deadline in the very minute of the start comes later only because it includes that minute, and so does not count. */
export function endsAfterStart(startsAt: number, endsAt: number): boolean {
  const isSameMinute = startsAt % 60_000 === 0 && endsAt === startsAt + 59_000;
  return endsAt > startsAt && !isSameMinute;
}

export interface Reading {
  /** Refuses a day without a time. */
  needsTime?: boolean;
  /** Takes a year before 1970, and a time that a clock change skips or repeats. No deadline may rest on such a guess. */
  isLenient?: boolean;
  /** Reads a time without seconds as the last second of its minute, since a deadline includes the minute that it names. */
  isDeadline?: boolean;
}

/** Reads a moment as people type it. Unless it has an offset, it is in `timeZone`, or else in this process's zone. */
export function parseMoment(
  given: string,
  timeZone: string | undefined,
  now: number,
  { needsTime = false, isLenient = false, isDeadline = false }: Reading = {},
): number {
  const refuse = (why: string): never => {
    throw new UserError(`"${truncate(given, 60)}" ${why}; write it like "2030-03-09 23:59" or "9 March 2030 5pm"`);
  };
  const text = tidy(given);
  if (text === 'now') return now;
  const clock = new WallClock(timeZone);
  const [time, hours = '0', minutes = '0', typedSeconds, half, zone] = TIME.exec(text) ?? [];
  const seconds = typedSeconds ?? '0';
  const today = Math.floor(clock.shownAt(now) / DAY_MS) * DAY_MS;
  const dateText = text
    .replace(time ?? '', ' ')
    .replace(/[ ,]+/g, ' ')
    .trim();
  const day = dayOf(dateText, today);
  if (typeof day === 'string') return refuse(day);
  if (day < 0 && !isLenient) refuse('is not a valid date');
  if (time === undefined && needsTime) refuse('could be the start or the end of that day');
  // 24:00 is the end of the day.
  const lastHour = Number(minutes) + Number(seconds) === 0 ? 24 : 23;
  if (Number(hours) > (half ? 12 : lastHour) || Number(minutes) > 59 || Number(seconds) > 59)
    refuse('has no such time of day');
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const second = isDeadline && time !== undefined && typedSeconds === undefined ? 59 : Number(seconds);
  const shown = day + hour * HOUR_MS + 1000 * (60 * Number(minutes) + second);
  if (zone) {
    const [, sign = '+', zoneHours = 0, zoneMinutes = 0] = /([+-])(\d\d):?(\d\d)/.exec(zone) ?? [];
    return shown - Number(`${sign}1`) * (Number(zoneHours) * HOUR_MS + Number(zoneMinutes) * 60_000);
  }
  // With no zone in the text, Date reads it in this process's, and moves a skipped time on by the length of the gap.
  const moment = timeZone ? clock.firstMomentOf(shown) : Date.parse(new Date(shown).toISOString().replace('Z', ''));
  if (isLenient) return moment;
  if (clock.shownAt(moment) !== shown) refuse(`is skipped when the clocks change in ${timeZone}`);
  if ([HOUR_MS / 2, HOUR_MS].some((ms) => clock.shownAt(moment + ms) === shown))
    refuse(`comes twice when the clocks change in ${timeZone}`);
  return moment;
}

/** Like `2030-03-09 23:59`. */
export function showMoment(ms: number, timeZone: string): string {
  return new Date(new WallClock(timeZone).shownAt(ms)).toISOString().slice(0, 16).replace('T', ' ');
}
