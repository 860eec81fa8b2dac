import { expect, test } from 'vitest';
import {
  coefficientOf,
  describeLateness,
  endOfPeriod,
  lateRuleText,
  parseLateRule,
  parsePeriod,
  readLateRule,
} from '../../src/course/late-rule.ts';
import { assignmentsEndingAfter, readDeadlines } from '../../src/db/deadlines.ts';
import { WallClock } from '../../src/schedule/wall-clock.ts';
import { Site } from '../helpers/site.ts';

const [MINUTE, HOUR, DAY, WEEK] = [60, 3600, 86_400, 604_800];
const UNITS: [number, string[]][] = [
  [MINUTE, ['m', 'min', 'mins', 'minute', 'minutes']],
  [HOUR, ['h', 'hr', 'hrs', 'hour', 'hours']],
  [DAY, ['d', 'day', 'days']],
  [WEEK, ['w', 'week', 'Weeks']],
];

test.each(UNITS)('a unit of %i seconds is written %j', (seconds, spellings) => {
  for (const unit of spellings) {
    expect([`2${unit}`, ` 1.25 ${unit} `].map(parsePeriod)).toEqual([2 * seconds, 1.25 * seconds]);
    for (const each of ['/', ' / ', ' a ', ' an ', ' per ', ' each '])
      expect(parseLateRule(`10%${each}${unit}`)).toEqual({ percent: 10, everySeconds: seconds });
  }
});

test('a period is from none to a year, and a penalty from 0 to 100%', () => {
  expect(['0', ' None ', '0.01m', '366 days'].map(parsePeriod)).toEqual([0, 0, 1, 366 * DAY]);
  expect(['0', ' 20 % ', '100%'].map(parseLateRule)).toEqual([{ percent: 0 }, { percent: 20 }, { percent: 100 }]);
  for (const text of ['', '10', '0 or 1', '-1d', '3 months', '1d 2h', '366.1 days'])
    expect(() => parsePeriod(text)).toThrow(`"${text}" is not a period of up to a year; write it like`);
  for (const text of ['', '101%', '-5%', '2.5%', '10% a month', '10% daily'])
    expect(() => parseLateRule(text)).toThrow(`"${text}" is not a penalty; write it like`);
});

test.each<[rule: string, lateMs: number, kept: number]>([
  ['20%', -5000, 100],
  ['20%', 999, 100],
  ['20%', 1000, 80],
  ['20%', 1000 * WEEK, 80],
  ['0%', 1000, 100],
  ['10% an hour', 1000, 90],
  ['10% an hour', 1000 * HOUR + 999, 90],
  ['10% an hour', 1000 * HOUR + 1000, 80],
  ['10% an hour', 5000 * HOUR, 50],
  ['10% an hour', 1000 * DAY, 0],
])('under %s, work that is %i ms late keeps %i%%, also by the expression that Wecode reads', (text, lateMs, kept) => {
  const rule = parseLateRule(text);
  const deadline = Date.UTC(2026, 0, 1);
  expect(coefficientOf(rule, deadline, deadline + lateMs, new WallClock('UTC'))).toBe(kept);
  const byExpression = new Function('delay', `return ${lateRuleText(rule)}`);
  expect(Math.max(0, byExpression(Math.floor(lateMs / 1000)))).toBe(kept);
  expect(readLateRule(lateRuleText(rule))).toEqual(rule);
});

test("no penalty is stored as Wecode's own default", () => {
  expect(lateRuleText(parseLateRule('0% a day'))).toBe('100');
});

test.each([null, '100', '1 + delay > 0 ? 100 - 20 : 100', 'delay > 0 ? 100 - 20 : 100 - 1'])(
  'the expression %j is not read as a penalty of ours',
  (text) => expect(readLateRule(text)).toEqual({ percent: 0 }),
);

test.each([
  ['2024-03-30T22:00Z', DAY, 23 * HOUR],
  ['2024-10-26T21:00Z', DAY, 25 * HOUR],
  ['2024-03-30T22:00Z', 12 * HOUR, 12 * HOUR],
  // In the hour that comes twice.
  ['2024-10-27T00:30Z', 0, 0],
])('in Berlin, a period from %s of %i seconds lasts %i', (from, seconds, lasts) => {
  const deadline = Date.parse(from);
  expect(endOfPeriod(deadline, seconds, new WallClock('Europe/Berlin'))).toBe(deadline + 1000 * lasts);
});

test.each([
  ['20%', 0, 'late work is refused'],
  ['0%', 2 * DAY, 'late work is taken for 2d, at no loss'],
  ['20%', 90 * MINUTE, 'late work is taken for 1h 30m, and loses 20%'],
  ...['minute', 'hour', 'day', 'week'].map((unit): [string, number, string] => [
    `5% each ${unit}`,
    HOUR,
    `late work is taken for 1h, and loses 5% for each ${unit} begun`,
  ]),
])('%s for %i seconds is told as: %s', (rule, seconds, told) => {
  expect(describeLateness(parseLateRule(rule), seconds)).toBe(told);
});

test("the latest deadline of a student's classes replaces the assignment's, and an extension only adds time", async () => {
  const site = await Site.create('sqlite');
  await site.run('INSERT INTO wq_class_deadlines VALUES (1, 1, 30), (1, 2, 20), (1, 3, 70), (2, 4, 99)');
  const students: [classes: number[], extension: number | null, deadline: number | undefined][] = [
    [[], null, undefined],
    [[4], null, undefined],
    [[1, 2], null, 30],
    [[2, 3], null, 70],
    [[], 40, 50],
    [[], 60, 60],
    [[1], 40, 40],
    [[3], 60, 70],
  ];
  for (const [user_id, [classes, ends_at]] of students.entries()) {
    for (const lop_id of classes) await site.db.insert('lop_user', { lop_id, user_id });
    if (ends_at) await site.db.insert('wq_extensions', { assignment_id: 1, user_id, ends_at });
  }
  const deadlines = await readDeadlines(site.db, 1, 50);
  expect(students.map((_, user) => deadlines.get(user))).toEqual(students.map(([, , deadline]) => deadline));
});

test.each(['wq_class_deadlines', 'wq_extensions'])(
  'an assignment has not ended before its last row of %s',
  async (table) => {
    const site = await Site.create('sqlite');
    await site.run("UPDATE assignments SET finish_time = '1970-01-01 00:00:10'");
    const runsAt = async (time: number) => (await site.db.all(assignmentsEndingAfter(time))).length === 1;
    expect([await runsAt(9000), await runsAt(10_000)]).toEqual([true, false]);
    await site.run(`INSERT INTO ${table} VALUES (1, 1, 20000), (2, 1, 30000)`);
    expect([await runsAt(19_999), await runsAt(20_000)]).toEqual([true, false]);
  },
);
