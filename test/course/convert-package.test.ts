import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { prepareProblem } from '../../src/cli/prepare-problem.ts';
import { convertPackage } from '../../src/course/packages/icpc.ts';
import { type PublicFile, publicFilesOf } from '../../src/course/statement.ts';
import { scoreGroups } from '../../src/judge/problem/groups.ts';
import { readGroups } from '../../src/judge/problem/groups-file.ts';
import { openProblem } from '../../src/judge/problem/problem.ts';
import { folderWith, utf16 } from '../helpers/files.ts';
import { resultsOf } from '../helpers/groups.ts';

type Files = Record<string, string | Buffer>;

const CURRENT = 'problem_format_version: 2025-09\n';
const testsAt = (...stems: string[]): Files =>
  Object.fromEntries(stems.flatMap((stem) => ['in', 'ans'].map((ending) => [`data/${stem}.${ending}`, ending])));
/** Test 1 is the sample, 2 and 3 are in a, and 4 and 5 in b. */
const TESTS = testsAt('sample/1', 'secret/a/1', 'secret/a/2', 'secret/b/1', 'secret/b/2');

function convert(files: Files, timeLimitMs?: number) {
  const target = folderWith();
  const converted = convertPackage(folderWith({ ...TESTS, ...files }), target, timeLimitMs);
  return { ...converted, target, settings: JSON.parse(readFileSync(join(target, 'icpc.json'), 'utf8')) };
}

const yamls = (name: string, folders: Record<string, string>): Files =>
  Object.fromEntries(Object.entries(folders).map(([folder, keys]) => [`data/${folder}/${name}`, `{${keys}}`]));
const current = (a: string, b: string, secret = ''): Files => ({
  'problem.yaml': `${CURRENT}type: scoring`,
  ...yamls('test_group.yaml', { secret, 'secret/a': a, 'secret/b': b }),
});
const legacy = (folders: Record<string, string>, more = ''): Files => ({
  'problem.yaml': `type: scoring\n${more}`,
  ...(more.includes('custom') && { 'output_validators/v.py': '' }),
  ...yamls('testdata.yaml', folders),
});
const SUBTASKS = {
  '.': 'on_reject: continue, grader_flags: ignore_sample',
  secret: 'grader_flags: accept_if_any_accepted',
  'secret/a': 'grader_flags: min, accept_score: 30',
  'secret/b': 'grader_flags: min, accept_score: "70"',
};
const SCORED = { '.': 'grader_flags: ignore_sample, range: 10 50', secret: 'grader_flags: ""' };

describe('a scoring package', () => {
  test.each<[string, Files, string, number]>([
    ['2025-09: groups are pass-fail', current('max_score: 30', 'max_score: 70'), 'A A A A W', 3000],
    ['2025-09: samples do not count', current('max_score: 30', 'max_score: 70'), 'W A A A A', 10_000],
    ['2025-09: a score on a sample is ignored', current('max_score: 30', 'max_score: 70'), '999 A A A A', 10_000],
    ['2025-09: sum', current('max_score: 30', 'max_score: 70, score_aggregation: sum'), 'A A A x0.5 7', 5450],
    ['2025-09: min', current('max_score: 30', 'max_score: 70, score_aggregation: min'), 'A A A x0.5 7', 3700],
    ['2025-09: a required group', current('max_score: 30', 'max_score: 70, require_pass: secret/a'), 'A A W A A', 0],
    ['2025-09: required samples', current('max_score: 30', 'max_score: 70', 'require_pass: [sample]'), 'W A A A A', 0],
    ['2025-09: another total', current('max_score: 100', 'max_score: 300', 'max_score: unbounded'), 'A A A A W', 2500],
    [
      '2025-09: a pass-fail total',
      current('max_score: 1', 'max_score: 1', 'score_aggregation: pass-fail'),
      'A A A A W',
      0,
    ],
    ['2025-09: no groups', { 'problem.yaml': `${CURRENT}type: scoring` }, 'W A 5 x0 W', 3000],
    ['a draft', current('scoring: {score: 30, aggregation: min}', 'scoring: {score: 70}'), 'A A A A W', 3000],
    ['legacy: all or nothing', legacy({}), 'A A A A W', 0],
    ['legacy: samples count', legacy({ '.': 'on_reject: continue, grader_flags: always_accept' }), 'A A A W W', 6000],
    ['legacy: break', legacy({ '.': 'grader_flags: always_accept' }), 'A W A A A', 6000],
    ['legacy: the last mode wins', legacy({ '.': 'grader_flags: always_accept worst_error' }), 'A A A A W', 0],
    ['legacy: subtasks', legacy(SUBTASKS), 'W W A A A', 7000],
    ['legacy: no subtask', legacy(SUBTASKS), 'A W A A W', 0],
    ['legacy: a failed sample ends it', legacy({ ...SUBTASKS, '.': 'grader_flags: ignore_sample' }), 'W A A A A', 0],
    [
      'legacy: a rejected group',
      legacy({ ...SUBTASKS, 'secret/b': 'grader_flags: sum, accept_score: 35' }),
      'A A A A W',
      3000,
    ],
    [
      'legacy: avg',
      legacy({ ...SUBTASKS, 'secret/b': 'grader_flags: avg always_accept, accept_score: 70' }),
      'A A A W A',
      6500,
    ],
    [
      'legacy: reject_score',
      legacy({ ...SUBTASKS, 'secret/b': 'grader_flags: max, accept_score: 70, reject_score: 5' }),
      'A A A W W',
      3500,
    ],
    ['legacy: scores', legacy(SCORED, 'validation: custom score'), '9 5 5 5 A', 3200],
    ['legacy: min', legacy(SCORED, 'validation: custom score\ngrading: {objective: min}'), '9 5 5 5 5', 7500],
    [
      'DOMjudge',
      {
        ...legacy({ secret: 'on_reject: continue', 'secret/a': 'accept_score: 10', 'secret/b': 'accept_score: 30' }),
        'submissions/accepted/a.py': '# @EXPECTED_SCORE@: 40',
      },
      'A A W A A',
      7500,
    ],
  ])('%s', (_, files, results, score) => {
    const { target, settings } = convert(files);
    const groups = readGroups(join(target, 'groups.yaml'), openProblem(target));
    expect(scoreGroups(groups, resultsOf(results)).score).toBe(score);
    // Release 0.2.0 refuses every version but 1.
    expect(settings.version).toBe(2);
  });
});

test('a pass-fail package is stored as release 0.2.0 reads it, whatever its grader flags', () => {
  const { target, settings } = convert(
    yamls('testdata.yaml', { '.': 'on_reject: break, grader_flags: ignore_sample' }),
  );
  expect([settings.version, existsSync(join(target, 'groups.yaml'))]).toEqual([1, false]);
});

test.each<[Files, string]>([
  [{ 'problem.yaml': 'limits: {time_limt: 2}' }, 'limits has the unknown key "time_limt"; did you mean time_limit?'],
  [{ 'problem.yaml': 'validaton: custom' }, 'did you mean validation?'],
  [{ 'problem.yaml': 'limits: {memory: 1 GB}' }, 'memory is "1 GB"; give a number'],
  [{ 'problem.yaml': 'limits: {compilation_time: 99}' }, 'compilation_time above'],
  [{ 'problem.yaml': 'limits: {compilation_memory: 9999}' }, 'compilation_memory above'],
  [{ 'problem.yaml': 'limits: {time_limit: 2}', '.timelimit': '3' }, '2 s in problem.yaml, 3 s in .timelimit'],
  [{ '.timelimit': '3', 'domjudge-problem.ini': "timelimit = '4'" }, '4 s in domjudge-problem.ini'],
  [{ '.timelimit': '1,5' }, 'write it in seconds'],
  [{ 'domjudge-problem.ini': 'special_compare = float' }, 'special_compare'],
  [{ 'submissions/submissions.yaml': 'accepted: {use_for_time_limit: false}' }, 'use_for_time_limit'],
  [{ 'problem.yaml': 'languages: rust' }, "None of the package's languages"],
  [{ 'problem.yaml': 'type: [pass-fail, scoring]' }, 'both pass-fail and scoring'],
  [{ 'problem.yaml': 'type: multi-pass' }, '"multi-pass" are not supported'],
  [{ 'problem.yaml': 'constants: {n: 1}' }, 'Constants'],
  [{ 'problem.yaml': 'validator_flags: nearly' }, 'no flag "nearly"'],
  [{ 'include/default/a.h': '' }, '(include/) are not supported'],
  [{ 'problem.yaml': 'validation: custom' }, 'the package has none'],
  [{ 'output_validators/v.py': '' }, 'output_validators would not be used'],
  [{ 'problem.yaml': CURRENT, 'output_validator/v.c': '', 'output_validator/build': '' }, 'own build script'],
  [{ 'problem.yaml': CURRENT, 'output_validator/v/run': '' }, 'own run script (output_validator/v/run)'],
  [{ 'problem.yaml': CURRENT, 'output_validator/V.java': '' }, 'not in C, C++ or Python 3'],
  [{ 'problem.yaml': CURRENT, 'output_validator/v.py': '#!/usr/bin/python2' }, 'Python 2'],
  [{ 'problem.yaml': CURRENT, 'output_validator/a.py': '', 'output_validator/b.py': '' }, '__main__.py'],
  [
    { 'problem.yaml': CURRENT, 'output_validator/a/v.c': '', 'output_validator/b/v.c': '' },
    'Several output validators',
  ],
  [{ 'problem.yaml': 'validation: custom score', 'output_validators/v.py': '' }, 'add "type: scoring"'],
  [yamls('test_group.yaml', { secret: 'max_score: 5' }), 'remove max_score in data/secret/test_group.yaml'],
  [yamls('testdata.yaml', { secret: 'accept_score: 5' }), 'add "type: scoring"'],
  [yamls('Test_Group.yml', { secret: 'max_scor: 5' }), 'did you mean max_score?'],
  [yamls('testdata.yaml', { secret: 'grading: custom' }), 'Custom graders'],
  [yamls('test_group.yaml', { secret: 'static_validation_score: 5' }), 'Static validators'],
  [yamls('1.yaml', { 'secret/a': 'args: [x]' }), 'args in data/secret/a/1.yaml'],
  [{ ...yamls('testdata.yaml', { secret: '' }), ...yamls('test_group.yaml', { secret: '' }) }, 'keep one'],
  [{ 'data/secret/a/1.files/x': '' }, "a test's working folder"],
  [{ 'data/secret/9.ans': '' }, 'data/secret/9.ans has no .in'],
  [{ 'data/secret/9.in': '' }, 'data/secret/9.in has no .ans'],
  [{ 'data/secret/9.IN': '' }, 'end its name in .in'],
  [{ 'data/secret/test_data.yaml': '' }, 'data/secret/test_data.yaml would not be read; did you mean testdata.yaml?'],
  [{ 'data/secret/a/testgroup.yml': '' }, 'did you mean test_group.yaml?'],
  [{ 'data/secret/a/test_group.yaml.txt': '' }, 'did you mean test_group.yaml?'],
  [{ 'data/secret/a/1.yml': '' }, 'did you mean 1.yaml?'],
  [{ 'data/secret/a/9.yaml': '' }, 'data/secret/a/9.yaml would not be read; it has no .in'],
  [{ 'data/sample/1.ans.statment': '' }, 'did you mean 1.ans.statement?'],
  [{ 'data/sample/1.OUT': '' }, 'did you mean 1.out?'],
  [{ 'output_validater/v.py': '' }, 'output_validater would not be read; did you mean output_validator?'],
  [{ 'Output_Validators/v.py': '' }, 'did you mean output_validators?'],
  [{ 'output_validator.py': '' }, 'put it into the folder output_validator/'],
  [{ 'includes/default/x.h': '' }, 'did you mean include?'],
  [{ 'groups.yaml': '' }, 'groups.yaml would not be read; a package'],
  [{ 'test_group.yaml': '' }, 'test_group.yaml would not be read; a package'],
  [testsAt('hidden/1'), 'data/hidden would not be judged'],
  [testsAt(`secret/${'d/'.repeat(10)}1`), 'too deep'],
  [current('max_score: 30', ''), 'give max_score in data/secret/b/test_group.yaml'],
  [current('max_score: 30', 'max_score: 80'), 'may score 100, but its parts give 110'],
  [current('max_score: 30, require_pass: secret/b', 'max_score: 70'), 'not an earlier group'],
  [current('max_score: 30', 'accept_score: 70'), 'two versions of the format'],
  [{ ...current('max_score: 30', 'max_score: 70'), ...testsAt('secret/1') }, 'both groups and tests'],
  [{ ...current('max_score: 30', 'max_score: 70'), ...testsAt('secret/c/1') }, 'data/secret/c is beside groups'],
  [{ ...current('max_score: 30', 'max_score: 70'), 'data/secret/c/test_group.yaml': '' }, 'has no test'],
  [{ ...current('max_score: 30', 'max_score: 70'), 'data/sample/test_group.yaml': 'max_score: 1' }, 'remove max_score'],
  [legacy({ '.': 'grader_flags: summ' }), 'the grader flag "summ"'],
  [legacy({ '.': 'range: 100' }), 'give the lowest and the highest score'],
  [legacy({ '.': 'range: -inf +inf' }, 'validation: custom score'), 'add a range to data/testdata.yaml'],
  [legacy({}, 'grading: {objective: min}'), 'without both ends of a range'],
])('package %# is refused by name', (files, why) => {
  expect(() => convert(files)).toThrow(why);
});

test('files that have no part in judging may have any name', () => {
  const names =
    'README.md input_validators/v.py generators/g.yaml data/secret/a/1.desc data/secret/a/1.png data/secret/a/1.hint data/secret/gen.py data/sample/1.out';
  const files = Object.fromEntries(names.split(' ').map((name) => [name, '']));
  expect(() => convert({ ...current('max_score: 30', 'max_score: 70'), ...files })).not.toThrow();
});

test('a link that leads nowhere is refused by name', () => {
  const folder = folderWith(TESTS);
  symlinkSync('gone', join(folder, 'data/secret/c'));
  expect(() => convertPackage(folder, folderWith())).toThrow('data/secret/c is a link to nothing');
});

test('a Polygon package is refused as one', async () => {
  const folder = folderWith({ 'problem.xml': '<problem/>', 'tests/01': '' });
  await expect(prepareProblem(folder, { check: false } as never)).rejects.toThrow('Polygon packages');
});

test.each<[Files, object]>([
  [{ 'problem.yaml': 'limits: {time_limit: "1.1", memory: \'64\'}' }, { timeLimitMs: 1100, memoryLimitKb: 65_536 }],
  [{ 'Problem.YAML': utf16('Name: 007\r\nLimits:\r\n  Time_Limit: 2\r\n') }, { name: '007', timeLimitMs: 2000 }],
  [{ 'problem.yaml': 'limits: {time_limit: 2}', '.timelimit': '2.0\n' }, { timeLimitMs: 2000 }],
  [{ 'problem.yaml': 'limits: {code: 2}' }, { settings: { version: 2, codeLimitBytes: 2048 } }],
  [
    { 'problem.yaml': 'limits: {validation_time: 90, validation_memory: 2048, validation_output: 99}' },
    { settings: { validatorLimits: { cpuMs: 90_000, memoryKb: 2 ** 21, outputBytes: 99 * 2 ** 20 } } },
  ],
  [
    yamls('1.yaml', { sample: 'output_validator_args: [float_tolerance, 1e-6]' }),
    { settings: { flags: { 1: ['float_tolerance', '1e-6'] } } },
  ],
  [
    yamls('testdata.yaml', { sample: 'output_validator_flags: {name: v, flags: case_sensitive}' }),
    { settings: { flags: { 1: ['case_sensitive'] } } },
  ],
  [{ 'statement/problem.tex': '\\problemname{$x^2$}\n%% plainproblemname: x squared' }, { name: 'x squared' }],
  [
    { 'data/secret/1 (copy).in': '', 'data/secret/-1.in': '', 'data/secret/.1.in': '', 'data/invalid_input/1.in': '' },
    { notes: ['The format ignores these names: data/secret/-1.in, data/secret/1 (copy).in'] },
  ],
])('package %# is read as it is meant', (files, read) => {
  const converted = convert(files);
  expect(converted).toMatchObject(read);
  expect(openProblem(converted.target).tests).toHaveLength(5);
});

test('--time settles time limits that disagree', () => {
  expect(convert({ 'problem.yaml': 'limits: {time_limit: 2}', '.timelimit': '3' }, 500).timeLimitMs).toBe(500);
});

describe('students get', () => {
  const textsOf = (files: PublicFile[]) =>
    Object.fromEntries(files.map(({ name, content }) => [name, atob(content ?? '')]));
  const sample = (...endings: string[]): Files =>
    Object.fromEntries(endings.map((ending) => [`data/sample/1.${ending}`, ending]));
  const INTERACTIVE = { 'problem.yaml': `${CURRENT}type: interactive`, 'output_validator/v.py': '' };

  test.each<[Files, Record<string, string>]>([
    [{}, { '1.in': 'in', '1.ans': 'ans' }],
    [sample('out'), { '1.in': 'in', '1.ans': 'out' }],
    [sample('ans.statement', 'in.statement'), { '1.in': 'in.statement', '1.ans': 'ans.statement' }],
    [sample('ans.download'), { '1.in': 'in', '1.ans': 'ans.download' }],
    [
      sample('ans.statement', 'ans.download'),
      { '1.in': 'in', '1.ans': 'ans.statement', '1.ans.download': 'ans.download' },
    ],
    [sample('interaction', 'desc', 'png'), { '1.interaction': 'interaction' }],
    [INTERACTIVE, {}],
    [
      { ...INTERACTIVE, ...sample('interaction', 'in.download') },
      { '1.interaction': 'interaction', '1.in': 'in.download' },
    ],
    [testsAt('sample/more/1'), { '1.in': 'in', '1.ans': 'ans', 'more+1.in': 'in', 'more+1.ans': 'ans' }],
  ])('of the samples %# only what is meant for them', async (files, shown) => {
    expect(textsOf((await publicFilesOf(convert(files).target)).samples)).toEqual(shown);
  });

  test('each statement with its images, and nothing of the solution', async () => {
    const { target } = convert({
      'statement/problem.pt-BR.md': '![](tree.svg)',
      'statement/problem.fil.tex': '\\includegraphics{map}',
      ...Object.fromEntries(['tree.svg', 'map.pdf', 'ee.svg', 'solution.pdf'].map((name) => [`statement/${name}`, ''])),
      'problem.sol.pdf': '',
    });
    const { statements, images } = await publicFilesOf(target);
    expect(statements.map(({ name }) => name)).toEqual(['problem.pt-BR.md', 'problem.fil.tex']);
    expect(images.map(({ name }) => name)).toEqual(['map.pdf', 'tree.svg']);
  });
});
