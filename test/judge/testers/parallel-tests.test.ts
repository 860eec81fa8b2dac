import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { type Execute, ParallelTests } from '../../../src/judge/testers/parallel-tests.ts';
import { SpareSlots } from '../../../src/support/spare-slots.ts';
import { builtinFor, Daemon } from '../../helpers/daemon.ts';
import { builtinSetup, context, requestFor, sharedTester, withTexts } from '../../helpers/judge.ts';
import { processesMarked } from '../../helpers/processes.ts';
import { Site } from '../../helpers/site.ts';
import { until } from '../../helpers/wait.ts';

const { tester } = await sharedTester();

function loanOf(slots: number) {
  const spareSlots = new SpareSlots();
  spareSlots.resize(slots);
  return spareSlots;
}

async function borrow(spareSlots: SpareSlots) {
  const own = new Sandbox((await builtinSetup()).sandbox);
  const slots = new ParallelTests(own, context().signal, spareSlots);
  onTestFinished(() => {
    slots.close();
    own.close();
  });
  return slots;
}

const shell =
  (script: string, wallMs = 100_000): Execute =>
  (sandbox, signal) =>
    sandbox.run({ command: ['sh', '-c', script], limits: { ...COMPILER_LIMITS, wallMs } }, signal);

const numberedTests = (count: number, inputOf: (n: number) => string) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => index + 1).flatMap((n) => [
      [`in/input${n}.txt`, inputOf(n)],
      [`out/output${n}.txt`, `${n}\n`],
    ]),
  );

test('the report is the same with borrowed slots as without, down to the order of the log', async () => {
  // Later tests end sooner; the 3rd is wrong, the 5th crashes, the 6th needs its CR removed, and the 8th hangs.
  const source = `import os, time
text = os.read(0, 99); n = int(text)
time.sleep(60 if n == 8 else 0.12 - n / 100)
if n == 5 or b'\\r' in text: exit(1)
print(n + (n == 3))`;
  const checker = `#!/bin/sh\necho "saw $(cat $3)"; cmp -s $2 $3`;
  const problem = { ...numberedTests(10, (n) => (n === 6 ? '6\r\n' : `${n}\n`)), 'tester.executable': checker };
  const request = { ...requestFor('py3', source, problem), timeLimitMs: 900 };
  const reportWith = async (slots: number) => {
    const { score, log } = withTexts(await tester.judge(request, { ...context(), spareSlots: loanOf(slots) }));
    return { score, lines: log.match(/^(Test \d+: [\w ]+|Checker: .*|The input .*)/gm) };
  };
  const alone = await reportWith(0);
  expect([alone.score, alone.lines?.length]).toEqual([7000, 20]);
  expect(await reportWith(3)).toEqual(alone);
});

test('a test that runs out of time beside another does not count, and ends the sharing', async () => {
  const slots = await borrow(loanOf(1));
  expect(slots.width).toBe(1);
  await slots.run([shell('sleep 0.05')]);
  expect(slots.width).toBe(2);
  const results = await slots.run([shell('sleep 0.05'), shell('sleep 60', 100)]);
  expect([results.map((result) => result?.ending), slots.width]).toEqual([['exited', undefined], 1]);
  expect((await slots.run([shell('sleep 60', 100)]))[0]?.ending).toBe('wall');
});

test('a recall stops the test on a borrowed slot at once', async () => {
  const [spareSlots, mark] = [loanOf(1), randomUUID()];
  const running = (await borrow(spareSlots)).run([shell('echo mine'), shell(`sleep 90; echo ${mark}`)]);
  await until('the borrowed slot is in use', () => processesMarked(mark).length > 0);
  spareSlots.resize(0);
  expect((await running).map((result) => result?.stdout.toString())).toEqual(['mine\n', undefined]);
  await until('its program is gone', () => processesMarked(mark).length === 0);
});

test('a daemon lends an idle slot, takes it back for a new item, and loses no test', async () => {
  const site = await Site.create('sqlite');
  const files = Object.entries(numberedTests(60, (n) => `${n}\n`)).map(([name, content]) => ({
    name,
    content: `${content}`,
  }));
  const problemId = await site.addProblem({ files });
  const napper = (name: string) => ({
    problemId,
    source: `#include <stdio.h>
      #include <sys/prctl.h>
      #include <unistd.h>
      int main() { int n; prctl(PR_SET_NAME, "${name}"); scanf("%d", &n); usleep(200000); printf("%d\\n", n); }`,
  });
  const [first, second] = [randomUUID().slice(0, 13), randomUUID().slice(0, 13)];
  await Daemon.start(site, builtinFor('c'));
  await site.submit(napper(first));
  await until('both slots run its tests', () => processesMarked(first).length === Math.min(2, availableParallelism()));

  await site.submit(napper(second));
  await until('the new item runs', () => processesMarked(second).length > 0);
  const [seen, atOnce] = [new Set<number>(), new Set<number>()];
  await until('three more tests of the first have run', () => {
    const pids = processesMarked(first);
    atOnce.add(pids.length);
    for (const pid of pids) seen.add(pid);
    return seen.size >= 3;
  });
  expect(Math.max(...atOnce)).toBe(1);
  await site.drained();
  expect(await site.column('SELECT pre_score FROM submissions')).toEqual([10_000, 10_000]);
});
