import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupLines, testBarLines } from '../../src/control/wording/health.ts';
import { summaryOf } from '../../src/judge/result/summary.ts';
import { afterChanges, attemptOf, solutionAfterChanges } from '../../src/problems/diagnosis/attempts.ts';
import { diagnose } from '../../src/problems/diagnosis/diagnose.ts';
import { groupsOf } from '../../src/problems/diagnosis/groups.ts';
import { alertsOf } from '../../src/problems/diagnosis/wording.ts';
import type { Change } from '../../src/problems/versions/changes.ts';

const VERDICTS: Record<string, string> = {
  '.': 'ACCEPT',
  C: 'Runtime Error (java.lang.Error)',
  T: 'Time Limit Exceeded',
  M: 'Memory Limit Exceeded',
  O: 'Output Size Limit Exceeded',
};
let serial = 0;

/**
 * One letter for each test: `.` passes, and C, T, M and O crash or reach a limit. `=` prints the answer and is rejected.
 * `a` and `b` are shared wrong outputs, `?` is one of its own, and `k` is one text for all tests. `-` did not run.
 */
function attempt(language: string, deeds: string) {
  if (deeds.includes('_')) return attemptOf(language, deeds.replaceAll('_', ' '), { passed: [], failed: [] });
  const ran = [...deeds].map((deed, at) => ({ deed, number: at + 1 })).filter(({ deed }) => deed !== '-');
  const tests = ran.map(({ deed, number }) => ({ number, verdict: VERDICTS[deed] ?? 'WRONG', cpuMs: 1, memoryKb: 1 }));
  const keyOf = (deed: string, number: number) => ({ '=': '=', k: 'k', '?': `own${++serial}` })[deed] ?? deed + number;
  const outputs = ran.filter(({ deed }) => !VERDICTS[deed]).map(({ deed, number }) => [number, keyOf(deed, number)]);
  const records = { id: '', addedBytes: 0, outputs: Object.fromEntries(outputs) };
  const summary = summaryOf({ status: 'SCORE', score: 0, outcome: { kind: 'tested', tests }, records });
  return attemptOf(language, 'some verdict', JSON.parse(JSON.stringify(summary)));
}

const LIMITS = ['c', 'py3', 'java'].map((extension) => ({ extension, timeLimitMs: 1000, memoryLimitKb: 5000 }));

/** Like `4 c ..a; user7 py3 ..C; solution py3 ..T 1500; checker`, the newest first. 1500 is the time that it needs. */
function conclude(exam: string, changes: Change[] = []) {
  const entries = exam.split('; ').map((entry) => entry.split(' '));
  const students = entries.flatMap(([who = '', language = '', deeds = '']) =>
    Array.from({ length: who.startsWith('user') ? 1 : Number(who) || 0 }, () => {
      const submission = ++serial;
      const userId = who.startsWith('user') ? -Number(who.slice(4)) : submission;
      return afterChanges({ ...attempt(language, deeds), userId, submission, recordedAt: 0 }, changes) ?? [];
    }).flat(),
  );
  const solutions = entries.flatMap(([who, language = '', deeds = '', needs], at) => {
    if (who !== 'solution') return [];
    const solution = { ...attempt(language, deeds), name: `s${at}.${language}`, neededMs: needs ? +needs : undefined };
    return solutionAfterChanges(solution, changes) ?? [];
  });
  return diagnose({ students, solutions, limits: LIMITS, hasChecker: exam.includes('checker') });
}

const alertsIn = (exam: string) => alertsOf(conclude(exam), { id: 9, name: 'problem 9' });

function verdictOn(exam: string, changes?: Change[]) {
  const { causes, doubted, untested } = conclude(exam, changes);
  return [
    ...causes.map(({ cause, limit, language, tests }) =>
      [limit ?? cause, language, tests.join()].filter(Boolean).join(' '),
    ),
    ...(doubted.length + untested.length > 0 ? ['solution'] : []),
  ].join('; ');
}

/** For each mistake, what a right program does in the harmed language and in another, and the edit that mends it. */
const MISTAKES: [string, string, string, (tests: number[]) => Change][] = [
  ['answer', 'a', 'a', (tests) => ({ part: 'answer', how: 'changed', tests })],
  ['input py3', 'C', 'a', (tests) => ({ part: 'input', how: 'changed', tests })],
  ['input py3', 'C', '.', (tests) => ({ part: 'test', how: 'removed', tests })],
  ['time py3', 'T', '.', () => ({ part: 'time limit', languageId: 1, extension: 'py3', from: 1, to: 2 })],
  ['memory py3', 'M', '.', () => ({ part: 'memory limit', languageId: 1, extension: 'py3', from: 1, to: 2 })],
  ['checker', '=', '=', () => ({ part: 'file', how: 'changed', name: 'tester.cpp' })],
];
const TABLE = MISTAKES.flatMap(([cause, harmed, other, mend]) =>
  [[3], [2, 4], [2, 3, 4, 5]].flatMap((tests) => {
    const deeds = (deed: string) => [1, 2, 3, 4, 5].map((number) => (tests.includes(number) ? deed : '.')).join('');
    const [python, solution] = [`6 py3 ${deeds(harmed)}`, `solution py3 ${deeds(harmed)} 1500`];
    const both = `${python}; 4 c ${deeds(other)}`;
    return [
      python,
      both,
      solution,
      `${solution}; ${python}`,
      `${solution}; ${both}`,
      `solution c ${deeds(other)}; ${both}`,
    ].map((exam) => ({
      exam: cause === 'checker' ? `${exam}; checker` : exam,
      wanted: `${cause} ${tests}`,
      mend: mend(tests),
    }));
  }),
);

test('each mistake is the only cause, on any tests, with any languages and solutions, until it is mended', () => {
  for (const { exam, wanted, mend } of TABLE) {
    expect(verdictOn(exam), exam).toBe(wanted);
    expect(alertsIn(exam), exam).toMatchObject([{ problem: 9, test: Number(/ (\d)/.exec(wanted)?.[1]) }]);
    expect(verdictOn(exam, [mend]), `mended: ${exam}`).toBe('');
    expect(verdictOn(exam, [{ part: 'test', how: 'added', tests: [6] }]), `edited elsewhere: ${exam}`).toBe(wanted);
    if (!exam.includes('solution')) expect(verdictOn(`${exam}; solution py3 .....; solution c .....`), exam).toBe('');
  }
});

test.each([
  ['four agree', '4 c ..a', 'answer 3'],
  ['three agree', '3 c ..a', ''],
  ['one student tries often', Array(9).fill('user1 c ..a').join('; '), ''],
  ['a hard test', '8 c ..?', ''],
  ['half agree', '4 c ..a; 4 c ..?', ''],
  ['a shared bug that some avoid', '9 c ..a; 2 c ...', ''],
  ["a few share the answer's mistake", '10 c ..a; 2 c ...', 'answer 3'],
  ['a student mends the shared bug', 'user1 c ?..; user1 c ..a; 3 c ..a', ''],
  ['a right student goes on to break their program', 'user1 c ???; user1 c ..a; 3 c ..a', 'answer 3'],
  ['slow programs are right on small tests', '4 c .aTT; 1 c .a..', 'answer 2'],
  ['programs that are wrong nearly everywhere', '4 c .aaaa; 1 c ....?', ''],
  ['programs that print the sample', '6 c .kk', ''],
  ['all answers are wrong', '4 c aaa', 'answer 1,2,3'],
  ['later tests of a group did not run', '4 c .a-', 'answer 2'],
  ['white space in an answer', '4 c ..=', 'answer 3'],
  ['a missing newline', '4 c ===; 2 c ...; 1 c ...; checker', ''],
  ['a faulty checker explains other rejections', '3 c .=a; 1 py3 .=a; checker', 'checker 2'],
  ['a checker that does not compile', '1 c Invalid_Tester_Code; checker', 'checker'],
  ['a checker that broke for one student', '1 c Invalid_Tester_Code; 1 c ...; checker', ''],
  ['one crash is no bad input', '5 c ..a; 1 py3 ..C', 'answer 3'],
  ['two languages crash', '2 c ..a; 1 py3 ..C; 1 java ..C', 'input 3'],
  ['programs that crash everywhere', '5 c ..a; 2 py3 CCC', 'answer 3'],
  ['no input can be read in Python', '5 c ...; 5 py3 CCC', 'input py3 1,2,3'],
  ['some Python programs crash', '5 c ...; 5 py3 ..C; 2 py3 ...', ''],
  ['a bad input makes C loop', '5 c ..T; 4 py3 ..C', 'input py3 3'],
  ['half the class is slow', '6 c ..T; 6 c ...; 5 py3 ..T; 5 py3 ...', ''],
  ['half the class is slow, by chance all in Python', '4 c ..T; 6 c ...; 4 py3 ..T', ''],
  ['a pass in a slower language shows that the algorithm is slow', '9 c ..T; 9 py3 ...', ''],
  ['so does a solution in one', '9 c ..T; 1 java ..a; solution py3 ...', ''],
  ['one pass shows that the limit can be met', '9 c ...; 20 py3 ..T; 1 py3 ...', ''],
  ['a student gives up on Python', 'user1 c ...; user1 py3 ..T; 4 py3 ..T', 'time py3 3'],
  ['two languages are too slow', '7 c ...; 3 py3 ..T; 3 java .TT', 'time java 2,3; time py3 3'],
  ['everybody is too slow', '3 c .TT; 2 py3 .TT; 1 c Compilation_Error', 'time 2,3'],
  ['and one language also on the smallest test', '3 c .TT; 2 py3 TTT', 'time py3 1; time 2,3'],
  ['a language has no time to start', '1 c ...; 2 py3 TTT', 'time py3 1,2,3'],
  ['the first two programs never end', '2 py3 TTT', ''],
  ['two are too slow for the only test', '1 c .; 2 py3 T', ''],
  ['four crash', '4 c ..C', ''],
  ['four are too slow', '4 c ..T', ''],
  ['many finish in time with a wrong output', '5 c ..T; 3 c ..?', ''],
  ['too much output', '9 c ..O', ''],
  ['two mistakes', '4 c .a..; 6 py3 .a.T', 'answer 2; time py3 4'],
  ['a solution clears a shared bug', '9 c ..a; solution py3 ...', ''],
  ["a solution does not clear another language's limit", '5 py3 ..T; solution c ...', 'time py3 3'],
  ["nor another language's crashes", '5 py3 ..C; solution c ...', 'input py3 3'],
  ['a solution that does not compile', '4 c ..a; solution c Compilation_Error', 'answer 3; solution'],
  ['a solution that fails what students pass', '3 c ..?; 2 c ...; solution c .aa', 'solution'],
  ['it crashes where they pass', '3 c ...; solution py3 ..C', 'solution'],
  ['it never ends where they pass', '3 c ...; solution py3 ..T', 'solution'],
  ['it is slower than they are', '3 py3 ...; solution py3 ..T 1500', 'solution'],
  ['it is only in a slower language', '3 c ...; solution py3 ..T 1500', 'time py3 3'],
  ['its language has no limit to blame', 'solution pas ..T', 'solution'],
  ['most students agree with it', '2 c ...; 3 c ..a; solution c ..a', 'answer 3'],
  ['two solutions disagree', 'solution c ...; solution py3 ..a', 'solution'],
  ['one of two solutions cannot read an input', 'solution c ...; solution py3 ..C', 'input py3 3'],
  ['one of two solutions is fast enough', 'solution c ...; solution c ..T 1500', 'solution'],
])('%s', (_, exam, wanted) => {
  expect(verdictOn(exam)).toBe(wanted);
});

test('a solution that waits to be judged again goes on clearing the tests that have not changed', () => {
  const lowered: Change = { part: 'time limit', languageId: 1, extension: 'c', from: 2, to: 1 };
  const solution = { ...attempt('c', '..a.'), name: 'it' };
  const after = (change: Change) => {
    const { passed, failures = new Map() } = solutionAfterChanges(solution, [change]) ?? {};
    return [passed, [...failures.keys()]];
  };
  expect(after(lowered)).toEqual([[1, 2, 4], [3]]);
  expect(after({ part: 'file', how: 'added', name: 'template.cpp' })).toEqual([[1, 2, 4], []]);
  expect(after({ part: 'answer', how: 'changed', tests: [2] })).toEqual([[1, 4], [3]]);
  expect(afterChanges(solution, [lowered])).toBeUndefined();
});

test.each([
  [
    '4 c ..a',
    'suspect:9:3',
    'Test 3 of problem 9 may have a wrong answer file: 4 students print the same, and nobody passes. Unsure: they may share a bug',
  ],
  [
    '8 c .aa.a',
    'suspect:9:2',
    'Tests 2-3, 5 of problem 9 may have wrong answer files: on test 2, 8 students print the same, and nobody passes. Likely, but they may share a bug',
  ],
  [
    '2 c ..a; solution c ..a',
    'suspect:9:3',
    'Test 3 of problem 9 may have a wrong answer file: the solution s1.c prints another output, like 2 students. Almost certain',
  ],
  [
    '5 c ..a; 4 py3 ..C',
    'suspect:9:3',
    'Test 3 of problem 9 may have a bad input: 4 students crash in py3, and nobody passes. Likely, but they may share a bug',
  ],
  [
    '3 c ...; 6 py3 ..T',
    'limit:9:py3:time',
    'The time limit for py3 of problem 9 may be too tight on test 3: 6 students reach it, and nobody passes in py3. Unsure: their programs may be too slow',
  ],
  [
    '5 c ..T',
    'all-fail:9',
    'Everybody gets a time limit on test 3 of problem 9: 5 students reach it, and nobody passes. Unsure: their programs may be too slow',
  ],
  [
    '5 c Syntax_Error',
    'all-fail:9',
    'Everybody gets a compile error on problem 9, 5 students so far; check its template and languages',
  ],
  [
    '3 c ..=; checker',
    'checker:9',
    "The checker of problem 9 may reject right output on test 3: 3 students print the answer file's text and fail, and nobody passes. Likely, but their white space may be wrong",
  ],
  [
    '2 c ...; solution c ..a',
    'solution:9',
    'The solution s1.c of problem 9 may be wrong: it fails test 3, which 2 students passed',
  ],
])('the alert about %s says what was seen, and how sure that is', (exam, key, message) => {
  expect(alertsIn(exam)).toMatchObject([{ key, message }]);
});

test('the most certain cause comes first, and a limit comes with a better one', () => {
  expect(conclude('4 c .a.; 8 java ..M; solution java --M; solution py3 --T 1400').causes).toMatchObject([
    { certainty: 'certain', limit: 'time', suggestedLimit: 4500 },
    { certainty: 'likely', limit: 'memory', suggestedLimit: 10_000 },
  ]);
  expect(conclude('5 c ..T').causes).toMatchObject([{ language: 'c', suggestedLimit: 3000 }]);
  expect([...alertsIn('4 c Syntax_Error'), ...alertsIn('5 c Syntax_Error; 1 c ?')]).toEqual([]);
});

test('the groups of a test are split by language', () => {
  const { observations } = conclude('2 c a; 3 py3 a; 4 java C; 2 c b; 2 c ?; 1 py3 .; 1 c =');
  expect(groupLines(groupsOf(observations.get(1) ?? []))).toEqual([
    '5 students printed the same wrong output (3 py3, 2 c)',
    '4 students crashed (4 java)',
    '2 students printed the same wrong output (2 c)',
    '2 students printed a wrong output (2 c)',
    '1 student passed (1 py3)',
    "1 student printed the answer file's text, but failed (1 c)",
  ]);
});

const anyDeeds = fc.string({ unit: fc.constantFrom(...'....aab?=CTMOk-'), minLength: 4, maxLength: 4 });
const anyLanguage = fc.constantFrom('c', 'py3', 'java');
const anyExam = fc
  .array(fc.tuple(fc.constantFrom('1', '2', '5', '40', 'solution'), anyLanguage, anyDeeds), {
    minLength: 1,
    maxLength: 8,
  })
  .chain((entries) =>
    fc.constantFrom('', '; checker').map((end) => entries.map((each) => each.join(' ')).join('; ') + end),
  );

test('in any exam, alerts have their own keys and whole messages, no student is lost, and a table fits the console', () => {
  fc.assert(
    fc.property(anyExam, (exam) => {
      const alerts = alertsIn(exam);
      expect(new Set(alerts.map(({ key }) => key)).size).toBe(alerts.length);
      for (const { message } of alerts) expect(message).not.toMatch(/undefined|null|\b0 students/);
      const tests = [...conclude(exam).observations].map(([number, all]) => {
        const groups = groupsOf(all);
        expect(groups.flatMap(({ submissions }) => submissions)).toHaveLength(all.length);
        return { number: 1000 + number, passed: 1000, failed: 1000, suspect: true, groups };
      });
      for (const line of testBarLines({ tests } as never)) expect(line.length).toBeLessThan(78);
      expect(verdictOn(`${exam}; solution c ....; solution py3 ....; solution java ....`)).toMatch(/^(solution)?$/);
    }),
    { seed: 1, numRuns: 150 },
  );
});
