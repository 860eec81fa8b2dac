import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { randomProgram } from '../similarity/random-program.ts';
import { median, msOf, report } from './measure.ts';

const PROBLEMS = 5;

/** Of the daemon's job workers. */
function mostMegabytes(daemon: number): number {
  const read = (path: string) => readFileSync(`/proc/${path}`, 'utf8');
  const peaks = read(`${daemon}/task/${daemon}/children`)
    .trim()
    .split(' ')
    .map((pid) => {
      try {
        return read(`${pid}/cmdline`).includes('job-worker')
          ? Number(/VmHWM:\s+(\d+)/.exec(read(`${pid}/status`))?.[1])
          : 0;
      } catch {
        return 0;
      }
    });
  return Math.max(...peaks.filter(Boolean), 0) / 1024;
}

test.each([
  [300, 10],
  [3000, 120],
])('%i students', async (students, mostSeconds) => {
  const { site, call, daemon } = await controlled('sqlite', { limit: 2, asProcess: true, ...builtinFor('c') });
  for (let problem = 0; problem < PROBLEMS; problem++) {
    const problemId = await site.addProblem();
    // The first two share a program, and every third student has a later submission beside the final one.
    for (let n = 0; n < (4 * students) / 3; n++) {
      const source = randomProgram(10_000 * problem + Math.max(1, n % students)) + '// Again.\n'.repeat(n / students);
      const row = { is_final: Number(n < students), status: 'SCORE' };
      await site.submit({ user: `u${n % students}`, problemId, extension: 'cpp', source, queue: false, row });
    }
  }
  const problemId = await addDoubling(site, 20);
  await daemon.logs(/compilers are sped up/);
  let judged = 0;
  const judgeOne = async () => {
    await delay(200);
    const wish = { user: 'late', problemId, source: doubler(`n += 0 * ${judged++};`) };
    return msOf(() => site.submit(wish).then(site.drained));
  };
  const [before, during]: [number[], number[]] = [[], []];
  while (before.length < 15) before.push(await judgeOne());

  let megabytes = 0;
  const ms = await msOf(async () => {
    await call('POST /assignments/1/similar');
    while ((await call('GET /assignments/1/similar?limit=1')).body.state === 'running') {
      during.push(await judgeOne());
      megabytes = Math.max(megabytes, mostMegabytes(daemon.pid));
    }
  });
  expect((await call('GET /assignments/1/similar')).body.items[0]).toMatchObject({ similarity: 1 });
  report(`Similar programs of ${students} students with ${PROBLEMS} problems`, ms / 1000, 's', { most: mostSeconds });
  report('  most memory of its worker', megabytes, 'MB', { most: 500 });
  report('  a new submission meanwhile, against one before', median(during) / median(before), 'x', { most: 1.25 });
});
