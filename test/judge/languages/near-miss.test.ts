import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import type { Language } from '../../../src/judge/languages/language.ts';
import { runProgram } from '../../../src/judge/languages/run-program.ts';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import type { RunRequest } from '../../../src/judge/sandbox/protocol.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { prepareSandbox } from '../../../src/judge/sandbox/toolbox.ts';
import { folderWith } from '../../helpers/files.ts';
import { context, ONE_TEST, sharedTester } from '../../helpers/judge.ts';
import { processesMarked } from '../../helpers/processes.ts';
import { buildC } from '../../helpers/programs.ts';
import { takeBuilds } from '../../helpers/toolbox.ts';
import { until } from '../../helpers/wait.ts';

const { judge } = await sharedTester();
// A toolbox of its own, so that no other test's programs have to wait for these.
const state = folderWith();
takeBuilds(state);
const setup = await prepareSandbox(state, { toolchainFolders: [], hidden: [] });

function newSandbox() {
  const sandbox = new Sandbox(setup);
  onTestFinished(() => sandbox.close());
  return sandbox;
}

const files = buildC(
  'int main() { long ms, code; scanf("%ld %ld", &ms, &code); while (clock() < 1000 * ms); return code; }',
);
const LIMIT_MS = 200;

test.each([
  { runs: ['100 0'], ending: 'exited', code: 0 },
  { runs: ['210 0', '100 0'], ending: 'exited', code: 0 },
  { runs: ['210 0', '210 0'], ending: 'cpu', code: 0 },
  { runs: ['210 3', '100 3'], ending: 'exited', code: 3 },
  { runs: ['5000 0'], ending: 'cpu', code: 0 },
])('with a limit of 200 ms, runs of $runs (ms, status) end as $ending', async ({ runs, ending, code }) => {
  const sandbox = newSandbox();
  const requests: RunRequest[] = [];
  // A program cannot tell its runs apart, so each gets its cost as its input.
  const run = (request: RunRequest) =>
    sandbox.run({ ...request, stdin: Buffer.from(runs[requests.push(request) - 1] ?? '') });
  const result = await runProgram(
    { setup, run },
    {
      language: { run: ['/program/program'] } as Language,
      program: { id: '', files, sourceName: '', mainClass: '' },
      limits: { ...COMPILER_LIMITS, cpuMs: LIMIT_MS, statedKb: 65_536 },
      stdin: Buffer.alloc(0),
    },
    context().signal,
  );
  expect(result).toMatchObject({ ending, code });
  expect(requests.map(({ limits, isAlone = false }) => [limits.cpuMs, isAlone])).toEqual(
    [
      [250, false],
      [200, true],
    ].slice(0, runs.length),
  );
  expect((result.firstCpuMs ?? 0) > LIMIT_MS).toBe(runs.length === 2);
});

test('the log shows both times', async () => {
  const source = '#include <time.h>\nint main() { while (clock() < 210000); puts("3"); }';
  const { log } = await judge('c', source, ONE_TEST, { timeLimitMs: LIMIT_MS });
  expect(log).toMatch(/Test 1: Time Limit Exceeded \(2\d\d ms.*a first run took 2\d\d ms/);
});

test('a run that is alone waits for the others, and they wait for it', async () => {
  const start = async (seconds: number, isAlone: boolean) => {
    const mark = randomUUID();
    const command = ['sh', '-c', `date +%s%N; sleep ${seconds}; date +%s%N # ${mark}`];
    const running = newSandbox().run({ command, limits: COMPILER_LIMITS, isAlone });
    let hasEnded = false;
    const times = running.then(({ stdout }) => {
      hasEnded = true;
      return `${stdout}`.trim().split('\n').map(BigInt);
    });
    await until('it has begun', () => hasEnded || processesMarked(mark).length > 0);
    return { times };
  };
  const runs = [await start(0.7, false), await start(0.7, true), await start(0, false)];
  const times = (await Promise.all(runs.map((run) => run.times))).flat();
  expect(times).toHaveLength(6);
  expect(times).toEqual(times.toSorted((a, b) => Number(a - b)));
});
