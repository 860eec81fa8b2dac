import { execFile } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { residentKb } from '../../src/support/processes.ts';
import { median } from '../bench/measure.ts';
import { processesMarked } from '../helpers/processes.ts';
import { until } from '../helpers/wait.ts';
import type { Cluster } from './cluster.ts';
import { examDay } from './exam-day.ts';

const seed = Number(process.env.SEED ?? randomInt(1_000_000));
const submissions = Number(process.env.ITEMS ?? 100_000);
const RECORDS_MEGABYTES = 16;
const DEEPEST_QUEUE = 300;

/** du fails if a file goes while it counts, but still prints its sum. */
async function megabytesIn(folder: string) {
  const { stdout } = await promisify(execFile)('du', ['-sk', folder]).catch((error) => error);
  return (Number.parseInt(stdout, 10) || 0) / 1024;
}

async function usageOf({ hosts: [{ daemon, state }], data, mark }: Cluster) {
  const processes = processesMarked(mark);
  return {
    'MB in the daemon': residentKb(daemon.pid) / 1024,
    'MB in both daemons and their workers': processes.reduce((sum, pid) => sum + residentKb(pid), 0) / 1024,
    'open files of the daemon': readdirSync(`/proc/${daemon.pid}/fd`).length,
    processes: processes.length,
    'MB in the state folder': await megabytesIn(state),
    'MB of records': await megabytesIn(join(data, 'wq_records')),
  };
}

test(`memory, open files and the disk stay bounded over ${submissions} submissions with faults`, {
  timeout: 10_800_000,
}, async () => {
  const samples: Awaited<ReturnType<typeof usageOf>>[] = [];
  const { violations, summary } = await examDay({
    seed,
    submissions,
    students: 300,
    testMs: 0,
    longEvery: 1002,
    rounds: Math.ceil(submissions / 5000),
    diskMegabytes: 128 + Math.ceil(submissions * 0.013),
    config: { recordsMegabytes: RECORDS_MEGABYTES },
    sparesFirstDaemon: true,
    async beforeEachStrike(cluster) {
      await until(
        'the queue is short',
        async () => Number(await cluster.site.count('queue_items')) < DEEPEST_QUEUE,
        300,
      );
      samples.push(await usageOf(cluster));
    },
  });
  const fifth = Math.floor(samples.length / 5);
  const rows = Object.keys(samples[0] ?? {}).map((name) => {
    const values = samples.map((sample) => Math.round(sample[name as keyof typeof sample]));
    const [early, late] = [median(values.slice(fifth, 2 * fifth)), median(values.slice(-fifth))];
    return { name, early, late, most: Math.max(...values) };
  });
  console.log(`${summary}\nThe medians of the second fifth of the run (early) and of the last (late):`);
  console.table(rows);
  expect(violations).toEqual([]);
  // Records are meant to grow until they reach their limit, which a short run may not.
  const boundOf = (name: string, early: number) => (name === 'MB of records' ? RECORDS_MEGABYTES : early);
  expect(rows.filter(({ name, early, late }) => late > 1.25 * boundOf(name, early) + 5)).toEqual([]);
});
