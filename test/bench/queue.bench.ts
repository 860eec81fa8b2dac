import { once } from 'node:events';
import { watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { finish } from '../../src/submissions/finish.ts';
import { tryClaim } from '../helpers/claims.ts';
import { addStudents, addSubmissions, queuePending } from '../helpers/crowd.ts';
import { Daemon } from '../helpers/daemon.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { inTurn, median, msOf, report } from './measure.ts';

const STUDENTS = 3000;
const MEASURED = 350;

test('pickup', async () => {
  const site = await Site.create('mariadb');
  await Daemon.start(site);
  const waits = [];
  for (let count = 1; count <= 31; count++) {
    const id = await site.submit({ queue: false });
    await delay(200 + 13 * count);
    const events = watch(join(site.root, 'events'));
    const started = once(events, 'change');
    await site.run(`INSERT INTO queue_items (submission_id, type) VALUES (${id}, 'judge')`);
    waits.push(await msOf(() => started));
    events.close();
    await site.drained();
  }
  expect(site.started()).toHaveLength(waits.length);
  report("From the INSERT to tester.sh's first line", median(waits), 'ms', { most: 60 });
});

/** Returns the function that lets a daemon work on the site for a while, and gives its items a second. */
async function siteWith(waiting: number, past: number) {
  const site = await Site.create('mariadb');
  await addStudents(site, STUDENTS, '#include <stdio.h>\nint main() { puts("1"); }\n');
  const user_id = `1 + seq % ${STUDENTS}`;
  for (let done = 0; done < past; done += 100_000)
    await addSubmissions(site, 100_000, { user_id, assignment_id: '2 + seq % 97', status: "'SCORE'" });
  await addSubmissions(site, waiting, { user_id });
  return async () => {
    await site.run('TRUNCATE wq_history');
    await site.truncateQueue();
    await site.run(
      "UPDATE submissions SET status = 'pending', is_final = 0 WHERE assignment_id = 1 AND status = 'SCORE'",
    );
    await queuePending(site);
    const daemon = await Daemon.start(site, { tester: 'builtin', flags: ['--workers', '0'] });
    await daemon.logs(/compilers are sped up/);
    await daemon.stop();
    const working = await Daemon.start(site, { tester: 'builtin' });
    await until('400 are judged', () => (working.log.match(/Accepted/g)?.length ?? 0) >= 400, 300);
    await working.stop();
    const ends = (await site.column('SELECT finished_at FROM wq_history ORDER BY id')) as number[];
    return (1000 * MEASURED) / (Number(ends[399]) - Number(ends[399 - MEASURED]));
  };
}

test('depth', async () => {
  const { shallow, deep } = await inTurn({ shallow: await siteWith(400, 0), deep: await siteWith(100_000, 1_000_000) });
  expect(deep).toBeGreaterThan(0);
  report('One-test items a second, with 400 waiting', shallow, '/s');
  report('  with 100,000 waiting and 1,000,000 past', deep, '/s');
  report('  share', deep / shallow, 'x', { least: 0.8 });
});

test('a new submission during a rejudge of 10,000', async () => {
  const site = await Site.create('mariadb');
  await addStudents(site, 300, '10000|\n');
  await addSubmissions(site, 10_000, { user_id: '1 + seq % 300' });
  await queuePending(site, 'rejudge');
  await Daemon.start(site);
  await site.untilStarted(1);
  const [began, waits] = [performance.now(), [] as number[]];
  for (let count = 0; count < 21; count++) {
    const id = await site.submit();
    const events = watch(join(site.root, 'events'));
    const started = async () => {
      while (!site.started().includes(id)) await once(events, 'change');
    };
    waits.push(await msOf(started));
    events.close();
    await site.untilStarted(site.started().length + 5);
  }
  expect(await site.count("queue_items WHERE type = 'rejudge'")).toBeGreaterThan(0);
  const itemMs = (2 * (performance.now() - began)) / site.started().length;
  report('During a rejudge of 10,000, an item holds a slot for', itemMs, 'ms');
  report('  and a new submission waits', median(waits), 'ms', { most: Math.round(itemMs) });
});

test('what one MariaDB carries', async () => {
  const site = await Site.create('mariadb');
  await addStudents(site, STUDENTS);
  await addSubmissions(site, 3000, { user_id: `1 + seq % ${STUDENTS}` });
  await queuePending(site);
  const accepted = { status: 'SCORE', score: 10_000, outcome: { kind: 'tested', tests: [] } };
  const drain = async () => {
    for (let claim = await tryClaim(site); claim; claim = await tryClaim(site))
      await finish(site.db, site, claim, { report: accepted, userFolder: undefined, elapsedMs: 0 });
  };
  const ms = await msOf(() => Promise.all([drain(), drain(), drain(), drain()]));
  expect(await site.count('wq_history')).toBe(3000);
  report('Claiming and storing alone, four at once', 3000 / (ms / 1000), '/s');
});
