import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseMoment, showMoment } from '../../src/schedule/dates.ts';
import { WallClock } from '../../src/schedule/wall-clock.ts';
import { folderWith } from '../helpers/files.ts';
import { CLI, runNode } from '../helpers/processes.ts';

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
  ['2030-03-09 24:00', '2030-03-09T17:00'],
  ['tomorrow 08:00', '2030-03-03T01:00'],
])('%s is read in the zone of the site', (text, utc) => expect(inSaigon(text)).toBe(utc));

test.each([
  ['03/04/2030 10:00', 'could be 3 April or 4 March'],
  ['2030-02-30 10:00', 'not a valid date'],
  ['9/3/30 10:00', 'four digits'],
  ['2030-03-09 25:00', 'no such time'],
  ['2030-03-09 24:01', 'no such time'],
  ['1930-03-09 10:00', 'not a valid date'],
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

const ZONES = ['UTC', 'Europe/Berlin', 'America/New_York', 'Australia/Lord_Howe', 'America/Santiago', 'Asia/Kathmandu'];
/** The days of 2030 on which those zones change their clocks. */
const CHANGES = ['03-31', '10-27', '03-10', '11-03', '04-07', '10-06', '04-06', '09-08'].map((day) => `2030-${day}`);
const upTo = (max: number) => fc.integer({ min: 0, max }).map((number) => `${number}`.padStart(2, '0'));

/** A date as `--at`, `--from` and `--to` took it in 0.2.0, beside its parts in the form that `Date.parse` reads. */
const isoDates = fc
  .record({
    day: fc.oneof(
      fc.constantFrom(...CHANGES),
      fc
        .date({ min: new Date('1950'), max: new Date('2100'), noInvalidDate: true })
        .map((date) => date.toISOString().slice(0, 10)),
    ),
    time: fc.oneof(
      fc.constantFrom('', '24:00', '24:00:00'),
      fc.tuple(upTo(3), upTo(59)).map((parts) => parts.join(':')),
      fc.tuple(upTo(23), upTo(59), upTo(59)).map((parts) => parts.join(':')),
    ),
    offset: fc.oneof(
      { weight: 4, arbitrary: fc.constant('') },
      fc.constantFrom('Z', 'z'),
      fc
        .tuple(fc.constantFrom('+', '-'), upTo(23), upTo(59))
        .map(([sign, hours, minutes]) => `${sign}${hours}:${minutes}`),
    ),
    separator: fc.constantFrom(' ', 'T', 't'),
    gap: fc.constantFrom('', ' '),
    isHourShort: fc.boolean(),
  })
  .map(({ day, time, offset, separator, gap, isHourShort }) => {
    const typedTime = isHourShort ? time.replace(/^0/, '') : time;
    return {
      text: time ? `${gap}${day}${separator}${typedTime}${gap}${offset}` : `${day}${gap}`,
      local: `${day}T${time || '00:00'}`,
      offset: time && offset.toUpperCase(),
    };
  });

test.each(ZONES)("a job's and a report's dates mean in %s what they meant in 0.2.0", (zone) => {
  vi.stubEnv('TZ', zone);
  onTestFinished(() => void vi.unstubAllEnvs());
  const clock = new WallClock(zone);
  fc.assert(
    fc.property(isoDates, ({ text, local, offset }) => {
      const forJob = Date.parse(local + offset);
      const forReport = offset ? forJob : clock.firstMomentOf(Date.parse(`${local}Z`));
      expect(parseMoment(text, undefined, NOW, { isLenient: true })).toBe(forJob);
      expect(parseMoment(text, zone, NOW, { isLenient: true })).toBe(forReport);
    }),
    { seed: 2, numRuns: 400 },
  );
});

test('a time that the clocks skip or repeat is guessed for a job and for a report', () => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  onTestFinished(() => void vi.unstubAllEnvs());
  const read = (text: string) =>
    [undefined, 'Europe/Berlin'].map((zone) =>
      new Date(parseMoment(text, zone, NOW, { isLenient: true })).toISOString().slice(11, 16),
    );
  expect(read('2030-03-31 02:30')).toEqual(['01:30', '01:00']);
  expect(read('2030-10-27 02:30')).toEqual(['00:30', '00:30']);
});

test('a deadline may be spelt in many ways, and a fraction of a second is dropped', () => {
  const dayForms = fc.constantFrom<(date: Date) => string>(
    (date) => date.toISOString().slice(0, 10),
    (date) => date.toISOString().slice(0, 10).replaceAll('-', '/'),
    (date) => date.toUTCString().slice(0, 16),
    (date) => date.toLocaleDateString('en-US', { timeZone: 'UTC', dateStyle: 'full' }),
  );
  const timeForms = fc.constantFrom<(date: Date) => string>(
    (date) => date.toISOString().slice(11, 19),
    (date) => date.toISOString().slice(11, 23),
    (date) => `at ${date.toLocaleTimeString('en-US', { timeZone: 'UTC' })}`,
  );
  const offsetMinutes = { '': 420, Z: 0, ' UTC': 0, '+0545': 345, ' -03:30': -210 };
  const shownTimes = fc.date({ min: new Date('1980'), max: new Date('2100'), noInvalidDate: true });
  fc.assert(
    fc.property(
      shownTimes,
      dayForms,
      timeForms,
      fc.constantFrom(...Object.entries(offsetMinutes)),
      (shown, dayOf, timeOf, [offset, minutes]) => {
        const moment = shown.getTime() - shown.getUTCMilliseconds() - 60_000 * minutes;
        expect(parseMoment(`${dayOf(shown)} ${timeOf(shown)}${offset}`, 'Asia/Ho_Chi_Minh', NOW)).toBe(moment);
      },
    ),
    { seed: 3, numRuns: 400 },
  );
});

test.each(['dispatch Mail --at', 'report --from', 'assignment edit 1 --end'])(
  '%s refuses a bad date with exit code 2, before it looks for a daemon',
  async (command) => {
    expect(await runNode([CLI, ...command.split(' '), '2030-02-30', '--state', folderWith()])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('"2030-02-30" is not a valid date'),
    });
  },
);
