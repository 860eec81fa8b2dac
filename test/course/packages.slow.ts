import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { unpackZip } from '../../src/course/packages/unpack.ts';
import { course, zipOf } from '../helpers/course.ts';
import { folderWith } from '../helpers/files.ts';

const DATA = {
  'data/sample/1.in': '1\n',
  'data/sample/1.ans': '0.5\n',
  'data/secret/a/1.in': '3\n',
  'data/secret/a/1.ans': '1.5\n',
};
const LIMITS = 'problem_format_version: 2025-09\nname: {en: Half}\nlimits: {time_limit: 0.5, memory: 64}\n';
const GUESS = `#include <stdio.h>
int main(int argc, char **argv) {
  int secret, guess;
  fscanf(fopen(argv[1], "r"), "%d", &secret);
  for (int turn = 0; turn < 10 && scanf("%d", &guess) == 1; turn++) {
    puts(guess < secret ? "higher" : guess > secret ? "lower" : "right");
    fflush(stdout);
    if (guess == secret) return 42;
  }
  return 43;
}`;

async function importer() {
  const { site, wecode } = await course('sqlite', { tester: 'builtin', limit: 1 });
  const add = async (files: Record<string, string>) => {
    const zip = zipOf(Object.fromEntries(Object.entries(files).map(([name, text]) => [`half/${name}`, text])));
    const { stdout, stderr, code } = await wecode([
      'problem',
      'add',
      join(folderWith({ 'p.zip': zip }), 'p.zip'),
      '--json',
    ]);
    return { stderr, verdicts: code === 0 && JSON.parse(stdout).submissions.map(({ verdict }) => verdict) };
  };
  const judge = async (source: string) => {
    const id = await site.submit({ problemId: 2, extension: 'py3', source });
    await site.drained();
    return site.submission(id);
  };
  return { site, wecode, add, judge };
}

test("a legacy package: the validator's flags, and a time limit from its right submissions", async () => {
  const { site, add, judge } = await importer();
  const { verdicts, stderr } = await add({
    ...DATA,
    'problem.yaml': '\ufeffname: Half\r\nvalidator_flags: float_tolerance 1e-3\r\n',
    'submissions/accepted/a.py': 'print(int(input()) / 2 + 1e-5)',
    'submissions/wrong_answer/b.py': 'print(0.5)',
  });
  expect(verdicts, stderr).toEqual(['Accepted', 'Wrong Answer on test 2']);
  expect(await site.column('SELECT DISTINCT time_limit FROM language_problem WHERE problem_id = 2')).toEqual([1000]);
  expect(await judge('print("5e-1")')).toMatchObject({ score: 5000 });
});

test("a custom validator decides, and its crash is nobody's verdict", async () => {
  const { add, judge } = await importer();
  const { verdicts, stderr } = await add({
    ...DATA,
    'problem.yaml': LIMITS,
    'data/secret/test_group.yaml': 'output_validator_args: [strict]',
    'output_validator/check.py':
      'import sys\ngot = int(input())\nsys.exit(42 if got > int(open(sys.argv[1]).read()) + 10 * (sys.argv[4:] == ["strict"]) else 43)',
    'submissions/accepted/a.py': 'print(99)',
    'submissions/wrong_answer/b.py': 'print(5)',
  });
  expect(verdicts, stderr).toEqual(['Accepted', 'Wrong Answer on test 2']);
  expect(await judge('print("no number")')).toMatchObject({ status: 'Judge Error' });
});

test('an interactive problem', async () => {
  const { add, judge } = await importer();
  const counting = 'for n in range(9):\n  print(n, flush=True)\n  if input() == "right": break\n';
  const { verdicts, stderr } = await add({
    ...DATA,
    'problem.yaml': `${LIMITS}type: interactive`,
    'output_validator/guess.c': GUESS,
    'submissions/accepted/a.py': counting,
    'submissions/run_time_error/b.py': 'raise Exception()',
    'submissions/time_limit_exceeded/c.py': 'import time\nwhile time.process_time() < 9: pass',
    'submissions/time_limit_exceeded/d.py': 'input()',
    'submissions/wrong_answer/e.py': 'for n in range(99):\n  print(0, flush=True)\n  input()',
  });
  expect(verdicts, stderr).toEqual([
    'Accepted',
    ...['Runtime Error', 'Time Limit Exceeded', 'Time Limit Exceeded', 'Wrong Answer'].map(
      (name) => `${name} on test 1`,
    ),
  ]);
  expect(await judge(counting)).toMatchObject({ score: 10_000 });
  expect(await judge('import sys\nprint(sys.stdin.readline() if False else 1, flush=True)\ninput()')).toMatchObject({
    score: 5000,
  });
});

test('a result shows its groups, and a rejudge those whose points change', async () => {
  const { site, wecode, add } = await importer();
  const scored = {
    ...DATA,
    'problem.yaml': `${LIMITS}type: scoring`,
    'data/secret/a/2.in': '',
    'data/secret/a/2.ans': '',
  };
  await add({ ...scored, 'data/secret/a/test_group.yaml': 'max_score: 100' });
  const id = await site.submit({ problemId: 2, extension: 'py3', source: 'print(1.5)' });
  await site.drained();
  expect((await wecode(['show', `${id}`])).stdout).toMatch(/^secret\/a +2-3 +0 of 100$/m);
  expect((await wecode(['show', `${id}`, '--test', '3'])).stdout).toContain('Its group: secret/a');

  const summed = folderWith({ ...scored, 'data/secret/a/test_group.yaml': 'max_score: 100\nscore_aggregation: sum' });
  await wecode(['problem', 'update', '2', summed]);
  await wecode(['rejudge', '--problem', '2', '--yes']);
  await site.drained();
  expect((await wecode(['rejudge', 'show', '1'])).stdout).toContain('group secret/a is now 50 of 100');
});

test('a package that would be judged wrongly is refused by name', async () => {
  const { site, add } = await importer();
  for (const [files, why] of [
    [{ 'problem.yaml': `${LIMITS}type: multi-pass` }, '"multi-pass" are not supported'],
    [{ 'include/default/a.h': '' }, '(include/) are not supported'],
    [{ 'problem.yaml': 'validator_flags: nearly' }, 'no flag "nearly"'],
    [{ 'submissions/accepted/a.py': 'print(0)' }, 'accepted/a.py gets Wrong Answer'],
  ] as const)
    expect((await add({ ...DATA, 'problem.yaml': LIMITS, ...files })).stderr).toContain(why);
  expect(await site.count('problems')).toBe(1);
});

test('a zip never writes outside its folder, and has limits', async () => {
  const link = zipSync({ link: [Buffer.from('../p.zip'), { os: 3, attrs: 0o120777 << 16 }] });
  const many = Object.fromEntries(Array.from({ length: 20_001 }, (_, n) => [`${n}`, '']));
  for (const [zip, why] of [
    [zipOf({ '../escaped': 'x' }), /escaped/],
    [zipOf({ 'a\\..\\..\\escaped': 'x' }), /escaped/],
    [Buffer.from(link), /is a link/],
    [zipOf(many), /20,?000/],
    [zipOf({ a: 'x' }).subarray(0, 40), /zip/],
  ] as const) {
    const folder = folderWith({ 'p.zip': zip, 'inside/.keep': '' });
    await expect(unpackZip(join(folder, 'p.zip'), join(folder, 'inside'))).rejects.toThrow(why);
    expect(readdirSync(folder)).toEqual(['inside', 'p.zip']);
  }
});
