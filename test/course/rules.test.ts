import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coefficientOf, lateRuleText, parseLateRule, readLateRule } from '../../src/course/late-rule.ts';
import { parseMoment, showMoment } from '../../src/schedule/dates.ts';

const NOW = Date.parse('2030-03-01T20:00:00Z');
const inSaigon = (text: string) => new Date(parseMoment(text, 'Asia/Ho_Chi_Minh', NOW)).toISOString().slice(0, 16);

test.each([
  ['2030-03-09 23:59', '2030-03-09T16:59'],
  ['2030-03-09T23:59:00+01:00', '2030-03-09T22:59'],
  [' 9 MARCH 2030, 5pm ', '2030-03-09T10:00'],
  ['Sat, Mar 9th 2030 at 12:30 a.m.', '2030-03-08T17:30'],
  ['25/03/2030 17h30', '2030-03-25T10:30'],
  ['23:59 3/25/2030', '2030-03-25T16:59'],
  ['04.04.2030 08:00', '2030-04-04T01:00'],
  ['tomorrow 08:00', '2030-03-03T01:00'],
])('%s is read in the zone of the site', (text, utc) => expect(inSaigon(text)).toBe(utc));

test.each([
  ['03/04/2030 10:00', 'could be 3 April or 4 March'],
  ['2030-02-30 10:00', 'not a valid date'],
  ['9/3/30 10:00', 'four digits'],
  ['2030-03-09 25:00', 'no such time'],
  ['2030-03-31 02:30', 'is skipped'],
  ['2030-10-27 02:30', 'comes twice'],
  ['soon', 'write it like'],
])('%s is refused by name', (text, why) => expect(() => parseMoment(text, 'Europe/Berlin', NOW)).toThrow(why));

test('a date that is shown reads back as itself', () => {
  const minutes = fc.integer({ min: 20_000_000, max: 50_000_000 });
  fc.assert(
    fc.property(minutes, fc.constantFrom('UTC', 'Asia/Kathmandu', 'Asia/Ho_Chi_Minh'), (minute, zone) => {
      expect(parseMoment(showMoment(60_000 * minute, zone), zone, NOW)).toBe(60_000 * minute);
    }),
    { seed: 1 },
  );
});

test('a late rule is stored whole, and later work never keeps more', () => {
  const [rules, delays] = [
    fc.tuple(fc.integer({ min: 1, max: 100 }), fc.constantFrom('', ' a day', '/h', ' per week')),
    fc.integer({ min: -100, max: 2_000_000 }),
  ];
  fc.assert(
    fc.property(rules, delays, fc.nat(200_000), ([percent, period], delay, more) => {
      const rule = parseLateRule(`${percent}%${period}`);
      expect(readLateRule(lateRuleText(rule))).toEqual(rule);
      expect(coefficientOf(rule, delay + more)).toBeLessThanOrEqual(coefficientOf(rule, delay));
    }),
    { seed: 1 },
  );
  const daily = parseLateRule('40% a day');
  expect([0, 1, 86_400, 86_401, 200_000].map((delay) => coefficientOf(daily, delay))).toEqual([100, 60, 60, 20, 0]);
  expect(() => parseLateRule('120%')).toThrow('not a penalty');
});
