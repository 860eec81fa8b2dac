import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { SolutionView } from '../../src/control/api/solutions.ts';
import { MOST_SOLUTIONS } from '../../src/problems/solutions/solutions.ts';
import { suggestLimitMs } from '../../src/problems/solutions/wording.ts';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, answerPath, doubler } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith, utf16, writeFile } from '../helpers/files.ts';
import { ENGINES } from '../helpers/site.ts';
import { openConsole } from '../helpers/terminal.ts';

const SPINS_ON_TEST_2 = `#include <time.h>\n${doubler('while (n == 2 && clock() < 0.4 * CLOCKS_PER_SEC);')}`;

function solutionsOf({ call, problemId }: { call: Awaited<ReturnType<typeof controlled>>['call']; problemId: number }) {
  const list = async (): Promise<SolutionView[]> => (await call(`GET /problems/${problemId}/solutions`)).body.items;
  const put = (source: string | Buffer, fields = {}) =>
    call(`PUT /problems/${problemId}/solution`, {
      language: 'c',
      source: Buffer.from(source).toString('base64'),
      ...fields,
    });
  const results = async () => (await list()).map(({ name, result }) => `${name}: ${result}`);
  return { list, put, results };
}

test.each(ENGINES)(
  'on %s, a solution is judged on each version, and is never a submission or a file',
  async (engine) => {
    const exam = await spoiledExam(engine);
    const { site, problemId, mendFile } = exam;
    const { put, results, list } = solutionsOf(exam);
    const source = `${doubler()}// TOP-SECRET`;
    expect((await put(source)).body.message).toBe(`Stored the solution solution.c of problem ${problemId}`);
    await expect.poll(results).toEqual(['solution.c: Wrong Answer on test 3']);
    mendFile();
    await expect.poll(results).toEqual(['solution.c: Accepted']);
    expect(await list()).toMatchObject([{ state: 'judged', timeLimitMs: 1000, suggestedLimitMs: 1000 }]);
    writeFile(join(site.data, `problems/${problemId}/in/input5.txt`), '50\n');
    await expect.poll(results).toEqual(['solution.c: Wrong Answer on test 5']);

    for (const table of ['submissions', 'wq_history', 'queue_items', 'wq_bases'])
      expect(await site.count(table)).toBe(0);
    const readable = readdirSync(site.data, { recursive: true, encoding: 'utf8' })
      .map((name) => join(site.data, name))
      .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
    expect(readable.filter((path) => readFileSync(path).includes('TOP-SECRET'))).toEqual([]);
    expect((await put('int main( {')).body.message).toMatch(/^Replaced/);
    await expect.poll(results).toEqual([expect.stringMatching(/^solution.c: Compilation Error: .*error/)]);
  },
);

test('it is stored from a file however that was saved, from a submission and from a package', async () => {
  const exam = await spoiledExam('sqlite');
  const { wecode, problemId, handIn, mendFile } = exam;
  mendFile();
  const run = (...words: string[]) => wecode(['problem', 'solution', `${problemId}`, ...words]);
  const saved = utf16(doubler().replaceAll('\n', '\r\n'));
  const folder = folderWith({
    'Lời Giải.C': saved,
    'pack/submissions/accepted/a.c': doubler(),
    'pack/submissions/accepted/b.c': 'the second of its language',
    'pack/submissions/wrong_answer/w.c': doubler('off = 1'),
  });
  expect((await run(join(folder, 'Lời Giải.C'))).stdout).toMatch(/loi-giai.c: Accepted\nIts slowest test takes/);
  const [id] = await handIn(1, 'off = n == 4');
  expect((await run('--submission', `${id}`)).stdout).toContain(
    `submission-${id}.c: Wrong Answer on test 4\nTo compare it with the answer: wecode problem mend ${problemId} 4`,
  );
  const { solutions } = JSON.parse((await run(join(folder, 'pack'), '--json')).stdout);
  expect(solutions).toMatchObject([{ name: 'package.c', verdict: 'Accepted' }]);
  expect((await run('--show', 'package.c')).stdout).toBe(doubler());
  await run('--remove', 'package.c', '--yes');
  expect((await run()).stdout.match(/^\S+/gm)).toEqual(['Name', 'loi-giai.c', `submission-${id}.c`]);
  expect((await run(folder)).stderr).toContain('has no program in submissions/accepted/');
});

test('what cannot be a solution is refused by name, and one that cannot be judged gets no verdict', async () => {
  const control = await controlled('sqlite');
  const problemId = await addDoubling(control.site);
  const other = await control.site.submit({ problemId: 1, queue: false });
  const { put, list } = solutionsOf({ ...control, problemId });
  for (const [source, fields, status, error] of [
    ['x', { language: 'cobol' }, 400, /language: must be one of .*cpp/],
    ['x', { language: undefined }, 400, /language: must be one of/],
    ['', {}, 400, /empty/],
    ['x'.repeat(256 * 1024 + 1), {}, 413, /at most 256 KiB/],
    ['x', { name: '../a.c' }, 400, /name: must be/],
    ['x', { fromSubmission: other }, 400, /either source or fromSubmission/],
    ['x', { source: undefined, fromSubmission: other }, 404, /no submission \d+ to problem/],
  ] as const)
    expect(await put(source, fields)).toMatchObject({ status, body: { error: expect.stringMatching(error) } });
  expect(await list()).toEqual([]);

  await put(doubler());
  expect(await list()).toMatchObject([{ state: 'waiting' }]);
  await control.call('POST /queue/limit', { limit: 1 });
  await expect
    .poll(list)
    .toMatchObject([{ state: 'held', verdict: null, result: expect.stringContaining('built-in tester') }]);
  for (let count = 1; count < MOST_SOLUTIONS; count++) await put('x', { name: `${count}.c` });
  expect((await put('x', { name: 'more.c' })).status).toBe(409);
  expect((await put('x')).status).toBe(200);
  expect(await list()).toHaveLength(MOST_SOLUTIONS);
});

test('a solution that is too slow is timed with more time, and the check before an exam names every doubt', async () => {
  const control = await controlled('mariadb', { limit: 2, ...builtinFor('c') });
  const { site, wecode } = control;
  await site.run('DELETE FROM assignment_problem');
  const slow = await addDoubling(site, 3, 0, 200);
  const [wrong, unsolved, hinted, strict] = [
    await addDoubling(site, 3, 2),
    await addDoubling(site, 3),
    await addDoubling(site, 3),
    await addDoubling(site, 3),
  ];
  await site.run("DELETE FROM language_problem WHERE language_id <> (SELECT id FROM languages WHERE extension = 'c')");
  const checker = (problem: number, rejects: string) =>
    writeFile(
      join(site.data, `problems/${problem}/tester.cpp`),
      `#include <cstdio>\nint main(int, char **a) { int n = 0; fscanf(fopen(a[3], "r"), "%d", &n); return ${rejects}; }`,
    );
  checker(hinted, 'n == 0');
  checker(strict, 'n > 2');
  writeFile(answerPath(site, hinted, 1), 'any even number\n');
  const { put, list } = solutionsOf({ ...control, problemId: slow });
  await put(SPINS_ON_TEST_2);
  for (const problemId of [wrong, hinted]) await solutionsOf({ ...control, problemId }).put(doubler());
  await expect.poll(list).toMatchObject([{ result: 'Time Limit Exceeded on test 2', timeLimitMs: 200 }]);
  const [{ neededMs, suggestedLimitMs }] = await list();
  expect([neededMs >= 390, suggestedLimitMs >= 3 * neededMs]).toEqual([true, true]);

  const check = (...words: string[]) => wecode(['problem', 'check', ...site.flags, ...words]);
  const { code, stdout } = await check('--assignment', '1', '--json');
  const found = JSON.parse(stdout).findings.map(
    ({ problem, level, subject, detail, cure }) =>
      `${Number.parseInt(problem, 10)} ${level} ${subject}: ${detail}; ${cure}`,
  );
  expect([code, ...found]).toEqual([
    1,
    expect.stringMatching(`^${slow} fault solution solution.c: Time Limit.*problem limit ${slow} c --time \\d+`),
    expect.stringMatching(`^${wrong} fault solution solution.c: Wrong Answer on test 2.*problem mend ${wrong} 2`),
    expect.stringMatching(`^${unsolved} warning solution: There is none`),
    expect.stringMatching(`^${hinted} ok solution solution.c: Accepted`),
    expect.stringMatching(`^${strict} fault tester.cpp: It rejects the answer files of tests 2-3`),
    expect.stringMatching(`^${strict} warning solution: There is none`),
  ]);
  expect((await check('--assignment', '9')).stderr).toContain('There is no assignment 9');
});

test('a suggested limit is a round three times the need, and at least a second', () => {
  expect([1, 333, 334, 600, 2500].map(suggestLimitMs)).toEqual([1000, 1000, 1500, 2000, 7500]);
});

test('the console takes a submission as a solution, shows its result, and removes it', async () => {
  const { site, handIn } = await spoiledExam('sqlite');
  await handIn(1);
  const { press, shows } = openConsole(['--state', site.state], { columns: 80, rows: 24 });
  await shows(/Queue/);
  for (const [key, pattern] of [
    ['2', /student1/],
    ['Enter', /Submission 1[\s\S]*Score 80%/],
    ['I', /Take submission 1 as a solution of problem 2\?/],
    ['y', /Solutions of problem 2[\s\S]*submission-1.c .*Wrong Answer on test 3/],
    ['d', /Remove the solution submission-1.c\?/],
    ['y', /None. Press I on a right submission/],
  ] as const) {
    press(key);
    await shows(pattern);
  }
  expect(await site.count('wq_solutions')).toBe(0);
});
