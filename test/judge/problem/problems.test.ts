import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LARGEST_SOURCE_BYTES, LARGEST_TEST_BYTES, MOST_TESTS } from '../../../src/judge/limits.ts';
import { utf16 } from '../../helpers/files.ts';
import { context, ONE_TEST, requestFor, SUM_C, SUM_PY, sharedTester, verdicts } from '../../helpers/judge.ts';

const { tester, judge } = await sharedTester();

describe('test files as people save them', () => {
  test.each([
    ['UTF-16', { 'in/input1.txt': utf16('1 2\r\n'), 'out/output1.txt': utf16('3\r\n') }],
    [
      'UTF-16 big-endian with no mark',
      { 'in/input1.txt': Buffer.from('1 2\n', 'utf16le').swap16(), 'out/output1.txt': '3' },
    ],
    ['an input with a byte order mark', { ...ONE_TEST, 'in/input1.txt': '\ufeff1 2\n' }],
    ['folders in capitals', { 'IN/Input1.txt': '1 2', 'Out/OUTPUT1.TXT': '3' }],
    ['zero-padded inputs', { 'in/input01.txt': '1 2', 'out/output1.txt': '3' }],
    ['stray files', { ...ONE_TEST, 'in/input1.txt~': '', 'in/.DS_Store': '', 'out/output9.txt': '' }],
  ])('%s', async (_, problem) => {
    expect(verdicts(await judge('c', SUM_C, problem))).toEqual(['ACCEPT']);
  });

  test('tests run in the order of their numbers, from 0', async () => {
    const problem = Object.fromEntries(
      [10, 0, 2].flatMap((n) => [
        [`in/input${n}.txt`, '1 2'],
        [`out/output${n}.txt`, '3'],
      ]),
    );
    expect((await judge('c', SUM_C, problem)).tests?.map(({ number }) => number)).toEqual([0, 2, 10]);
  });

  test('a program that relies on the bytes as they were saved still passes', async () => {
    const count = 'import sys\nprint(len(sys.stdin.buffer.read()))';
    expect((await judge('py3', count, { 'in/input1.txt': 'a\r\n', 'out/output1.txt': '3' })).score).toBe(10_000);
    expect((await judge('py3', count, { 'in/input1.txt': '\ufeffa', 'out/output1.txt': '4' })).score).toBe(10_000);
  });

  test('an answer with bare CRs can be matched, and one in a legacy code page is named in the log', async () => {
    expect((await judge('py3', 'print(1); print(2)', { ...ONE_TEST, 'out/output1.txt': '1\r2\r' })).score).toBe(10_000);
    const legacy = { ...ONE_TEST, 'out/output1.txt': Buffer.from('chào', 'latin1') };
    expect((await judge('py3', 'print("chào")', legacy)).log).toContain('The answer file is not UTF-8');
  });

  test('an answer longer than the output limit can still be given', async () => {
    const problem = { 'in/input1.txt': '', 'out/output1.txt': 'x'.repeat(5000) };
    expect((await judge('py3', 'print("x" * 5000)', problem, { outputLimitBytes: 1024 })).score).toBe(10_000);
  });

  test('files that change during a run are a fault, not a verdict', async () => {
    const request = requestFor('py3', `import time\ntime.sleep(0.5)\n${SUM_PY}`);
    const onProgress = () => writeFileSync(join(request.problemFolder, 'out/output1.txt'), '44\n');
    await expect(tester.judge(request, { ...context(), onProgress })).rejects.toThrow('files changed');
  });
});

describe('limits', () => {
  test('a source, a test or a number of tests past its limit is refused by name', async () => {
    const request = requestFor('c', SUM_C);
    truncateSync(join(request.problemFolder, 'in/input1.txt'), LARGEST_TEST_BYTES + 1);
    expect((await tester.judge(request, context())).broken).toBe(
      'input1.txt is larger than 256 MiB, the most that is read',
    );
    expect((await judge('c', Buffer.alloc(LARGEST_SOURCE_BYTES + 1))).broken).toContain('larger than 4 MiB');
    const many = Object.fromEntries(Array.from({ length: MOST_TESTS + 1 }, (_, n) => [`in/input${n}.txt`, '']));
    expect((await judge('c', SUM_C, many)).broken).toContain('at most 5000');
  });
});

describe('another comparison', () => {
  const tabbed = { 'in/input1.txt': '', 'out/output1.txt': '\t3\n' };

  test('an option that we do not know goes to diff', async () => {
    expect((await judge('py3', 'print(" " * 8 + "3")', tabbed, { diffArguments: '-E' })).score).toBe(10_000);
    expect((await judge('py3', 'print(" " * 7 + "3")', tabbed, { diffArguments: '-E' })).score).toBe(0);
  });

  test('another program is run', async () => {
    expect((await judge('py3', SUM_PY, ONE_TEST, { diffCommand: 'cmp', diffArguments: '-s' })).score).toBe(10_000);
    expect((await judge('py3', 'print(4)', ONE_TEST, { diffCommand: 'cmp', diffArguments: '-s' })).score).toBe(0);
  });

  test.each([{ diffArguments: '-b; true' }, { diffArguments: '--nonsense' }, { diffCommand: 'nonsense' }])(
    '%o breaks the problem, with no shell',
    async (changes) => {
      expect(await judge('py3', 'print(4)', ONE_TEST, changes)).toMatchObject({
        status: 'Judge Error',
        broken: expect.stringContaining('diff command'),
      });
    },
  );
});

describe('checkers', () => {
  const checker = (body: string) =>
    `#include <stdio.h>\n#include <assert.h>\nint main(int, char **argv) { int n = 0, read = fscanf(fopen(argv[3], "r"), "%d", &n); ${body} }`;
  const inputsOnly = { 'in/input1.txt': '1 2', 'in/input2.txt': '2 2' };

  test('need no answer files, and an edited one is rebuilt despite an old executable', async () => {
    const problem = { ...inputsOnly, 'tester.executable': '#!/bin/sh\nexit 0' };
    expect(verdicts(await judge('py3', SUM_PY, { ...problem, 'tester.cpp': checker('return n != 3;') }))).toEqual([
      'ACCEPT',
      'WRONG',
    ]);
    expect(verdicts(await judge('py3', SUM_PY, { ...problem, 'tester.cpp': checker('return n != 4;') }))).toEqual([
      'WRONG',
      'ACCEPT',
    ]);
    expect(verdicts(await judge('py3', SUM_PY, problem))).toEqual(['ACCEPT', 'ACCEPT']);
  });

  test("one that rejects by assert() marks the student's nonsense wrong", async () => {
    expect(
      verdicts(await judge('py3', 'print("x")', { ...ONE_TEST, 'tester.cpp': checker('assert(read == 1);') })),
    ).toEqual(['WRONG']);
    expect(verdicts(await judge('py3', SUM_PY, { ...inputsOnly, 'tester.cpp': checker('assert(n == 4);') }))).toEqual([
      'WRONG',
      'ACCEPT',
    ]);
  });

  test.each([
    ['crashes', 'assert(0);', inputsOnly, 'signal 6'],
    ['recurses for ever', 'return main(0, argv + fclose(fopen(argv[3], "r"))) + 1;', ONE_TEST, 'the checker'],
    ['loops', 'for (;;);', ONE_TEST, 'more than 5 s of CPU'],
  ])('one that always %s breaks the problem', async (_, body, tests, cause) => {
    const report = await judge('c', SUM_C, { ...tests, 'tester.cpp': checker(body) }, { timeLimitMs: 500 });
    expect(report).toMatchObject({ status: 'Judge Error', broken: expect.stringContaining(cause) });
  });

  test('may include a header from the problem and use newer C++', async () => {
    const problem = {
      ...ONE_TEST,
      'lib.h': 'consteval int yes() { return 0; }',
      'tester.cpp': '#include "lib.h"\nint main() { return yes(); }',
    };
    expect((await judge('py3', SUM_PY, problem)).score).toBe(10_000);
  });
});

describe('judgers', () => {
  test("get Wecode's arguments, the problem and the source, also when saved with CRLF", async () => {
    const script =
      '#!/bin/sh\r\necho "$5 $6 $7 $8 $9 $(cat "$1key" key "$5.user" "$2/$5.$6")" > "$3"\r\necho noted > "$4"\r\necho 2500\r\n';
    const report = await judge('py3', 'S', { 'judger.executable': script, key: 'K' }, { timeLimitMs: 1500 });
    expect(report).toMatchObject({
      status: 'SCORE',
      score: 2500,
      resultHtml: 'answer py3 1.5 2 100000 KKSS\n',
      log: expect.stringContaining('noted'),
    });
  });

  test.each([
    ['no-such-tool', 'status 127'],
    ['echo 10001', 'not from 0 to 10000'],
    ['true', 'printed no score'],
  ])('one that runs "%s" breaks the problem', async (line, cause) => {
    expect((await judge('py3', '', { 'judger.executable': `#!/bin/sh\n${line}\n` })).broken).toContain(cause);
  });

  test('a link in place of the result file is not followed', async () => {
    const report = await judge('py3', '', { 'judger.executable': '#!/bin/sh\nln -sf /etc/ld.so.cache "$3"\necho 0\n' });
    expect(report).toMatchObject({ status: 'SCORE', resultHtml: '' });
  });
});
