import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { COMPILER_LIMITS } from '../../src/judge/limits.ts';
import { BuiltinTester } from '../../src/judge/testers/builtin-tester.ts';
import { folderWith } from '../helpers/files.ts';
import { builtinSetup, context, ONE_TEST, requestFor, SUM_C, sharedTester, verdicts } from '../helpers/judge.ts';

const { judge } = await sharedTester();
const c = (body: string) => `#include <stdio.h>\n#include <unistd.h>\nint main() { ${body} }\n`;

test.each([
  ['prints nothing', '', 'WRONG'],
  ['prints bytes that are not UTF-8', 'fputs("\\xff\\xfe\\x80", stdout);', 'WRONG'],
  ['prints empty lines without end', 'puts("3"); for (;;) putchar(10);', 'Output Size Limit Exceeded'],
  [
    'prints its answer and half a million empty lines',
    'puts("3"); for (int i = 0; i < 500000; i++) putchar(10);',
    'ACCEPT',
  ],
  ['asks for input until it gets some', 'int n; while (scanf("%d", &n) != 1 || n != 99);', 'Time Limit Exceeded'],
  ['blocks on input that never comes', 'int p[2]; char b; pipe(p); read(p[0], &b, 1);', 'Time Limit Exceeded'],
  ['closes its output after the answer', 'puts("3"); fclose(stdout); close(2); usleep(50000);', 'ACCEPT'],
  ['closes its output before it', 'close(1); puts("3");', 'WRONG'],
])('a program that %s', async (_, body, verdict) => {
  expect(verdicts(await judge('c', c(body), ONE_TEST, { timeLimitMs: 300 }))).toEqual([verdict]);
});

test('a program that reads none of a 6 MB input, and one that echoes it all', async () => {
  const input = '123456789\n'.repeat(600_000);
  expect(verdicts(await judge('c', c('puts("3");'), { ...ONE_TEST, 'in/input1.txt': input }))).toEqual(['ACCEPT']);
  const echo = c('for (int b; (b = getchar()) >= 0; ) putchar(b);');
  expect(verdicts(await judge('c', echo, { 'in/input1.txt': input, 'out/output1.txt': input }))).toEqual(['ACCEPT']);
});

test('500 tests, of which one fails', async () => {
  const files = Array.from({ length: 500 }, (_, n) => [
    [`in/input${n + 1}.txt`, `${n} 1`],
    [`out/output${n + 1}.txt`, `${n === 321 ? 0 : n + 1}`],
  ]);
  const report = await judge('c', SUM_C, Object.fromEntries(files.flat()));
  expect(report.score).toBe(9980);
  expect(report.tests?.filter(({ verdict }) => verdict !== 'ACCEPT')).toMatchObject([{ number: 322 }]);
});

test('100 kB of compiler messages become a few lines', async () => {
  const report = await judge('c', `#error ${'x'.repeat(20_000)}\n`.repeat(6));
  expect(report.status).toBe('Compilation Error');
  expect(report.resultHtml.length).toBeLessThan(4000);
});

test('a short source that keeps the compiler busy is a Compilation Error that says so', async () => {
  const { cpuMs } = COMPILER_LIMITS;
  expect(cpuMs).toBe(30_000);
  COMPILER_LIMITS.cpuMs = 2000;
  onTestFinished(() => {
    COMPILER_LIMITS.cpuMs = cpuMs;
  });
  const busy = `constexpr int spin(int n) { for (int i = 0; i < 300; i++) for (int j = 0; j < 1000; j++) n ^= j; return 0; }
template <int N> constexpr int all = spin(N) + all<2 * N> + all<2 * N + 1>;
template <int N> requires (N > 4096) constexpr int all<N> = 0;
int main() { return all<1>; }`;
  const report = await judge('cpp', busy);
  expect([report.status, report.compilerMessages?.[0]]).toEqual([
    'Compilation Error',
    expect.stringMatching(/^The compiler used more than 2 s/),
  ]);
});

test("a compiler's child that the host kills is a fault, not a Compilation Error", async () => {
  const parts = folderWith({ cc1: '#!/bin/sh\nkill -KILL $$\n' });
  // The sandbox covers /tmp, so the part goes where it can see it.
  const { toolbox } = (await builtinSetup()).sandbox;
  cpSync(parts, join(toolbox, 'dying'), { recursive: true });
  const compile = ['gcc', '-B/toolbox/dying/', '-c', '{source}'];
  const tester = new BuiltinTester(await builtinSetup({ c: { compile } }));
  await expect(tester.judge(requestFor('c', SUM_C), context()).finally(() => tester.close())).rejects.toThrow(
    'killed from outside',
  );
});
