import { expect, test } from 'vitest';
import { course } from '../helpers/course.ts';
import { openConsole } from '../helpers/terminal.ts';

test('a head of the course sets a grade by hand, sees it in the gradebook, and removes it', async () => {
  const { site, call } = await course('sqlite');
  await call('PATCH /assignments/1', {
    problems: [{ id: 1 }, { id: await site.addProblem({ name: 'Sum' }), score: 10 }],
  });
  const terminal = openConsole(['--state', site.state], { columns: 80, rows: 24, env: { NO_COLOR: '1' } });
  const step = async (keys: string | string[], pattern: RegExp) => {
    terminal.press(...[keys].flat());
    await terminal.shows(pattern);
  };
  const stored = () => site.all('SELECT problem_id AS problem, points, comment FROM wq_hand_grades');
  await terminal.shows(/The queue is empty/);
  await step('6', /Scoreboard Week 1/);
  await step('v', /Grades Week 1[\s\S]*student has submitted nothing/);
  await step('e', /Problem: [\s\S]*2 Sum/);
  await step(['Sum', 'Enter'], /Set the grade of student for Sum/);
  await step(['11 yes', 'Enter'], /11 yes[\s\S]*Begin with points from 0 to 10/);
  await step('Escape', /Cancelled/);
  expect(await stored()).toEqual([]);

  await step('e', /Problem: /);
  await step(['Sum', 'Enter'], /Set the grade/);
  await step('7,5 ', /Enter confirms/);
  terminal.paste('Shown on\npaper');
  await terminal.shows(/7,5 Shown on paper/);
  await step('Enter', /student .* 7\.5 +- +7\.5[\s\S]*✓ student has 7\.5 of 10 points/);
  expect(await stored()).toEqual([{ problem: 2, points: 7.5, comment: 'Shown on paper' }]);

  await step('v', /Gradebook[\s\S]*Week 1\n.*student +7\.5 +7\.5/);
  await step('Escape', /Grades Week 1[\s\S]*d unset/);
  await step('d', /Remove the hand-set grade of student for Sum\?[\s\S]*Shown on paper/);
  await step('y', /✓ student has no points for problem 2/);
  expect(await stored()).toEqual([]);
});
