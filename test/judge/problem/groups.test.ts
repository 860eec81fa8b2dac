import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Group, groupNamesOf, reachableTests, scoreGroups } from '../../../src/judge/problem/groups.ts';
import { readGroups } from '../../../src/judge/problem/groups-file.ts';
import { judgedFilesOf, stampOf, whileUnchanged } from '../../../src/judge/problem/judged-files.ts';
import { openProblem } from '../../../src/judge/problem/problem.ts';
import type { TestResult } from '../../../src/judge/types.ts';
import { checkGroups } from '../../../src/problems/check-groups.ts';
import { folderWith, utf16, writeFile } from '../../helpers/files.ts';
import { resultsOf } from '../../helpers/groups.ts';

const FOUR_TESTS = Object.fromEntries([1, 2, 3, 4].map((number) => [`in/input${number}.txt`, '']));
const scratch = folderWith();

function groupsOf(text: string | Buffer, count = 4): Group {
  const tests = Array.from({ length: count }, (_, at) => ({ number: at + 1, inputPath: '', answerPath: '' }));
  writeFile(join(scratch, 'groups.yaml'), text);
  return readGroups(join(scratch, 'groups.yaml'), { tests });
}

const two = (a = '', b = '', top = ''): string =>
  `{groups: [{name: a, tests: 1-2, points: 30, ${a}}, {name: b, tests: 3-4, points: 70, ${b}}], ${top}}`;
const one = (keys: string): string => `{tests: 1-4, ${keys}}`;

describe('the score', () => {
  test.each<[file: string, results: string, score: number]>([
    [two(), 'A A A A', 10_000],
    [two(), 'A A A W', 3000],
    [two(), 'W A A A', 7000],
    [two(), 'W A W A', 0],
    [two('', 'aggregation: sum'), 'A A A W', 6500],
    [two('', 'aggregation: min'), 'A A A W', 3000],
    [two('', 'aggregation: max'), 'A A A W', 10_000],
    [two('', 'aggregation: avg'), 'A A A W', 6500],
    [two('', 'aggregation: sum'), 'A A 7 x0.4', 5100],
    [two('', 'aggregation: min'), 'A A 7 x0.4', 3700],
    [two('', 'aggregation: max'), 'A A 7 x0.4', 5800],
    [two('', 'aggregation: avg'), 'A A 7 x0.4', 4750],
    [two('', 'requires: a'), 'W A A A', 0],
    [two('aggregation: sum', 'requires: a'), 'W A A A', 1500],
    [two('', 'aggregation: sum, on_reject: break'), 'A A W A', 3000],
    [two('', 'aggregation: sum, accept_if: all'), 'A A A W', 3000],
    [two('', 'aggregation: sum, accept_if: any'), 'A A A W', 6500],
    [two('', 'aggregation: sum, accept_if: any, reject_score: -10'), 'A A W W', 2000],
    [two('', 'aggregation: sum, reject_score: -40'), 'A A W W', 0],
    [two('ignored: yes'), 'W W A A', 10_000],
    [two('ignored: yes', '', 'on_reject: break'), 'W W A A', 0],
    [two('', '', 'aggregation: min'), 'A A A A', 10_000],
    [two('', '', 'aggregation: max'), 'A A A W', 4285],
    [two('aggregation: sum', '', 'aggregation: pass-fail, points: 5'), 'W A A A', 0],
    [two('', '', 'points: 200'), 'A A A W', 3000],
    [two('', 'aggregation: sum'), 'A A 0 35', 6500],
    [two('', 'aggregation: sum, reject_score: 5'), 'A A W W', 4000],
    [two('', 'aggregation: sum, reject_score: 5, accept_if: any'), 'A A W W', 3500],
    [two('', 'aggregation: sum, reject_score: 5, requires: a'), 'A W A A', 500],
    [two('ignored: yes', '', 'on_reject: break, reject_score: 5'), 'W W A A', 0],
    [two('aggregation: sum', '', 'on_reject: break'), 'W A A A', 8500],
    [two('', '', 'aggregation: pass-fail, points: 5'), 'A A A A', 10_000],
    ['{tests: 1, groups: [{name: a, tests: 2-4, points: 1}], aggregation: pass-fail, points: 5}', 'W A A A', 0],
    ['{groups: [{name: a, tests: 1, ignored: yes}, {name: b, tests: 2-4, points: 1}]}', 'W A A A', 10_000],
    [one('aggregation: sum, unbounded: true, points: 50, best: 10'), '1 1 1 1', 10_000],
    [one('aggregation: sum, accept_score: 5, points: 50, best: 10'), 'A A A A', 7500],
    [one('aggregation: sum, unbounded: true, points: 50, accept_score: 20'), 'A 5 W W', 5000],
    [two('ignored: yes', '', 'on_reject: break, aggregation: min'), 'W W A A', 0],
    [one('aggregation: min, points: 1000'), '999.995 A A A', 9999],
    [one('aggregation: min, points: 1000'), '1000.0005 A A A', 10_000],
    [one('aggregation: sum, accept_score: 2'), 'A A A W', 7500],
    [one('aggregation: sum, unbounded: true, points: 50'), '40 1 1 W', 8400],
    [one('aggregation: sum, unbounded: true, points: 50, best: 10'), '5 5 5 5', 7500],
    [one('aggregation: sum, unbounded: true, points: 50, best: 10, accept_if: all'), '1 1 1 W', 0],
    [
      '{groups: [{name: a, tests: 1-3, points: 100, aggregation: sum}, {name: b, tests: 4, points: 0}]}',
      '33.333333 33.333334 33.333333 W',
      10_000,
    ],
    ['{groups: [{name: a, tests: 1-2, points: 1}, {name: b, tests: 1-, points: 3}]}', 'A A A W', 2500],
  ])('of %s on %s is %i', (file, results, score) => {
    expect(scoreGroups(groupsOf(file), resultsOf(results)).score).toBe(score);
  });

  test.each([
    [two(), 'A A 1 A', 'gave test 3 a score, but its group is pass-fail'],
    [two(), 'A A x1 A', 'gave test 3 a score, but its group is pass-fail'],
    [two('', 'aggregation: sum'), 'A A 36 A', 'the score 36, which is not from 0 to 35'],
    [two('', 'aggregation: sum'), 'A A -1 A', 'the score -1, which is not from 0 to 35'],
    [one('aggregation: sum, unbounded: true, points: 9'), '1 1 1 A', 'gave test 4 no score.txt'],
    [one('aggregation: sum, unbounded: true, points: 9, accept_score: 1'), '1 1 1 x1', 'gave test 4 no score.txt'],
    [one('aggregation: sum, unbounded: true, points: 9'), '1 1 1 7', 'scored 10, more than its 9'],
  ])('of %s on %s is a fault of the problem', (file, results, why) => {
    expect(() => scoreGroups(groupsOf(file), resultsOf(results))).toThrow(why);
  });

  const a = { name: 'a', tests: '1-2', points: 30, maxPoints: 30, note: '' };
  const b = { name: 'b', tests: '3-4', points: 0, maxPoints: 70, note: '' };
  const total = { name: 'Total', tests: '1-4', points: 30, maxPoints: 100, note: '' };
  test.each([
    [two(), 'A A W A', [a, b, total]],
    [two('', 'on_reject: break'), 'A A W A', [a, { ...b, note: 'stopped at its first failure' }, total]],
    [two('', 'requires: a'), 'W A A A', [{}, { ...b, note: 'not run, since a was not passed' }, {}]],
    [two('', '', 'on_reject: break'), 'W A A A', [{}, { ...b, note: 'not run, after an earlier failure' }, {}]],
    [two('', 'ignored: yes'), 'A A A A', [a, { ...b, maxPoints: 0, note: 'does not count' }, { maxPoints: 30 }]],
    [two('', 'ignored: yes, groups: [{name: c, tests: 3, points: 1}], aggregation: pass-fail'), 'A A A A', [a, {}, {}]],
    [one('name: All, aggregation: sum, points: 1'), 'x0.33333 W W W', [{ name: 'All', points: 0.0833 }]],
    [one('aggregation: sum, points: 8, best: 1'), 'A W W W', [{ note: 'lower is better, and 1 is the best' }]],
    [
      '{points: 9, groups: [{name: a, tests: [4, 1-2], aggregation: sum, unbounded: yes}, {name: b, tests: 3, points: 1}]}',
      '1 2 A 3',
      [{ tests: '1-2, 4', points: 6, maxPoints: null }, {}, { tests: '1-4', points: 7, maxPoints: 9 }],
    ],
  ])('of %s on %s is shown by group', (file, results, groups) => {
    expect(scoreGroups(groupsOf(file), resultsOf(results)).groups).toMatchObject(groups);
  });

  test.each([
    [two(), 'W', [1, 2, 3, 4]],
    [two('on_reject: break'), 'W', [1, 3, 4]],
    [two('', 'requires: a'), 'A', [1, 2, 3, 4]],
    [two('', 'requires: a'), 'A W', [1, 2]],
    ['{groups: [{name: a, tests: 3-4, points: 1}, {name: b, tests: 1-2, points: 1}]}', 'A', [3, 4, 1, 2]],
    [
      '{tests: [4, 1], groups: [{name: a, tests: 2-3, points: 1}], aggregation: pass-fail, points: 1}',
      'A',
      [1, 2, 3, 4],
    ],
  ])('of %s after %s needs the tests %j', (file, results, tests) => {
    expect([...reachableTests(groupsOf(file), resultsOf(results))]).toEqual(tests);
  });

  test('counts a test in each group that lists it', () => {
    const top = groupsOf(two().replace('3-4', '2-4'));
    expect([1, 2, 3].map((test) => groupNamesOf(top, test))).toEqual([['a'], ['a', 'b'], ['b']]);
  });

  test('is the same without the tests that are out of reach, and is full when all pass', () => {
    const entry = fc.record({
      aggregation: fc.constantFrom('pass-fail', 'sum', 'min', 'max', 'avg'),
      on_reject: fc.constantFrom('break', 'continue'),
      accept_if: fc.constantFrom('all', 'any', 'always'),
      points: fc.integer({ min: 1, max: 100 }),
    });
    const groups = fc.array(fc.tuple(entry, fc.boolean()), { minLength: 3, maxLength: 3 });
    const marks = fc.array(fc.constantFrom('A', 'A', 'W'), { minLength: 9, maxLength: 9 });
    const property = fc.property(entry, groups, marks, (top, entries, given) => {
      const subgroups = entries.map(([own, isDependent], at) => ({
        ...own,
        name: `g${at}`,
        tests: `${3 * at + 1}-${3 * at + 3}`,
        requires: isDependent && at > 0 ? [`g${at - 1}`] : [],
      }));
      const group = groupsOf(JSON.stringify({ ...top, points: 300, groups: subgroups }), 9);
      const all = resultsOf(given.join(' '));
      const run: TestResult[] = [];
      for (const result of all) if (reachableTests(group, run).has(result.number)) run.push(result);
      const scored = scoreGroups(group, all);
      expect(scoreGroups(group, run)).toEqual(scored);
      for (const { points, maxPoints } of scored.groups) expect(points).toBeLessThanOrEqual(maxPoints ?? -1);
      expect(scoreGroups(group, resultsOf('A A A A A A A A A')).score).toBe(10_000);
      expect(scoreGroups(group, resultsOf('W W W W W W W W W')).score).toBe(0);
    });
    fc.assert(property, { seed: 23, numRuns: 100 });
  });

  test('of one group that sums its tests is the share of tests passed', () => {
    const marks = fc.array(fc.constantFrom('A', 'W'), { minLength: 1, maxLength: 60 });
    const property = fc.property(marks, fc.integer({ min: 1, max: 1000 }), (given, points) => {
      const group = groupsOf(`{tests: 1-, aggregation: sum, points: ${points}}`, given.length);
      const share = Math.floor((10_000 * given.filter((mark) => mark === 'A').length) / given.length);
      expect(scoreGroups(group, resultsOf(given.join(' '))).score).toBe(share);
    });
    fc.assert(property, { seed: 23, numRuns: 100 });
  });
});

describe('groups.yaml', () => {
  const TYPED = 'groups:\n  - name: Dễ\n    tests: 1-4\n    points: 30\n    aggregation: sum\n';

  test.each<[string, string | Buffer]>([
    ['a byte order mark', `\ufeff${TYPED}`],
    ['CRLF', TYPED.replaceAll('\n', '\r\n')],
    ['UTF-16', utf16(TYPED)],
    ['capitals', TYPED.replace('points', 'Points').replace('sum', 'SUM')],
    ['a quoted number', TYPED.replace('30', '"30.0"')],
    ['an empty key', `${TYPED}    requires:\n`],
    ['spaces around a name', TYPED.replace('Dễ', '" Dễ "')],
    ...['1, 2,3 4', '1 ,  2  3 ; 4', '4, 1-3', '[1, 2-4]', '1 - 4', '1–4', '1..4', '01-', '1-2; 2-4'].map(
      (tests): [string, string] => [`the tests ${tests}`, TYPED.replace('1-4', tests)],
    ),
  ])('may have %s', (_, text) => {
    expect(groupsOf(text)).toEqual(groupsOf(TYPED));
  });

  test('may require several groups, have tests past 9, and be as large as its limits', () => {
    const flat = (count: number) =>
      Array.from({ length: count }, (_, at) => ({ name: `g ${at}`, tests: '1-12', points: 1 }));
    const last = { name: 'last', tests: '10-11', points: 1, requires: 'g 0 ,  g 1,g 2' };
    expect(groupsOf(JSON.stringify({ groups: [...flat(199), last] }), 12).members[199]).toMatchObject({
      tests: [10, 11],
      requires: ['g 0', 'g 1', 'g 2'],
    });
    const nested = (depth: number): object =>
      depth === 0 ? { tests: '1-4', points: 1 } : { groups: [{ name: `g${depth}`, ...nested(depth - 1) }] };
    expect(groupNamesOf(groupsOf(JSON.stringify(nested(10))), 1)).toEqual(['g1']);
    expect(() => groupsOf(JSON.stringify(nested(11)))).toThrow('nest at most 10');
  });

  const many = Array.from({ length: 201 }, (_, at) => ({ name: `g${at}`, tests: '1-4', points: 1 }));
  test.each([
    ['', 'groups.yaml has no tests that count'],
    [two('ignored: yes', 'ignored: yes'), 'groups.yaml has no tests that count'],
    [two('', '', 'aggregation: pass-fail'), 'groups.yaml has no points;'],
    [one('aggregation: sum'), 'groups.yaml has no points;'],
    [one('aggregation: sum, points: 5, best: 5'), 'has no points to earn'],
    [two().replace('3-4', '0-4'), 'names test 0, which does not exist'],
    [two().replace('3-4', 't3-4'), 'has the tests "t3-4"'],
    [two().replace('3-4', '3-4x'), 'has the tests "3-4x"'],
    ['groups: [', 'is not valid YAML'],
    ['- name: a', 'give lines like "groups: …"'],
    ['groups: {a: 1}', 'begin each group with "- name:"'],
    [two('pionts: 1'), 'in groups.yaml, groups, item 1 has the unknown key "pionts"; did you mean points?'],
    [two('Points: 1'), 'keys must be unique'],
    [two('aggregation: all'), 'is "all"; give one of pass-fail, sum'],
    [two().replace('30', '30%'), 'points is "30%"; give a number'],
    [two().replace('30', '-30'), 'give 0 or more'],
    [two().replace('points: 30,', ''), 'in groups.yaml, the group a has no points'],
    [two().replace('name: a,', ''), 'has a group with no name, its item 1'],
    [two().replace('name: b', 'name: a'), 'two groups named a'],
    [two().replace('name: b', `name: ${'b'.repeat(201)}`), 'at most 200 characters'],
    [two().replace('3-4', '3-5'), 'names test 5, which does not exist'],
    [two().replace('3-4', '4-3'), 'put the lower number first'],
    [two().replace('3-4', 'three'), 'has the tests "three"'],
    [two().replace('3-4', '3'), 'leaves out the tests 4'],
    [two('requires: b'), 'requires "b", which is not an earlier group'],
    [two('requires: a'), 'requires "a", which is not an earlier group'],
    [two('best: 1'), 'move that to the top'],
    [two('', '', 'points: 99'), 'may score 99, but its parts give 100'],
    [two('', '', 'points: 100, tests: 1'), 'has both tests and groups'],
    [one('points: 0'), 'has no points to earn'],
    [one('aggregation: sum, unbounded: true'), 'states no highest score'],
    [`${'{name: a, groups: ['.repeat(12)}${']}'.repeat(12)}`, 'nest at most 10'],
    [JSON.stringify({ groups: many }), 'keep at most 200'],
  ])('mistake %# is named by the check', (text, why) => {
    const findings = checkGroups(openProblem(folderWith({ ...FOUR_TESTS, 'Groups.YAML': text })));
    expect(findings.map(({ level, detail, cure }) => `${level}: ${detail}; ${cure}`)).toEqual([
      expect.stringContaining(why),
    ]);
  });

  test.each([
    [{ 'groups.yaml': two() }, []],
    [{ 'groups.yml': two() }, ['name it groups.yaml']],
    [{ 'groups.yaml.txt': two() }, ['name it groups.yaml']],
    [{ 'groups.yaml': two(), 'judger.executable': '' }, ['remove one of them']],
  ])('the check finds a file that would not be heeded: %#', (files, cures) => {
    expect(checkGroups(openProblem(folderWith({ ...FOUR_TESTS, ...files }))).map(({ cure }) => cure)).toEqual(cures);
  });

  test("is refused under Wecode's script, which would ignore it", async () => {
    const folder = folderWith({ ...FOUR_TESTS, 'groups.yaml': two() });
    await expect(whileUnchanged(folder, { isSandboxed: false }, async () => 1)).rejects.toThrow('does not heed');
  });

  test("counts as one of the problem's files", () => {
    const folder = folderWith({ ...FOUR_TESTS, 'groups.yaml': two() });
    const before = stampOf(judgedFilesOf(folder));
    utimesSync(join(folder, 'groups.yaml'), 1, 1);
    expect(stampOf(judgedFilesOf(folder))).not.toBe(before);
  });
});
