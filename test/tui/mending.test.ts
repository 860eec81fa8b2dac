import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { openConsole } from '../helpers/terminal.ts';

// The mistakes of an exam on a Wecode site, each from its alert to right grades at 80×24.

const MOST_KEYS = 10;
const IN_PYTHON = 'print(2 * int(input()))\n';
const TOO_STRICT = `#include <cstdio>
int main(int, char **paths) { int n = 0; fscanf(fopen(paths[3], "r"), "%d", &n); return n % 4; }
`;

async function exam() {
  const { site, call } = await controlled('mariadb', { limit: 2, ...builtinFor(['c', 'py3']) });
  const problemId = await addDoubling(site);
  const pathOf = (name: string) => join(site.data, `problems/${problemId}`, name);
  // It shows the file's name, and runs the line that is typed as a script of sed.
  const editor = join(folderWith({ edit: 'echo "editing $(basename "$1")"; read line; sed -i "$line" "$1"' }), 'edit');
  const terminal = openConsole(['--state', site.state], {
    columns: 80,
    rows: 24,
    env: { NO_COLOR: '1', VISUAL: `sh "${editor}"` },
  });
  const { press, shows } = terminal;
  const scores = () => site.column('SELECT DISTINCT pre_score FROM submissions');
  let keys = 0;
  const step = async (key: string, pattern: RegExp) => {
    keys++;
    press(key);
    await shows(pattern);
  };
  return {
    ...terminal,
    site,
    call,
    step,
    write: (name: string, text: string) => writeFile(pathOf(name), text),
    read: (name: string) => readFileSync(pathOf(name), 'utf8'),
    async handIn(inC: number, inPython = 0, python = IN_PYTHON) {
      await site.submitMany(inC, { problemId, source: doubler() });
      await site.submitMany(inPython, { problemId, extension: 'py3', source: python });
      await site.drained();
    },
    /** The correction itself, which is not counted. */
    async type(text: string, pattern: RegExp) {
      press('-l', text);
      if (text.includes('/')) press('Enter');
      await shows(pattern);
    },
    async rejudge() {
      await step('r', /READY/);
      expect(await scores()).not.toEqual([10_000]);
      await step('A', /Points rise/);
      await step('y', /APPLIED/);
      expect(await scores()).toEqual([10_000]);
      expect(keys).toBeLessThanOrEqual(MOST_KEYS);
    },
  };
}

test('two wrong answer files', async () => {
  const { write, handIn, shows, step, rejudge } = await exam();
  for (const number of [2, 4]) write(`out/output${number}.txt`, '5\n');
  await handIn(8);
  await shows(/wrong answer.*! opens it/);
  await step('!', /t takes their output[\s\S]*8 students printed the same[\s\S]*- 1 \| 5[\s\S]*\+ 1 \| 4/);
  await step('t', /as the answers of tests 2, 4\?[\s\S]*5 → 4[\s\S]*5 → 8/);
  await step('y', /2 answers are changed/);
  await rejudge();
});

test('a typo in an input', async () => {
  const { write, read, handIn, shows, screen, step, type, rejudge } = await exam();
  write('in/input3.txt', '30O\n');
  write('out/output3.txt', '600\n');
  await handIn(5, 4);
  await shows(/bad input.*! opens it/);
  await step('!', /e edits this input[\s\S]*1 30O/);
  expect(screen()).not.toContain('t take');
  await step('t', /would reward only some programs/);
  await step('e', /editing input3.txt/);
  await type('s/O/0/', /Replace the input of test 3\?[\s\S]*- 30O[\s\S]*\+ 300/);
  await step('y', /The input of test 3 is changed/);
  expect(read('out/output3.txt')).toBe('600\n');
  await rejudge();
});

test('a limit that is too tight for Python', async () => {
  const { site, handIn, shows, step, type, rejudge } = await exam();
  await site.run(
    "UPDATE language_problem SET time_limit = 300 WHERE language_id = (SELECT id FROM languages WHERE extension = 'py3')",
  );
  await handIn(3, 6, 'import time\nn = int(input())\nwhile n == 5 and time.process_time() < 0.5: pass\nprint(2 * n)\n');
  await shows(/time limit for py3.*! opens it/);
  await step('!', /e changes the selected limit[\s\S]*▸py3 +time +300 ms .*TOO TIGHT/);
  await step('e', /Change the time limit for py3\?[\s\S]*New limit: \d+ ms/);
  await type('4321', /New limit: 4321 ms/);
  await step('y', /py3 now has 4321 ms/);
  await rejudge();
});

test('a checker that rejects right output, with a slip on the way', async () => {
  const { write, read, handIn, shows, step, type, rejudge } = await exam();
  write('tester.cpp', TOO_STRICT);
  await handIn(6);
  await shows(/checker.*! opens it/);
  await step('!', /e opens it in your editor[\s\S]*return n % 4/);
  await step('e', /editing tester.cpp/);
  await type('s/% 4/% two/', /e goes on with it[\s\S]*does not compile[\s\S]*two/);
  expect(read('tester.cpp')).toBe(TOO_STRICT);
  await step('e', /editing tester.cpp/);
  await type('s/two/2/', /Replace the checker, tester.cpp\?/);
  await step('y', /The checker is changed/);
  await rejudge();
});

test("a solution's output is taken for one test, a test is dropped, and z takes that back", async () => {
  const { call, write, read, shows, step } = await exam();
  for (const number of [2, 4]) write(`out/output${number}.txt`, '5\n');
  await call('PUT /problems/2/solution', { language: 'c', source: btoa(doubler()) });
  await shows(/wrong answer.*! opens it/);
  await step('!', /s takes its output[\s\S]*\+ 1 \| 4/);
  await step('s', /your solution's output as the answers of tests 2, 4\?/);
  await step('Escape', /Cancelled/);
  await step('T', /your solution's output as the answer of test 2\?/);
  await step('y', /The answer of test 2 is changed/);
  await step('x', /Drop test 2\?[\s\S]*test 3 becomes test 2/);
  await step('y', /Problem 2: Double[\s\S]*Dropped test 2; any later ones moved/);
  expect(read('in/input2.txt')).toBe('3\n');
  await step('z', /Take back the last change to problem 2\?[\s\S]*test 2 was added/);
  await step('y', /The last change is taken back/);
  expect([2, 4].map((number) => read(`out/output${number}.txt`))).toEqual(['4\n', '5\n']);
  await step('l', /Limits of problem 2[\s\S]*▸c +time +1000 ms/);
  await step('Escape', /Problem 2: Double/);
  await step('c', /The problem has no tester.cpp/);
});
