import { expect, test } from 'vitest';
import { CheckerFolders } from '../../../src/judge/checking/checker-folders.ts';
import { openProblem } from '../../../src/judge/problem/problem.ts';
import { folderWith } from '../../helpers/files.ts';
import { sharedTester, verdicts } from '../../helpers/judge.ts';

const { judge } = await sharedTester();

const testsOf = (count: number, input: string, answer?: string) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, at) => [
      [`in/input${at + 1}.txt`, input],
      ...(answer === undefined ? [] : [[`out/output${at + 1}.txt`, answer]]),
    ]).flat(),
  );

const SAVED = [
  ['as they are given', '1\n', '1\n'],
  ['with no answer files', '1\n', undefined],
  ['with a byte order mark', '\ufeff1\n', '\ufeff1\n'],
] as const;

test.each(SAVED)('with tests %s, what is sent for one does not grow with their number', (_, input, answer) => {
  const [few, many] = [150, 300].map((count) => {
    const problem = openProblem(folderWith({ ...testsOf(count, input, answer), 'tester.cpp': 'int main() {}' }));
    const folders = new CheckerFolders(problem, []);
    const text = Buffer.from('1\n');
    const given = { input: text, expected: answer ? text : Buffer.alloc(0), output: text, errors: text, written: [] };
    const requests = problem.tests.map((test) => folders.requestFor({ ...given, test }));
    return {
      programs: new Set(requests.map(({ program }) => program)).size,
      files: Math.max(...requests.map(({ files = [] }) => files.length)),
    };
  });
  expect(many).toEqual({ programs: 1, files: few?.files });
});

test.each(SAVED)('with tests %s, the checker reads each as the program was given it', async (_, input, answer) => {
  const checker = `#!/bin/sh\ncmp "$1" out && [ "$(cat "$2")" = "${answer ? 1 : ''}" ] && [ "$(ls -A | wc -l)" = 5 ]`;
  const report = await judge('py3', 'print(1)', { ...testsOf(2, input, answer), 'tester.executable': checker });
  expect(verdicts(report)).toEqual(['ACCEPT', 'ACCEPT']);
});

test('a checker that names the inputs finds them all in its folder, however many there are', async () => {
  const problem = { ...testsOf(101, '1\n'), 'tester.executable': '#!/bin/sh\ntest -s input101.txt -a -s input1.txt' };
  expect((await judge('c', 'int main() {}', problem)).score).toBe(10_000);
});
