import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { PHP_HASH } from '../helpers/control.ts';
import { answerPath } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { writeFile } from '../helpers/files.ts';
import { openConsole } from '../helpers/terminal.ts';

function smallConsole(state: string, env = {}) {
  const terminal = openConsole(['--state', state], { columns: 80, rows: 24, env: { NO_COLOR: '1', ...env } });
  const step = async (keys: string | string[], pattern: RegExp) => {
    // The console takes a letter that acts for text, if it comes this soon after a digit or `a`.
    if (/^[rtz]$/.test(`${keys}`)) await delay(350);
    terminal.press(...[keys].flat());
    await terminal.shows(pattern);
  };
  return { ...terminal, step };
}

test('an edit in a shell is marked on every screen, and its alert rejudges just those results', async () => {
  const { site, handIn, mendFile } = await spoiledExam('sqlite');
  await handIn(1);
  await handIn(1);
  mendFile();
  await handIn(1);
  const { shows, step, screen } = smallConsole(site.state);
  await shows(/2 results of problem 2 .*! opens it/);
  await step('2', /\(\* out of date\).*\n.*\n.*student3 .* 100%.*\n.*student2 .*\*80%/);
  await step('Down', /Out of date: test 3's answer changed at/);
  await step('Enter', /\*Score 80%[\s\S]*\* Out of date: test 3's answer changed at/);
  await step('S', /Submissions of student2 .*\* out of date[\s\S]*\*80%/);
  await step('6', /\* 2 results out of date[\s\S]*student3 +100 .* 100\n.*\*80 .*\*80\n/);
  await step('v', /Grades .*\* 2 results[\s\S]*student2 .*\*80 +- +\*80\n.*student3 .* 100 +- +100\n/);
  await step('9', /Double .*2 out of date\n/);

  await step('!', /Out of date \(problem 2\) 2 [\s\S]*test 3's answer changed[\s\S]*r rejudge them/);
  await step('r', /READY +2 higher, 0 lower, 0 the same/);
  writeFile(answerPath(site, 2, 3), '6 \n');
  await shows(/OUT OF DATE .*r stages it again.*\n +Problem 2: test 3's answer changed at/);
  await step('A', /It is out of date, so it cannot be applied/);
  await step('r', /Rejudge 2 [\s\S]*READY +2 higher/);
  await step('A', /Apply rejudge 2\?/);
  await step('y', /APPLIED/);
  await step('Escape', /Out of date \(problem 2\) 1 .*\n.*\n.*\n.*student3/);
  await step('a', /Alerts[\s\S]*▸1 result of problem 2[\s\S]*r rejudge them/);
  await step('r', /Rejudge 3 [\s\S]*READY +0 higher, 0 lower, 1 the same/);
  await step('A', /Apply rejudge 3\?/);
  await step('y', /APPLIED/);
  await step('6', /Scoreboard Week 1 ─/);
  expect(screen()).not.toContain('*');

  await site.set({ output_size_limit: 77 });
  await shows(/3 results in current assignments .*! opens it/);
  await step('!', /Out of date \(toolchain c\) 3 [\s\S]*output limit/);
  await step('r', /Rejudge 4 [\s\S]*READY .*3 the same/);
});

test.each([
  ['all', 0],
  ['some', 3],
])('a mend is followed by a rejudge where %s results have no version', async (_, known) => {
  const { site, handIn } = await spoiledExam('sqlite');
  await handIn(5);
  await site.run(`DELETE FROM wq_bases WHERE submission_id > ${known}`);
  const { shows, step } = smallConsole(site.state);
  await shows(/Test 3 of problem 2 .*! opens it/);
  await step('!', /5 students printed the same wrong output/);
  await step('t', /Take the students' output/);
  await step('y', /The answer of test 3 is changed/);
  await step('r', /READY +5 higher/);
  expect(await site.count('wq_rejudge_entries')).toBe(5);
});

test("a problem's history shows each version, and only who may change the problem can put one back", async () => {
  const { site, call, login, handIn, mendFile } = await spoiledExam('sqlite');
  await handIn(1);
  mendFile();
  await site.user('viewer', { password: PHP_HASH });
  await call('PUT /users/viewer/roles/viewer');
  await site.run(`UPDATE assignments SET user_id = ${(await site.user('instructor')).id}`);
  const history = /▸ \w{8} .*current +test 3's answer changed\n +\w{8} .*the first version/;
  for (const role of ['viewer', 'instructor']) {
    const { shows, step, screen, hangUp } = smallConsole(site.state, { WECODE_TOKEN: await login(role) });
    await shows(/! opens it/);
    await step('!', /A head instructor or an admin can rejudge them/);
    expect(screen()).not.toMatch(/r rejudge|p pause/);
    await step('v', history);
    await step('Down', /If it is put back: test 3's answer changed/);
    expect(screen()).not.toMatch(/z put back|r rejudge/);
    await step('z', /may only (read|view)|may not do that/);
    await step(':', /▸ (Queue|Submissions)/);
    await step('stage', /Nothing has that name/);
    hangUp();
  }

  const { shows, step } = smallConsole(site.state);
  await shows(/! opens it/);
  await step('9', /▸.*Double[\s\S]*v versions/);
  await step('v', history);
  await step('z', /already at version/);
  await step('Down', /z put back/);
  await step('Enter', /What putting it back would change\n +test 3's answer changed/);
  await step('Escape', /z put back/);
  await step('z', /Put back version \w{8} of problem 2\?[\s\S]*test 3's answer changed/);
  writeFile(answerPath(site, 2, 1), '0\n');
  await step('y', /✗ Problem 2 has changed meanwhile/);
  await shows(/3 versions/);
  await step('z', /│ +the answers of tests 1, ?3 changed/);
  await step('y', /✓ Put back \w{8}\. No result is out of date/);
  expect([1, 3].map((test) => readFileSync(answerPath(site, 2, test), 'utf8'))).toEqual(['2\n', '7\n']);
});
