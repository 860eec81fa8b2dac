import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { residentKb } from '../../src/support/processes.ts';
import { addStudents, addSubmissions, queuePending } from '../helpers/crowd.ts';
import { Daemon } from '../helpers/daemon.ts';
import { Site } from '../helpers/site.ts';
import { cpuMsOf, median, report } from './measure.ts';

const ITEMS = Number(process.env.ITEMS ?? 100_000);
const IDLE_MS = 30_000;

test('idle, and over many items', async () => {
  const site = await Site.create('mariadb');
  await addStudents(site, 3000, '#include <stdio.h>\nint main() { puts("1"); }\n');
  await addSubmissions(site, ITEMS, { user_id: '1 + seq % 3000' });
  const { pid } = await Daemon.start(site, { tester: 'builtin' });
  const megabytes = () => residentKb(pid) / 1024;

  await delay(62_000);
  const before = cpuMsOf(pid);
  await delay(IDLE_MS);
  report('Idle after a quiet minute', (100 * (cpuMsOf(pid) - before)) / IDLE_MS, '% of a core', { most: 2 });
  report('Memory of the daemon, idle', megabytes(), 'MB', { most: 150 });

  await queuePending(site);
  const samples = [];
  for (; await site.count('queue_items'); await delay(1000)) samples.push(megabytes());
  expect(await site.count('submissions WHERE pre_score = 10000')).toBe(ITEMS);
  const fifth = Math.ceil(samples.length / 5);
  report(`  over the second fifth of ${ITEMS} items`, median(samples.slice(fifth, 2 * fifth)), 'MB');
  report('  over the last fifth', median(samples.slice(-fifth)), 'MB', { most: 150 });
  report('  at most', Math.max(...samples), 'MB');
  report('  items a second', ITEMS / samples.length, '/s');
});
