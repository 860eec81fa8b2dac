import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { spoiledExam } from '../helpers/exam.ts';
import { INSIDER, OUTSIDER, putOutOfDate, sharedProblem } from '../helpers/shared-problem.ts';
import { openConsole } from '../helpers/terminal.ts';

function open(state: string, ...flags: string[]) {
  const terminal = openConsole(['--state', state, ...flags], { columns: 80, rows: 24, env: { NO_COLOR: '1' } });
  const step = async (keys: string | string[], pattern: RegExp) => {
    // Within 0.3 s of a digit or of P, the console takes a letter that changes something for part of a name.
    if (/^[yrp]$/.test(`${keys}`)) await delay(300);
    terminal.press(...[keys].flat());
    await terminal.shows(pattern);
  };
  return { ...terminal, step };
}

const WHOLE_SITE = /@ Hidden exam +\(here: all assignments\)/;
/** Each screen with the keys that lead to it, and what it shows within assignment 1, or else its title. */
const SCREENS: [keys: string, shown: RegExp, keeps: boolean][] = [
  ['2', /History 1 [\s\S]*insider/, true],
  ['S', /Submissions of insider 2 /, true],
  ['3', /─ Workers/, false],
  ['4', /─ Jobs/, false],
  ['5', /─ Schedules/, false],
  ['6', /Scoreboard Hidden exam[\s\S]*insider/, true],
  ['v', /Grades Hidden exam[\s\S]*insider/, true],
  ['7', /─ Audit/, false],
  ['8', /─ Report/, false],
  ['9', /Problems 1 [\s\S]*Hidden sum +2 +1 .*1 out of date/, true],
  ['Enter', /Problem 1: Hidden sum[\s\S]*2 submissions; 0 of 1 student/, true],
  ['v', /History of problem 1/, false],
  ['0', /Rejudges 1 [\s\S]*ready +1 +1 +0/, true],
  ['Enter', /READY +1 higher[\s\S]*covers 1 other assignment too[\s\S]*insider/, true],
  ['a', /─ Alerts[\s\S]*1 result of problem 1/, true],
  ['!', /Out of date \(problem 1\) 1 [\s\S]*insider/, true],
  ['1', /Waiting 1 [\s\S]*Queue 1 [\s\S]*insider/, true],
];

test('with an assignment chosen, every screen keeps to it or says that it does not', async () => {
  const world = await sharedProblem('sqlite');
  const { site, must, judgeAll } = world;
  await putOutOfDate(world);
  await must('POST /rejudges', { problem: 1 });
  await judgeAll();
  for (const whose of [INSIDER, OUTSIDER]) await site.submit(whose);
  const { step, shows, screen } = open(site.state);
  await shows(/Waiting 2 [\s\S]*outsider/);
  await step('@', /Assignment: [\s\S]*▸ 2 Lab[\s\S]*1 Hidden exam/);
  await step(['hidd', 'Enter'], /@ Hidden exam [\s\S]*Queue 1 /);
  for (const [keys, shown, keeps] of SCREENS) {
    await step(keys, shown);
    expect(WHOLE_SITE.test(screen()), `${shown}`).toBe(!keeps);
    if (keeps) expect(screen()).not.toMatch(/outside/i);
  }

  await step('E', /1 waiting item of this assignment will be removed/);
  await step('y', /The queue has no item of this assignment/);
  await step('0', /Rejudges 1 [\s\S]*ready/);
  await step('d', /cancelled for them as well/);
  await step('n', /Cancelled; nothing/);
  await step('A', /Scores: 1 higher[\s\S]*keep to the chosen one/);
  await step('y', /Applied rejudge 1 to 1 submission/);
  expect(await site.column('SELECT pre_score FROM submissions WHERE id <= 3 ORDER BY id')).toEqual([9000, 5000, 5000]);
  await step('p', /For all assignments: Resumed/);
  await step('@', /▸ All assignments[\s\S]*Hidden exam +chosen/);
  await step('Enter', /partly applied +3 /);
  expect(screen()).not.toContain('@ Hidden');
});

test('a rejudge names its assignments, a filter narrows it, and marks count', async () => {
  const { site, must } = await sharedProblem('sqlite');
  const scores = () => site.column('SELECT pre_score FROM submissions ORDER BY id');
  site.rewrite(3, 9000, 'slow');
  await must('POST /queue/resume');
  const { step, shows, press } = open(site.state);
  await shows(/The queue is empty/);
  await step('9', /Problems 2 /);
  await step('r', /RUNNING, 2 OF 3[\s\S]*It covers 2 assignments: Lab \(2\), Hidden exam \(1\)/);
  await shows(/Slots █ 1\/1/);
  await step('A', /Rejudge 1 has judged 2 of 3. The question comes when it is ready/);
  await step('Escape', /Rejudge 1 \([\s\S]*Stopped waiting/);
  await step('A', /has judged 2 of 3/);
  site.openGate('slow');
  await step([], /Apply rejudge 1\?[\s\S]*3 higher[\s\S]*It covers 2 assignments: Lab \(2\), Hidden exam \(1\)/);
  await step('n', /Cancelled; nothing/);
  await step(['Down', 'Space'], /1 marked/);
  await step('A', /Apply rejudge 1 for 1 marked submission\?[\s\S]*Submission 2: outsider[\s\S]*Left out: 2/);
  await step('y', /PARTLY APPLIED[\s\S]*insider .*not applied/);
  expect(await scores()).toEqual([5000, 9000, 5000]);

  await step('9', /Problems 2 /);
  await step(['/assignment:1', 'Enter'], /Problems 1 +\/assignment:1[\s\S]*Hidden sum +1 +1 /);
  await step('r', /Rejudge 2 \(problem 1, assignment 1\)[\s\S]*READY +1 higher/);
  await step('2', /History 4 /);
  await step(['/assignment:lab', 'Enter'], /History 3 +\/assignment:lab/);
  await step('P', /Problem 1: Hidden sum/);
  await step('r', /Rejudge 3 \(problem 1, assignment 2\)[\s\S]*READY +1 higher, 0 lower, 1 the same/);

  await step('0', /Rejudges 3 /);
  await step(['Space', 'Space'], /2 marked/);
  await step('z', /Rejudge 3 is ready. Only one that has changed results/);
  await step('A', /Apply rejudges 3, 2\?/);
  await step('y', /Applied 2 rejudges/);
  expect(await scores()).toEqual([9000, 9000, 9000]);
  await shows(/^[ ▸] +3 .* applied[\s\S]*^[ ▸] +2 .* applied/m);
  press('Up');
  await step('Space', /1 marked/);
  await step('z', /Undo rejudge 2\?/);
  await step('y', /Undid rejudge 2/);
  expect(await scores()).toEqual([5000, 9000, 9000]);
});

test('--assignment, old and new results side by side, and only the scores that rise', async () => {
  const { site, handIn, stage, mendFile } = await spoiledExam('sqlite');
  await handIn(1, 'off = n == 3', { user: 'an' });
  await handIn(1, '', { user: 'binh' });
  mendFile();
  await stage();
  await open(site.state, '--assignment', 'x').shows(/must be an assignment's id/);
  await open(site.state, '--assignment', '9').step([], /@ assignment 9[\s\S]*There is no assignment 9/);
  const { step, shows } = open(site.state, '--assignment', '1');
  await shows(/@ Week 1 /);
  await step('0', /Rejudges 1 /);
  await step('Enter', /READY +1 higher, 1 lower[\s\S]*U only rises/);
  await step('Enter', /100% before, 80% after[\s\S]*3 +ACCEPT +\d+ ms +WRONG +\d+ ms +now fails/);
  await step('Escape', /READY/);
  await step('U', /Apply rejudge 1, but lower no score\?[\s\S]*1 higher, 0 lower[\s\S]*fall in 0[\s\S]*Left out: 1/);
  await step('y', /1 result of problem 2 .* is out of date[\s\S]*PARTLY APPLIED/);
  expect(await site.column('SELECT pre_score FROM submissions ORDER BY id')).toEqual([10_000, 10_000]);
  await step(['Down', 'Space'], /1 marked/);
  await step('z', /Undo rejudge 1 for 1 marked submission\?/);
  await step('y', /UNDONE/);
  expect(await site.column('SELECT pre_score FROM submissions ORDER BY id')).toEqual([10_000, 8000]);
});
