import { refuseExtraArguments } from '../support/arguments.ts';
import { UserError } from '../support/errors.ts';
import { MONTHS } from '../support/months.ts';

/** When a job runs: a cron expression, in a zone or else in the site's. */
export interface Timing {
  cron: string;
  timeZone?: string;
}

const UNITS = ['minute', 'hour', 'day', 'week', 'month', 'year'] as const;

/** For tsc. Letter case and spaces do not matter, and a plain `string` is checked when the job loads. */
export type UnitMistake<Unit extends string> = string extends Unit
  ? never
  : Lowercase<Unit> extends `${'' | ' '}${(typeof UNITS)[number]}${'' | ' '}`
    ? never
    : { mistake: 'every() takes minute, hour, day, week, month or year' };

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

const tidy = (word: unknown): string => String(word).trim().toLowerCase();
const indexIn = (names: string[], word: string): number =>
  word.length < 3 ? -1 : names.findIndex((name) => name.startsWith(word));

function refuse(message: string): never {
  throw new UserError(message);
}

function parseTime(text: string): [hour: number, minute: number] {
  const [, hours, minutes, half] = /^(\d{1,2})(?:[:.](\d\d))? ?(?:([ap])\.?m\.?)?$/.exec(text) ?? [];
  const hour = Number(hours);
  const minute = Number(minutes ?? 0);
  const isValid = minute < 60 && (half ? hour >= 1 && hour <= 12 : minutes !== undefined && hour < 24);
  if (!isValid) refuse(`"${text}" is not a time; write it like 8:00, 20:30 or 8am`);
  return [half ? (hour % 12) + (half === 'p' ? 12 : 0) : hour, minute];
}

function parseDayOfMonth(text: string, most = 31): string {
  if (text === 'last') return 'L';
  const day = Number(/^(\d{1,2})(st|nd|rd|th)?$/.exec(text)?.[1]);
  return day >= 1 && day <= most
    ? String(day)
    : refuse(`"${text}" is not a day of that month; write 1 to ${most}, or last`);
}

export function checkTimeZone(zone: string): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: zone.trim() }).resolvedOptions().timeZone;
  } catch {
    return refuse(`"${zone}" is not a time zone; write it like Asia/Ho_Chi_Minh`);
  }
}

/** What a job's `schedule()` returns. Each step refuses a word that it does not know. */
export class Schedule {
  readonly #unit: string | undefined;
  readonly #fields = { minute: '0', hour: '0', day: '*', month: '*', weekday: '*' };
  readonly #cron: string | undefined;
  #timeZone: string | undefined;

  /** @internal */
  constructor(start: { every: string } | { cron: string }) {
    if ('cron' in start) {
      this.#cron = String(start.cron).trim().replace(/\s+/g, ' ');
      return;
    }
    const unit = tidy(start.every);
    if (!UNITS.some((known) => known === unit))
      refuse(`every("${start.every}") is not one of ${UNITS.join(', ')}; cron() can do other intervals`);
    this.#unit = unit;
    const starts = {
      minute: { minute: '*', hour: '*' },
      hour: { hour: '*' },
      week: { weekday: '0' },
      month: { day: '1' },
      year: { day: '1', month: '1' },
    };
    Object.assign(this.#fields, starts[unit as keyof typeof starts]);
  }

  /** Weekdays; for a month, days like `15` or `'last'`; for a year, one date like `'march 5'`. */
  on(...days: (string | number)[]): this {
    const words = days.flatMap((day) => tidy(day).split(/ *, */));
    if (this.#unit === undefined || words.length === 0) refuse('on() needs a day, and goes only with every()');
    if (this.#unit === 'month') this.#fields.day = words.map((word) => parseDayOfMonth(word)).join(',');
    else if (this.#unit === 'year') this.#onDate(words.join(','));
    else {
      const weekdayOf = (word: string): number =>
        indexIn(WEEKDAYS, word) === -1 ? refuse(`"${word}" is not a weekday`) : indexIn(WEEKDAYS, word);
      this.#fields.weekday = words.map(weekdayOf).join(',');
    }
    return this;
  }

  /** A time like `'8:00'` or `'8am'`; for every hour, the minute, like `':15'`. */
  at(time: string, ...extra: never[]): this {
    refuseExtraArguments(extra, "at() takes one time; for several, write it like cron('0 8,20 * * *')");
    if (this.#unit === undefined || this.#unit === 'minute')
      refuse('at() goes only with every hour, day, week, month or year');
    if (this.#unit === 'hour') {
      const minute =
        /^(?:0?0:|:)?([0-5]?\d)$/.exec(tidy(time))?.[1] ??
        refuse(`"${time}" is not a minute of the hour; write it like :15`);
      this.#fields.minute = String(Number(minute));
    } else [this.#fields.hour, this.#fields.minute] = parseTime(tidy(time)).map(String) as [string, string];
    return this;
  }

  /** In place of the site's zone. */
  timezone(zone: string): this {
    this.#timeZone = checkTimeZone(String(zone));
    return this;
  }

  /** @internal */
  get timing(): Timing {
    return { cron: this.#cron ?? Object.values(this.#fields).join(' '), timeZone: this.#timeZone };
  }

  #onDate(text: string): void {
    const parts = text.split(/ +/);
    const month = parts.map((part) => indexIn(MONTHS, part)).find((index) => index !== -1);
    if (month === undefined || parts.length > 2) refuse(`"${text}" is not a date; write it like march 5`);
    this.#fields.month = String(month + 1);
    this.#fields.day = parseDayOfMonth(
      parts.find((part) => indexIn(MONTHS, part) !== month) ?? '1',
      DAYS_IN_MONTH[month],
    );
  }
}
