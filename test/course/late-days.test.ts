import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coefficientOf, endOfPeriod, parseLateRule, readLateRule } from '../../src/course/late-rule.ts';
import { parseMoment } from '../../src/schedule/dates.ts';
import { WallClock } from '../../src/schedule/wall-clock.ts';

const [HOUR, DAY] = [3600_000, 86_400_000];
/** Their clocks change at night, at midnight, by half an hour, by two hours, and never. */
const ZONES = [
  ...['Europe/Berlin', 'America/New_York', 'Australia/Sydney', 'America/Santiago', 'America/Havana', 'Asia/Beirut'],
  ...['America/Nuuk', 'Australia/Lord_Howe', 'Antarctica/Troll', 'Asia/Kathmandu'],
];
const deadlineAt = (text: string, zone: string) => parseMoment(text, zone, 0, { isDeadline: true });

/** Days from ten before each change of the clocks in 2024 up to it. */
const cases = ZONES.flatMap((zone) => {
  const clock = new WallClock(zone);
  const calendar = new Intl.DateTimeFormat('sv', { timeZone: zone });
  const noons = Array.from({ length: 365 }, (_, day) => Date.UTC(2024, 0, 1 + day, 12));
  const changes = noons.filter((noon) => clock.shownAt(noon + DAY) - clock.shownAt(noon) !== DAY);
  return [...changes, noons[180]].map((change) => ({ zone, clock, change, dayOf: (ms) => calendar.format(ms) }));
});
const near = fc.tuple(fc.constantFrom(...cases), fc.integer({ min: 1, max: 10 })).map(([each, before]) => {
  const day = each.dayOf(each.change - before * DAY);
  return { ...each, day };
});
const daysBetween = (from: string, to: string) => (Date.parse(to) - Date.parse(from)) / DAY;
const RUNS = { seed: 29, numRuns: 500 };

test('the zones do change their clocks', () => expect(cases).toHaveLength(3 * 9 + 1));

test('after a deadline of 23:59, the date on the calendar says how many days and weeks have begun', () => {
  fc.assert(
    fc.property(
      near,
      fc.nat(15),
      fc.integer({ min: -8, max: 8 }),
      fc.constantFrom(0, 999, 1000),
      (each, days, halves, ms) => {
        const { zone, clock, day, dayOf } = each;
        const deadline = deadlineAt(`${day} 23:59`, zone);
        const at = deadline + days * DAY + (halves * HOUR) / 2 + ms;
        const late = Math.max(0, daysBetween(day, dayOf(at)));
        expect(coefficientOf(parseLateRule('2% a day'), deadline, at, clock)).toBe(100 - 2 * late);
        expect(coefficientOf(parseLateRule('2% a week'), deadline, at, clock)).toBe(100 - 2 * Math.ceil(late / 7));
      },
    ),
    RUNS,
  );
});

test('a late window of whole days ends with the last second of its last day', () => {
  fc.assert(
    fc.property(near, fc.integer({ min: 1, max: 15 }), ({ zone, clock, day, dayOf }, days) => {
      const end = endOfPeriod(deadlineAt(`${day} 23:59`, zone), days * 86_400, clock);
      expect([end, end + 1000].map((ms) => daysBetween(day, dayOf(ms)))).toEqual([days, days + 1]);
    }),
    RUNS,
  );
});

test('at any time of day, each late day ends where the next begins, and hours stay hours', () => {
  fc.assert(
    fc.property(near, fc.nat(47), fc.integer({ min: 1, max: 15 }), ({ clock, day }, halves, days) => {
      const deadline = Date.parse(day) + (halves * HOUR) / 2;
      const end = endOfPeriod(deadline, days * 86_400, clock);
      const kept = (rule: string, at: number) => coefficientOf(parseLateRule(rule), deadline, at, clock);
      expect(Math.abs(end - deadline - days * DAY)).toBeLessThanOrEqual(2 * HOUR + 1000);
      expect([kept('1% a day', end + 999), kept('1% a day', end + 1000)]).toEqual([100 - days, 99 - days]);
      expect(kept('1% an hour', deadline + 5 * days * HOUR)).toBe(100 - 5 * days);
    }),
    RUNS,
  );
});

test('a rule that 0.2.0 stored counts calendar days too', () => {
  const rule = readLateRule('delay > 0 ? 100 - 10 * (1 + (delay - 1 - (delay - 1) % 86400) / 86400) : 100');
  const at = (text: string) => parseMoment(text, 'Europe/Berlin', 0);
  const kept = (text: string) => coefficientOf(rule, at('2030-10-26 23:59'), at(text), new WallClock('Europe/Berlin'));
  expect(['2030-10-27 23:30', '2030-10-28 00:00'].map(kept)).toEqual([90, 80]);
});

test.each([
  ['2030-03-09 23:59', '2030-03-09T23:59:59'],
  ['9 March 2030 11:59 pm', '2030-03-09T23:59:59'],
  ['2030-03-09T23:59+01:00', '2030-03-09T22:59:59'],
  ['9 March 2030 5pm', '2030-03-09T17:00:59'],
  ['2030-03-09 23:59:00', '2030-03-09T23:59:00'],
  ['2030-03-09 24:00', '2030-03-10T00:00:59'],
])('the deadline %s ends with the second %s', (text, last) =>
  expect(deadlineAt(text, 'UTC')).toBe(Date.parse(`${last}Z`)),
);
