import { join } from 'node:path';
import { expect, test } from 'vitest';
import { convertPackage } from '../../src/course/packages/icpc.ts';
import { type TriedSubmission, trySubmissions } from '../../src/course/packages/try-submissions.ts';
import { Recorder } from '../../src/judge/records/recorder.ts';
import { readResultHtml } from '../../src/judge/result/read-result.ts';
import { groupsOf } from '../../src/judge/result/report.ts';
import { verdictOf } from '../../src/judge/result/summary.ts';
import { SpareSlots } from '../../src/support/spare-slots.ts';
import { FIXTURES, folderWith } from '../helpers/files.ts';
import { context, requestFor, sharedTester, withTexts } from '../helpers/judge.ts';

const { tester, judge } = await sharedTester();

/** Writes the files that the program names, like `42 score.txt=7`, and exits with that first word. */
const OBEDIENT = `import sys
code, *files = input().split()
for each in files:
    name, text = each.split('=')
    open(sys.argv[3] + name, 'w').write(text)
sys.exit(int(code))`;
const ONE_TEST = { 'data/secret/1.in': '1\n', 'data/secret/1.ans': '1\n' };

function obedientProblem(type: string, more = ''): { problemFolder: string } {
  const problemFolder = folderWith();
  const metadata = `problem_format_version: 2025-09\ntype: ${type}\n${more}`;
  const files = { ...ONE_TEST, 'problem.yaml': metadata, 'output_validator/v/v.py': OBEDIENT };
  convertPackage(folderWith(files), problemFolder);
  return { problemFolder };
}

async function tryPackage(folder: string): Promise<TriedSubmission[]> {
  const problemFolder = folderWith();
  const tried: TriedSubmission[] = [];
  const converted = convertPackage(folder, problemFolder);
  await trySubmissions({ tester, problemFolder, converted, onTried: (each) => tried.push(each) });
  return tried;
}

test.each<[string, number | string]>([
  ['42', 10_000],
  ['42 score.txt=0', 0],
  ['42 score.txt=2.5e1', 2500],
  ['42 score_multiplier.txt=.5', 5000],
  ['43 score.txt=0', 0],
  ['43 score.txt=5', 'but rejected the output'],
  ['42 score.txt=101', 'not from 0 to 100'],
  ['42 score.txt=', 'not a number'],
  ['42 score.txt=nan', 'not a number'],
  ['42 score_multiplier.txt=1.1', 'not from 0 to 1'],
  ['42 score.txt=1 score_multiplier.txt=1', 'both score.txt and score_multiplier.txt'],
])('a validator that answers %s gives %s', async (answer, outcome) => {
  const { status, score, broken } = await judge('py3', `print("${answer}")`, {}, obedientProblem('scoring'));
  expect({ status, outcome: broken ?? score }).toEqual(
    typeof outcome === 'number'
      ? { status: 'SCORE', outcome }
      : { status: 'Judge Error', outcome: expect.stringContaining(outcome) },
  );
});

test("a pass-fail problem's validator gives no score, as in release 0.2.0", async () => {
  expect((await judge('py3', 'print("42 score.txt=x")', {}, obedientProblem('pass-fail'))).score).toBe(10_000);
});

test.each(['scoring', 'scoring interactive'])('a %s problem gives the same result from its records', async (type) => {
  const source = 'print("42 score.txt=40 teammessage.txt=<b>text-danger\\x1b judgemessage.txt=secret")';
  const request = { ...requestFor('py3', source), ...obedientProblem(type), timeLimitMs: 20_000 };
  const folder = folderWith();
  const judged = (earlier?: string) =>
    tester.judge(request, { ...context(), recorder: new Recorder({ folder, earlier }) }).then(withTexts);
  const first = await judged();
  const second = await judged(first.records?.id);
  expect(second.log).toContain('run reused');
  expect([second.score, second.resultHtml, verdictOf(second)]).toEqual([4000, first.resultHtml, 'Partial Score']);
  expect(readResultHtml(first.resultHtml).tests).toMatchObject([
    { verdict: 'ACCEPT', feedback: 'score 40; <b>text-danger\ufffd' },
  ]);
  expect(first.resultHtml).not.toMatch(/secret|<b>text|text-danger/);
});

test("a source over the package's limit is refused", async () => {
  const report = await judge('py3', `#${'-'.repeat(1024)}`, {}, obedientProblem('pass-fail', 'limits: {code: 1}'));
  expect(report.compilerMessages).toEqual(['The source has 1025 bytes; this problem allows 1024']);
});

test("groups in Wecode's layout skip needless tests, and their names stay text", async () => {
  const name = '<i>a</i> & "text-b" (tests 9): 1 of 1 points';
  const groups = [
    { name, tests: '1-2', points: 30, aggregation: 'sum', on_reject: 'break' },
    { name: 'b', tests: 3, points: 50, requires: [name] },
    { name: 'c', tests: 4, points: 20 },
  ];
  const tests = ['0', '1', '1', '1'].flatMap((answer, at) => [
    [`in/input${at + 1}.txt`, ''],
    [`out/output${at + 1}.txt`, answer],
  ]);
  const report = await judge('py3', 'print(1)', {
    ...Object.fromEntries(tests),
    'groups.yaml': JSON.stringify({ groups }),
  });
  expect([report.score, report.tests.map(({ number }) => number)]).toEqual([2000, [1, 4]]);
  expect(readResultHtml(report.resultHtml).groups).toEqual(groupsOf(report));
  expect(report.resultHtml).not.toContain('<i>');
  expect(report.log).toContain(`Group b (tests 3): 0 of 50 points; not run, since ${name} was not passed\n`);
});

test('a test that ran beside a failure, on a spare slot, is left out as well', async () => {
  const tests = [1, 2, 3, 4, 5].flatMap((number) => [
    [`in/input${number}.txt`, `${number}`],
    [`out/output${number}.txt`, number === 2 ? '0' : `${number}`],
  ]);
  const groups = 'groups: [{name: a, tests: 1-3, points: 1, on_reject: break}, {name: b, tests: 4-5, points: 1}]';
  const source = 'import time\ntime.sleep(0.02)\nprint(input())';
  const spareSlots = new SpareSlots();
  spareSlots.resize(2);
  const request = requestFor('py3', source, { ...Object.fromEntries(tests), 'groups.yaml': groups });
  const report = withTexts(await tester.judge(request, { ...context(), spareSlots }));
  expect([report.score, report.tests.map(({ number }) => number)]).toEqual([5000, [1, 2, 4, 5]]);
});

test.each<[object, number | string]>([
  [{ version: 1 }, 'printed too much'],
  [{ version: 1, validatorLimits: { outputBytes: 80 * 2 ** 20 } }, 10_000],
  [{ version: 3 }, 'of a later release'],
])('a validator that prints 65 MiB, stored with %j, gives %s', async (settings, outcome) => {
  const { score, broken } = await judge('py3', '', {
    'in/input1.txt': '',
    'out/output1.txt': '',
    'icpc_validator/v.py': 'import sys\nsys.stdout.buffer.write(bytes(65 << 20))\nsys.exit(42)',
    'icpc.json': JSON.stringify({ isInteractive: false, flags: {}, ...settings }),
  });
  expect(broken ?? score).toEqual(typeof outcome === 'number' ? outcome : expect.stringContaining(outcome));
});

test('an interactive validator may lie one folder deeper', async () => {
  const tried = await tryPackage(join(FIXTURES, 'packages/doubling-game'));
  expect(tried.map(({ verdict }) => verdict)).toEqual(['Accepted', 'Accepted', 'Wrong Answer on test 1']);
});

test('a group counts only when all its tests pass', async () => {
  expect(await tryPackage(join(FIXTURES, 'packages/two-groups'))).toEqual([
    { name: 'accepted/right.py', verdict: 'Accepted, 100 of 100 points', isAsExpected: true },
    { name: 'rejected/up_to_1000.py', verdict: 'Wrong Answer on test 5, 30 of 100 points', isAsExpected: true },
  ]);
});

test('a wrong example that is slower than the right ones raises a time limit that is not stated', async () => {
  const problemFolder = folderWith();
  const files = {
    ...ONE_TEST,
    'data/secret/2.in': '2\n',
    'data/secret/2.ans': '2\n',
    'problem.yaml': 'problem_format_version: 2025-09\nlimits: {time_resolution: 0.1}',
    'submissions/accepted/a.py': 'print(input())',
    'submissions/wrong_answer/b.py':
      'import time\nif input() == "1":\n  while time.process_time() < 0.3: pass\nprint(1)',
  };
  const converted = convertPackage(folderWith(files), problemFolder);
  expect(await trySubmissions({ tester, problemFolder, converted, onTried: () => {} })).toBeGreaterThanOrEqual(600);
});

test("an example's own tags say what is expected of it", async () => {
  const files = { ...ONE_TEST, '.timelimit': '5', 'problem.yaml': 'type: scoring' };
  const tried = await tryPackage(
    folderWith({
      ...files,
      'data/secret/testdata.yaml': 'accept_score: 8',
      'submissions/accepted/a.py': 'print(1) # @EXPECTED_SCORE@: 8',
      'submissions/accepted/b.py': 'print(2) # @EXPECTED_RESULTS@: CORRECT, WRONG-ANSWER',
      'submissions/mixed/b.py': 'print(1) # @EXPECTED_SCORE@: CORRECT',
      'submissions/mixed/c.py': 'print(1) # @EXPECTED_RESULTS@: RUN-ERROR',
      'submissions/partial/d.py': 'print(2) # @EXPECTED_SCORE@: 4',
    }),
  );
  expect(tried.map(({ isAsExpected }) => isAsExpected)).toEqual([true, true, true, false, false]);
  const misread = folderWith({
    ...files,
    'submissions/accepted/a.py': 'print(1) # @EXPECTED_SCORE@: 8',
    'data/secret/testdata.yaml': 'accept_score: 9',
  });
  await expect(tryPackage(misread)).rejects.toThrow('9 of 9 points, where its @EXPECTED_SCORE@ is 8');
});
