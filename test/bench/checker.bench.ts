import { expect, test } from 'vitest';
import { context, requestFor, sharedTester } from '../helpers/judge.ts';
import { inTurn, msOf, report } from './measure.ts';

const { tester } = await sharedTester();

const CHECKER = `#include <fstream>
int main(int, char **paths) { long a = 0, b = 1; std::ifstream(paths[1]) >> a; std::ifstream(paths[3]) >> b; return a != b; }`;
const ECHO = '#include <stdio.h>\nint main() { int n; scanf("%d", &n); printf("%d", n); }';

function judging(count: number) {
  const inputs = Array.from({ length: count }, (_, at) => [`in/input${at + 1}.txt`, `${at}\n`]);
  const request = requestFor('c', ECHO, { ...Object.fromEntries(inputs), 'tester.cpp': CHECKER });
  return () => msOf(async () => expect((await tester.judge(request, context())).score).toBe(10_000));
}

test('ten times the tests, with a checker', async () => {
  await judging(1)();
  const { few, many } = await inTurn({ few: judging(200), many: judging(2000) });
  report('200 tests with a checker', few / 1000, 's');
  report('2,000 tests', many / 1000, 's');
  report('  times as long', many / few, 'x', { most: 13 });
});
