import { execFile, execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { folderWith } from '../helpers/files.ts';
import { context, requestFor, SUM_C, sharedTester } from '../helpers/judge.ts';
import { inTurn, msOf, report } from './measure.ts';

const TESTS = 500;
const { tester } = await sharedTester();

test('overhead per test', async () => {
  const files = Array.from({ length: TESTS }, (_, index) => [
    [`in/input${index + 1}.txt`, '1 2\n'],
    [`out/output${index + 1}.txt`, '3\n'],
  ]);
  const request = requestFor('c', SUM_C, Object.fromEntries(files.flat()));
  const judge = async () => expect((await tester.judge(request, context())).score).toBe(10_000);
  await judge();

  const cwd = folderWith({ 'sum.c': SUM_C });
  execFileSync('gcc', ['-O2', '-static', '-w', 'sum.c', '-o', 'sum'], { cwd });
  const spawnAll = async () => {
    for (let count = 0; count < TESTS; count++)
      await new Promise((resolve) => execFile('./sum', { cwd }, resolve).stdin?.end('1 2\n'));
  };

  const { bare, ours } = await inTurn({ bare: () => msOf(spawnAll), ours: () => msOf(judge) }, 5);
  report('One test of a trivial C program: a bare spawn from Node', bare / TESTS, 'ms');
  report('  in the sandbox, measured and compared', ours / TESTS, 'ms');
  report('  share of the bare time', ours / bare, 'x', { most: 0.7 });
});
