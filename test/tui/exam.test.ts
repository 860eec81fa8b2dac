import { join } from 'node:path';
import { expect, test } from 'vitest';
import { doubler } from '../helpers/doubling.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith } from '../helpers/files.ts';
import { openConsole } from '../helpers/terminal.ts';

const SMALL = { columns: 80, rows: 24, env: { NO_COLOR: '1' } };

test('from the alert to right grades, and back, with no shell', async () => {
  const { site, problemId, handIn } = await spoiledExam('mariadb');
  await handIn(5);
  const editor = join(folderWith({ edit: 'read line; echo "$line" > "$1"' }), 'edit');
  const { press, shows } = openConsole(['--state', site.state], {
    ...SMALL,
    env: { ...SMALL.env, VISUAL: `echo editing; sh "${editor}"` },
  });
  const scores = () => site.column('SELECT DISTINCT pre_score FROM submissions');
  const step = async (key: string, pattern: RegExp) => {
    press(key);
    await shows(pattern);
  };
  await shows(/Test 3 of problem 2 .*! opens it/);
  await step('!', /5 students printed the same wrong output[\s\S]*- 1 \| 7[\s\S]*\+ 1 \| 6/);
  await step('p', /Paused problem 2/);
  await site.submit({ problemId, source: doubler(), user: 'late' });
  await shows(/waiting: late/);
  await step('e', /editing/);
  press('8', 'Enter');
  await shows(/Replace the answer of test 3\?[\s\S]*- 7[\s\S]*\+ 8/);
  await step('n', /Cancelled/);
  await step('t', /Take the students' output/);
  await step('y', /The answer of test 3 is changed/);
  await step('r', /READY +5 higher, 0 lower[\s\S]*Test 3: 5 now pass[\s\S]*80% +100% +now passes 3/);
  expect(await scores()).toEqual([8000, 0]);
  await step('A', /Points rise in 5 final grades and fall in 0/);
  await step('y', /APPLIED/);
  await step('9', /Double .*paused, 1 waiting/);
  await step('p', /Resumed problem 2/);
  await expect.poll(scores).toEqual([10_000]);
  await step('0', /problem 2, out of date +applied/);
  await step('z', /Undo rejudge 1\?/);
  await step('y', /undone/);
  expect(await scores()).toEqual([8000, 10_000]);
  await step('7', /replaced the answer of test/);
});

test('the palette, sorting, filters by field, jumps, comparing and the mouse', async () => {
  const { site, handIn } = await spoiledExam('sqlite');
  await handIn(1, 'off = 1', { user: 'an' });
  await handIn(1, '', { user: 'an' });
  await handIn(1, 'nonsense', { user: 'lan' });
  const { press, shows, screen, tmux } = openConsole(['--state', site.state], SMALL);
  const mouse = (button: number, text: string) => {
    const lines = screen().split('\n');
    const row = lines.findIndex((line) => line.includes(text));
    const place = `${button};${(lines[row]?.indexOf(text) ?? 0) + 1};${row + 1}`;
    press('-l', `\x1b[<${place}M\x1b[<${place}m`);
  };
  await shows(/The queue is empty/);
  press(':');
  await shows(/▸ Queue/);
  press('hist', 'Enter');
  await shows(/History 3/);
  mouse(0, 'Verdict');
  await shows(/Verdict↑.*\n.*Compilation/);
  mouse(65, 'Verdict');
  await shows(/3 of 3/);
  press('/user:an verdict:wrong', 'Enter');
  await shows(/History 2 +\/user:an verdict:wrong/);
  press('S');
  await shows(/Submissions of an 2[\s\S]*c compare/);
  press('c');
  await shows(/Score 20% → Score 80%, final[\s\S]*Change 1 of 1[\s\S]* - int main.*│.* \+ int main/);
  mouse(0, 'Tests');
  await shows(/1 +WRONG +ACCEPT +fixed/);
  mouse(0, '9 Problems');
  await shows(/Problems 2/);
  const hasMouse = () => tmux('display', '-p', '#{mouse_any_flag}').trim();
  expect(hasMouse()).toBe('1');
  press(':');
  await shows(/▸ Queue/);
  press('mouse', 'Enter');
  await expect.poll(hasMouse).toBe('0');
  tmux('resize-window', '-x', '180', '-y', '30');
  await shows(/Problems 2 .*Problem 2: Double[\s\S]*Test +Passed/);
});
