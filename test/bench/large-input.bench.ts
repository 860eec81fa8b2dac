import { expect, test } from 'vitest';
import { BuiltinTester } from '../../src/judge/testers/builtin-tester.ts';
import { builtinSetup, context, requestFor } from '../helpers/judge.ts';

const LINES = (100 * 2 ** 20) / 4;
const COUNTING = (character: string) => `#include <stdio.h>
int main() { long n = 0; for (int c; (c = getchar_unlocked()) != EOF;) n += ${character}; printf("%ld", n); }`;

test('a 100 MiB input, with LF and with CRLF', async () => {
  const tester = new BuiltinTester(await builtinSetup());
  const cases = [
    ['LF', '123\n', "c == '\\n'", LINES],
    ['CRLF', '12\r\n', "c == '\\n'", LINES],
    ['CRLF, for a program that is right only without the CR', '12\r\n', "c < ' '", LINES],
  ] as const;
  for (const [name, line, counted, answer] of cases) {
    const problem = { 'in/input1.txt': Buffer.alloc(4 * LINES, line), 'out/output1.txt': `${answer}` };
    const request = { ...requestFor('c', COUNTING(counted), problem), timeLimitMs: 10_000 };
    const times: number[] = [];
    for (let round = 0; round < 5; round++) {
      const { score, trace } = await tester.judge(request, context());
      expect(score).toBe(10_000);
      times.push(trace?.elapsedMs ?? 0);
    }
    console.log(`${name}: median ${times.sort((a, b) => a - b)[2]} ms`);
  }
  tester.close();
});
