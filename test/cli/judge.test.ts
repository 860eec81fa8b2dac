import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../helpers/files.ts';
import { ONE_TEST, SUM_PY } from '../helpers/judge.ts';
import { CLI, runNode } from '../helpers/processes.ts';

const cwd = folderWith({
  ...ONE_TEST,
  'in/input2.txt': '2 2',
  'out/output2.txt': '5',
  'Sum.PY': SUM_PY,
  'bad.c': 'int main() { x }',
  'notes.txt': '',
});
const judge = (...args: string[]) => runNode([CLI, 'judge', ...args, '--state', join(cwd, 'state')], { cwd });

test('prints each test and the score', async () => {
  expect(await judge('.', 'Sum.PY')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/1 +ACCEPT.*\n +2 +WRONG.*\n\nGrade: 50%\nScore: 5000 of 10000\n$/),
  });
  expect(JSON.parse((await judge('.', 'Sum.PY', '--json')).stdout)).toMatchObject({
    status: 'SCORE',
    score: 5000,
    tests: [{ verdict: 'ACCEPT' }, { verdict: 'WRONG' }],
  });
});

test("prints the compiler's messages", async () => {
  expect((await judge('.', 'bad.c')).stdout).toMatch(/^Compilation Error\n[\s\S]*code\.c:1:\d+: error/);
});

test.each([
  [['nowhere', 'Sum.PY'], 1, 'There is no folder'],
  [['.', 'nothing.c'], 1, 'There is no file'],
  [['in', 'Sum.PY'], 1, 'has no tests'],
  [['.', 'notes.txt'], 2, '--language'],
  [['.', 'Sum.PY', '--time', '1s'], 2, '--time must be a whole number'],
])('%j fails with %i', async (args, code, message) => {
  expect(await judge(...args)).toMatchObject({ code, stderr: expect.stringContaining(message) });
});
