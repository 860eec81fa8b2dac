import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Scheduler } from '../../src/jobs/running/scheduler.ts';
import { Connections } from '../../src/jobs/stores/connections.ts';
import { nextOccurrence } from '../../src/schedule/occurrences.ts';
import { Schedule } from '../../src/schedule/schedule.ts';
import { UserError } from '../../src/support/errors.ts';
import { withJobs } from '../helpers/jobs.ts';
import { Site } from '../helpers/site.ts';

const every = (unit: string) => new Schedule({ every: unit });

test.each([
  [every('week').on('tuesday').at('8:00'), '0 8 * * 2'],
  [every(' WEEK ').at('08:00').on('Tue', 'FRIDAY'), '0 8 * * 2,5'],
  [every('day').at('8am'), '0 8 * * *'],
  [every('day').at('12:30 AM'), '30 0 * * *'],
  [every('day').at('12pm'), '0 12 * * *'],
  [every('minute'), '* * * * *'],
  [every('hour').at(':15'), '15 * * * *'],
  [every('month').on('last').at('23:59'), '59 23 L * *'],
  [every('year').on('5th March'), '0 0 5 3 *'],
])('words become cron (%#)', (schedule, cron) => {
  expect(schedule.timing.cron).toBe(cron);
});

test.each([
  [() => every('fortnight'), 'fortnight'],
  [() => every('day').at('25:00'), '25:00'],
  [() => every('day').at('8'), '"8"'],
  [() => every('day').at('13pm'), '13pm'],
  [() => every('minute').at('8:00'), 'at() goes only'],
  [() => every('year').on('february 30'), '"30"'],
  [() => every('day').timezone('Mars/Olympus'), 'Mars/Olympus'],
  [() => nextOccurrence({ cron: '61 * * * *', timeZone: 'UTC' }, 0), '61'],
])('a bad word is named (%#)', (build, word) => {
  expect(build).toThrow(word);
});

test('any words or expression give a later time or a clear refusal', () => {
  const word = fc.oneof(
    fc.constantFrom('day', 'week', 'month', 'year', 'mon', 'last', '31', 'may 1', '8am', ':5', '0:00'),
    fc.string(),
  );
  const cron = fc
    .array(fc.constantFrom('*', '0', '5', '31', '*/7', '*/0', '1-5', '5-1', 'L', '2#3', 'x', '?'), { maxLength: 7 })
    .map((fields) => fields.join(' '));
  fc.assert(
    fc.property(word, word, word, cron, (unit, day, time, expression) => {
      for (const cronOf of [() => every(unit).on(day).at(time).timing.cron, () => expression]) {
        try {
          expect(nextOccurrence({ cron: cronOf(), timeZone: 'UTC' }, 1e12)).toBeGreaterThan(1e12);
        } catch (error) {
          expect(error).toBeInstanceOf(UserError);
        }
      }
    }),
    { seed: 10, numRuns: 300 },
  );
});

test('at every change of the clocks in 2026, in any zone, a fixed time comes once: at the first moment that has reached it', () => {
  const [QUARTER, DAY] = [900_000, 86_400_000];
  const seen = new Set<string>();
  for (const timeZone of Intl.supportedValuesOf('timeZone')) {
    const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'short' });
    const wall = (ms: number) => Date.parse(`${format.format(ms).replace(' ', 'T')}Z`);
    const offset = (ms: number) => wall(ms) - ms;
    if (
      offset(Date.UTC(2026, 0)) === offset(Date.UTC(2026, 6)) &&
      offset(Date.UTC(2026, 2)) === offset(Date.UTC(2026, 0))
    )
      continue;
    for (let day = Date.UTC(2026, 0); day < Date.UTC(2027, 0); day += DAY) {
      if (offset(day) === offset(day + DAY)) continue;
      const moments = Array.from({ length: 4 * 96 }, (_, step) => day - DAY + step * QUARTER).map(
        (ms) => [ms, wall(ms)] as const,
      );
      if (seen.has(moments.join())) continue;
      seen.add(moments.join());
      const change = moments.find(([ms]) => offset(ms) !== offset(day))?.[0] ?? 0;
      for (const quarters of [-5, -2, 0, 1, 2, 5]) {
        const wanted = new Date(change + offset(day) + quarters * QUARTER);
        const reached = (time: number) => moments.find(([, shown]) => shown >= time)?.[0];
        const cron = `${wanted.getUTCMinutes()} ${wanted.getUTCHours()} * * *`;
        const first = nextOccurrence({ cron, timeZone }, change - DAY / 2);
        expect([timeZone, cron, first, nextOccurrence({ cron, timeZone }, first)]).toEqual([
          timeZone,
          cron,
          reached(+wanted),
          reached(+wanted + DAY),
        ]);
      }
    }
  }
  expect(seen.size).toBeGreaterThan(20);
});

describe('under a clock that the test turns', () => {
  async function clocked(start: string) {
    const site = await Site.create('sqlite');
    const store = await new Connections(site.settings, site.db).store('database');
    const clock = { now: Date.parse(start), fired: [] as string[] };
    const daemon = (cron: string) => {
      const job = { name: 'Tick', args: '[]', delayMs: 0, priority: 0, uniqueKey: undefined, connection: undefined };
      const onOutcome = (_: string, outcome: unknown) =>
        outcome !== 'checked' &&
        clock.fired.push(outcome === 'queued' ? new Date(clock.now).toISOString().slice(5, 16) : `${outcome}`);
      const scheduled = { timing: { cron }, job, store: async () => store };
      return Object.assign(
        new Scheduler({
          jobs: [scheduled],
          siteTimeZone: async () => 'America/New_York',
          now: () => clock.now,
          onOutcome,
        }),
        { scheduled },
      );
    };
    const run = async (daemons: Scheduler[], minutes: number) => {
      for (const end = clock.now + minutes * 60_000; clock.now <= end; clock.now += 600_000)
        await Promise.all(daemons.map((each) => each.tick()));
    };
    return { clock, daemon, run };
  }

  test.each([
    ['a skipped 02:30 runs once', '30 2 * * *', '2026-03-08T06:00Z', ['03-08T07:00']],
    ['a repeated 01:30 runs once', '30 1 * * *', '2026-11-01T05:00Z', ['11-01T05:30']],
    [
      'an hourly job keeps going in spring',
      '0 * * * *',
      '2026-03-08T05:10Z',
      ['03-08T06:00', '03-08T07:00', '03-08T08:00'],
    ],
    ['and in autumn', '0 * * * *', '2026-11-01T04:10Z', ['11-01T05:00', '11-01T06:00', '11-01T07:00']],
  ])('on three daemons, %s', async (_, cron, start, expected) => {
    const { clock, daemon, run } = await clocked(start);
    await run([daemon(cron), daemon(cron), daemon(cron)], 180);
    expect(clock.fired).toEqual(expected);
  });

  test('a new or changed schedule counts from now, and missed occurrences run once', async () => {
    const { clock, daemon, run } = await clocked('2026-06-01T12:10Z');
    await run([daemon('0 * * * *')], 0);
    clock.now = Date.parse('2026-06-03T12:10Z');
    await run([daemon('0 * * * *')], 30);
    clock.now = Date.parse('2026-06-05T12:10Z');
    await run([daemon('5 * * * *')], 30);
    expect(clock.fired).toEqual(['06-03T12:10']);
  });

  test('a clock that steps back repeats nothing, and a pause is not made up', async () => {
    const { clock, daemon, run } = await clocked('2026-06-01T11:50Z');
    const scheduler = daemon('0 * * * *');
    await run([scheduler], 20);
    clock.now -= 3600_000;
    await run([scheduler], 60);
    await scheduler.setPaused(scheduler.scheduled, true);
    await run([scheduler], 100);
    await scheduler.setPaused(scheduler.scheduled, false);
    await run([scheduler], 40);
    expect(clock.fired).toEqual(['06-01T12:00', '06-01T15:00']);
  });
});

test('in the daemon a run does not overlap the last, and operators list, pause and run schedules', async () => {
  const tick =
    "async handle() { note('tick'); await gate('go'); } schedule() { return this.cron('* * * * * *').timezone('asia/tokyo'); }";
  const { daemon, notes, open, wecode, call } = await withJobs('mariadb', { TickJob: tick });
  await daemon.logs(/TickJob is due, but its last run has not ended[\s\S]*TickJob is due/);
  await expect.poll(notes).toEqual(['tick']);
  expect((await wecode('schedule run tick')).stderr).toContain('has not ended');
  await wecode('schedule pause tick');
  open('go');
  await expect.poll(async () => (await call('GET /jobs')).body.total).toBe(0);
  expect((await wecode('schedule list')).stdout).toMatch(
    /TickJob +Every second +Asia\/Tokyo +20.* paused\nWeeklyReport +At 08:00, only on Tuesday/,
  );
  await wecode('schedule run TickJob');
  await expect.poll(notes).toEqual(['tick', 'tick']);
});
