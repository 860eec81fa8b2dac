import { expect, test } from 'vitest';
import { adviceOn, type Load } from '../../src/alerts/long-wait.ts';
import { readWaits } from '../../src/control/queries/long-wait.ts';
import { toWecodeTime } from '../../src/db/time.ts';
import { controlled } from '../helpers/control.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const daemon = (hostId: string, cores?: number, ownSlots: number | null = null) => ({ hostId, cores, ownSlots });
const COSTLY = { id: 3, items: 20, costMs: 40_000 };
const CHEAP = { id: 4, items: 39, costMs: 900 };

test.each<[string, Partial<Load>, RegExp]>([
  ['a limit below the cores', { slots: 1 }, /^Judging has 1 slot for 4 cores; run "wecode limit 4"$/],
  ['a slot for each core', {}, /add cores or another host$/],
  ['two daemons on one host', { daemons: [daemon('a', 4), daemon('a', 4)] }, /add cores/],
  ['a second host', { daemons: [daemon('a', 4), daemon('b', 8)] }, /"wecode limit 12"/],
  ['hosts with slots of their own', { daemons: [daemon('a', 4, 2), daemon('b', 8, 2)] }, /set WECODE_WORKERS/],
  ['an older daemon', { daemons: [daemon('a', 4), daemon('b')] }, /add cores/],
  ['one costly problem', { problems: [COSTLY] }, /Problem 3 takes 40s for each submission; lower its time limit$/],
  ['a costly problem among others', { problems: [CHEAP, COSTLY] }, /"wecode problem pause 3"$/],
  ['a costly problem that few wait for', { problems: [{ ...CHEAP, items: 999 }, COSTLY] }, /another host$/],
  ['free slots', { isIdle: true, slots: 1 }, /^Slots are free.*"wecode doctor"/],
])('the advice for %s', (_, load, advice) => {
  expect(adviceOn({ daemons: [daemon('a', 4)], slots: 4, isIdle: false, problems: [CHEAP], ...load })).toMatch(advice);
});

const age = (site: Site, seconds: number, where = '1 = 1') =>
  site.run(`UPDATE queue_items SET created_at = $time WHERE ${where}`, {
    time: toWecodeTime(Date.now() - seconds * 1000),
  });

test.each(ENGINES)('only new submissions that nothing else holds up count as a wait, on %s', async (engine) => {
  const site = await Site.create(engine);
  await site.submit();
  const cases: [string, number, number][] = [
    ['UPDATE queue_items SET processid = NULL', 9, 9],
    ['UPDATE queue_items SET processid = 1', 0, 9],
    ["UPDATE queue_items SET type = 'rejudge'", 0, 0],
    ['UPDATE queue_items SET created_at = NULL', 0, 0],
    ["UPDATE queue_items SET created_at = '2037-01-01 00:00:00'", 0, 0],
    ['INSERT INTO wq_paused_problems (problem_id) VALUES (1)', 0, 0],
    [
      "INSERT INTO wq_holds (item_id, submission_id, reason, workers_lost, held_at, retry_at) VALUES (1, 1, 'x', 0, 1, 1)",
      0,
      0,
    ],
  ];
  for (const [change, ...minutes] of cases) {
    for (const table of ['wq_paused_problems', 'wq_holds']) await site.run(`DELETE FROM ${table}`);
    await site.run("UPDATE queue_items SET processid = NULL, type = 'judge'");
    await age(site, 540);
    await site.run(change);
    const { waitingMs, unfinishedMs } = await readWaits(site.db);
    expect([Math.floor(waitingMs / 60_000), Math.floor(unfinishedMs / 60_000)], change).toEqual(minutes);
  }
});

test.each(ENGINES)('a long wait is told, outlasts a dip, and yields to its explanation, on %s', async (engine) => {
  const { site, call, wecode, daemon } = await controlled(engine, { limit: 1, timings: { longWaitEveryMs: 100 } });
  const kinds = async () => (await call('GET /status')).body.alerts.map(({ kind }: { kind: string }) => kind);
  await site.submit({ gate: 'end' });
  await site.untilStarted(1);
  await site.submitMany(2, { user: 'ann', gate: 'end' });
  await site.submit({ queue: 'rejudge' });
  await age(site, 540);
  await expect.poll(kinds).toContain('long-wait');
  expect(await wecode('status --check')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^PROBLEM: 2 students waiting for a result, the first for 9m \d+s\. .*cores/),
  });

  for (const [pause, resume] of [
    ['pause', 'resume'],
    ['limit 0', 'limit 1'],
    ['problem pause 1', 'problem resume 1'],
  ]) {
    expect((await wecode(pause)).code).toBe(0);
    expect(await kinds(), pause).not.toContain('long-wait');
    await wecode(resume);
    await expect.poll(kinds).toContain('long-wait');
  }

  const endings = () => daemon.log.match(/Resolved: Students are waiting/g)?.length ?? 0;
  const before = endings();
  await age(site, 70);
  await expect.poll(async () => (await call('GET /status')).body.unhealthy).toMatch(/first for 1m (1[2-9]|[2-9]\d)s/);
  expect(endings()).toBe(before);
  await age(site, 0);
  await expect.poll(kinds).not.toContain('long-wait');
  site.openGate('end');
});
