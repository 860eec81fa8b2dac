import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { resultHtmlOf } from '../../src/judge/result/result-file.ts';
import { runWecode } from '../helpers/cli.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { FIXTURES, folderWith, utf16, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { ONE_TEST } from '../helpers/judge.ts';
import { Site } from '../helpers/site.ts';

const recorded = join(FIXTURES, 'judge');
const cases = JSON.parse(readFileSync(join(recorded, 'cases.json'), 'utf8'));

/** Stores a recorded case with the result that Wecode's own tester gave it. */
async function storeAsWecode(site: Site, name: string) {
  const known = cases.find((each: { name: string }) => each.name === name);
  const limits = { timeLimitMs: known.time_limit_ms, memoryLimitKb: known.memory_limit_kb };
  const problemId = await site.addProblem({ files: [], diffArguments: known.diff_arg, ...limits });
  cpSync(join(recorded, 'problems', known.problem), join(site.data, `problems/${problemId}`), { recursive: true });
  const { status, pre_score, tests } = known.wecode;
  const source = readFileSync(join(recorded, 'sources', known.source));
  const id = await site.submit({
    user: name,
    problemId,
    extension: known.language,
    source,
    queue: false,
    row: { status, pre_score, is_final: 1 },
  });
  const verdicts = tests.map((verdict: string, index: number) => ({
    number: index + 1,
    verdict,
    cpuMs: 0,
    memoryKb: 0,
  }));
  writeFile(
    join(site.userFolder(id), `result-${id}.html`),
    resultHtmlOf({ status, score: pre_score, outcome: { kind: 'tested', tests: verdicts } }),
  );
  writeFile(join(site.userFolder(id), `log-${id}`), '\nStarting tester...\n\nTotal Execution Time: 5000 ms\n');
}

const REASONS = {
  'c-math-h': 'maths library',
  'cpp-deep-recursion': 'stack at 8 MiB',
  'java-public-class-main': 'named solution',
  'diff-b': 'final newline',
  'crlf-input-getline-cpp': 'CRLF',
  'bom-in-expected-output': 'byte order mark',
  'tests-gap-in-numbering': 'no gaps',
  'tests-missing-output': 'has no answer',
  'template-py-function-only': 'never merges template.py',
  'stderr-shj-time': 'stderr',
};

test('verify lists each score that differs from Wecode, with the test and the reason, and writes nothing', async () => {
  const site = await Site.create('mariadb');
  for (const name of ['c-accepted', 'c-compile-error', ...Object.keys(REASONS)]) await storeAsWecode(site, name);
  await site.submit();
  await site.forgetUs();
  const snapshot = async () => [
    execFileSync('find', [site.root, '-printf', '%p %s %T@\n'], { encoding: 'utf8' }),
    await site.all(`CHECKSUM TABLE ${await site.column('SHOW TABLES')}`),
  ];
  const before = await snapshot();

  const { code, stdout, stderr } = await runWecode(['verify', '--wecode', site.root, '--json']);
  const { same, differences, speed } = JSON.parse(stdout);
  expect(differences).toMatchObject(
    Object.entries(REASONS).map(([username, reason]) => ({ username, reason: expect.stringContaining(reason) })),
  );
  expect(differences[3]).toMatchObject({ score: 3076, newScore: 3846, test: '5: WRONG -> ACCEPT' });
  expect([code, same, speed.wecodeMs, stderr]).toEqual([0, 2, 55_000, expect.stringContaining('#] 12/12')]);
  expect((await runWecode(['verify', '--wecode', site.root, '--sample', '1'])).stdout).toMatch(
    /1 submission judged again[\s\S]*times as fast/,
  );
  expect(await snapshot()).toEqual(before);
});

test('rejudge --preview names who gains and loses, and the rejudge then does just that', async () => {
  const site = await Site.create('sqlite');
  const judged = (user: string, answer: number, pre_score: number, is_final: number) =>
    site.submit({
      user,
      extension: 'py3',
      source: `print(${answer})`,
      queue: false,
      row: { status: 'SCORE', pre_score, is_final },
    });
  await judged('loses', 1, 10_000, 1);
  await judged('gains', 2, 0, 1);
  await judged('keeps', 1, 10_000, 1);
  await judged('keeps', 2, 0, 0);
  const answer = join(site.data, 'problems/1/out/output1.txt');
  writeFile(answer, '2\n');
  utimesSync(answer, new Date(), new Date(Date.now() + 60_000));
  await InProcessDaemon.start(site, builtinFor('py3'));
  const wecode = (...args: string[]) => runWecode(['rejudge', '--problem', '1', '--state', site.state, ...args]);

  const { stdout } = await wecode('--preview');
  expect(await site.column('SELECT state FROM wq_rejudges')).toEqual(['cancelled']);
  expect(stdout).toMatch(/\nloses +1 +1 +100 +0 +loses 100\ngains +1 +1 +0 +100 +gains 100\n\n/);
  expect(await site.column('SELECT pre_score FROM submissions ORDER BY id')).toEqual([10_000, 0, 10_000, 0]);
  await wecode('--yes');
  await site.drained();
  expect(await site.column('SELECT pre_score FROM submissions WHERE is_final ORDER BY user_id')).toEqual([
    0, 10_000, 10_000,
  ]);
});

test('problem check finds what instructors get wrong, and passes a sound problem', async () => {
  const mistakes: [Record<string, string | Buffer>, RegExp][] = [
    [{ 'desc.html': '' }, /fault in\/: There are no tests/],
    [{ ...ONE_TEST, 'in/input2.txt': '1' }, /fault in\/input2.txt: No answer/],
    [{ ...ONE_TEST, 'out/output2.txt': '1' }, /warning out\/output2.txt: An answer with no input/],
    [{ ...ONE_TEST, 'in/input2.txt.txt': '1' }, /warning in\/input2.txt.txt: Not named like a test/],
    [{ 'in/input0.txt': '1', 'out/output0.txt': '1' }, /warning in\/input0.txt: .*numbered from 1/],
    [{ ...ONE_TEST, 'out/output1.txt': utf16('3') }, /warning out\/output1.txt: UTF-16/],
    [{ ...ONE_TEST, 'in/input1.txt': '\ufeff1 2' }, /warning in\/input1.txt: A byte order mark/],
    [{ ...ONE_TEST, 'tester.cpp': 'int main( {' }, /fault problem: tester.cpp does not compile/],
    [
      { ...ONE_TEST, 'tester.cpp': 'int main() { return 1; }' },
      /warning tester.cpp: It rejects the answer file of test 1/,
    ],
    [{ ...ONE_TEST, 'template.cpp': 'int main() {}' }, /fault template.cpp: There is no insertion point/],
    [
      { ...ONE_TEST, 'template.cpp': '/*###Begin banned keyword\n[\n###End banned keyword\n' },
      /warning template.cpp:2: The ban "\["/,
    ],
  ];
  const folders = mistakes.map(([files]) => folderWith(files));
  const check = (...args: string[]) => runWecode(['problem', 'check', ...args]);
  const { code, stdout } = await check(...folders, folderWith(ONE_TEST), '--languages', 'c', '--json');
  const lines = JSON.parse(stdout).findings.map(
    ({ level, subject, detail }: Record<string, string>) => `${level} ${subject}: ${detail}`,
  );
  expect([code, lines]).toEqual([1, mistakes.map(([, line]) => expect.stringMatching(line))]);

  const site = await Site.create('mariadb');
  await site.addProblem({ languages: ['c', 'py3'], memoryLimitKb: 3000 });
  await site.addProblem({ languages: ['py3'], timeLimitMs: 1 });
  expect((await check('2', '3', '--wecode', site.root)).stdout).toMatch(
    /^Problem 2, Echo\nFAULT +py3 limits: 3000 KiB is too little[\s\S]*Problem 3, Echo\nFAULT +py3 limits: .* of the 1 ms[\s\S]*2 problems checked: 2 faults/,
  );
});
