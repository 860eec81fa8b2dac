import { expect, test } from 'vitest';
import { addAssignment } from '../../src/course/assignments.ts';
import { insertStamped } from '../../src/course/insert-stamped.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { runNode } from '../helpers/processes.ts';
import { openConsole, TUI } from '../helpers/terminal.ts';

/** An exam with a wrong answer file, and a small console that is logged in as `role`. */
async function examAs(role: string) {
  const exam = await spoiledExam('sqlite');
  await exam.site.set({ timezone: 'Asia/Kathmandu' });
  await exam.handIn(5);
  const args = ['--state', exam.site.state];
  const env = { NO_COLOR: '1', TZ: 'UTC', VISUAL: 'echo 9 >', WECODE_TOKEN: await exam.login(role) };
  const terminal = openConsole(args, { columns: 80, rows: 24, env });
  const step = async (keys: string | string[], pattern: RegExp) => {
    terminal.press(...[keys].flat());
    await terminal.shows(pattern);
  };
  return { ...exam, ...terminal, step, piped: () => runNode([TUI, ...args], { env }) };
}

test("an instructor reads their class's submissions, tests and grades, and is offered nothing else", async () => {
  const { site, call, problemId, handIn, step, shows, screen, piped } = await examAs('instructor');
  await shows(/no class that has an assignment.*\n.*Ask an admin/);
  await step('2', /Grades no assignment/);
  expect(await piped()).toMatchObject({ code: 0, stdout: expect.stringContaining('Ask an admin') });

  await site.user('absent', { display_name: 'Nguyễn Thị Vắng Mặt' });
  await handIn(1, 'off = 1', { user: 'an', row: { created_at: '2020-03-04 05:06:00' } });
  await site.submit({ user: 'an', queue: false });
  const lop = await insertStamped(site.db, 'lops', { name: 'CS1', open: 1 });
  const terms = { startsAt: Date.now(), endsAt: Date.now() + 3600_000, problems: [{ id: 1 }] };
  await addAssignment(site.db, { ...terms, name: 'Week 2', classes: ['CS1'] });
  await site.db.insert('assignment_lop', { assignment_id: 1, lop_id: lop });
  for (const username of ['absent', 'an', 'instructor'])
    await site.db.insert('lop_user', { lop_id: lop, user_id: (await site.user(username)).id });
  await shows(/absent .* 0 +0 +- +-\n +an .* 2 +1 pending +20 +- +20\n[\s\S]*absent has submitted nothing/);
  await step(']', /Grades Week 2.*of 2/);
  await step('[', /Grades Week 1.*of 7/);
  await step('O', /Username↓.*\n▸ student5/);
  await step(['/nguyen', 'Enter'], /1 of 1[\s\S]*▸ absent/);
  await step('Enter', /Submissions of absent[\s\S]*submitted nothing/);

  await step(
    '1',
    /! opens it[\s\S]*\n 1 Submissions 2 Grades 3 Scoreboard 4 Problems 5 Rejudges 6 Similar programs\n[\s\S]*▸ +7 .*pending/,
  );
  expect(screen()).toMatch(/03-04 10:51/);
  expect(screen()).not.toMatch(/Slots|RUNNING|Not found|rejudge|pause|may only view/);
  await step(['9', '/user:an verdict:wrong', 'Enter'], /Submissions 1 /);
  await step('Enter', /Submission 6[\s\S]*WRONG/);
  await step('Enter', /Submission 6, test 1[\s\S]*- 1 \| 2[\s\S]*\+ 1 \| 3/);
  await step('3', /Scoreboard Week 1[\s\S]*student1/);
  await step('4', /Double[\s\S]*m mend/);
  await step('5', /No work of your classes has been rejudged/);
  await step('?', /1-6 +Tab/);
  expect(screen()).not.toMatch(/Pause|Apply|limit/);
  await step('G', /A student asks/);
  await step(':', /▸ Submissions/);
  await step('pause', /Nothing has that name/);
  await step('Escape', /Esc back/);
  expect((await piped()).stdout).toMatch(/2 assignments and 7 submissions\n! Test 3 of problem 2/);

  await step('!', /SUSPECT +Tell the problem's maker, or an admin/);
  await step('t', /Your role may only read problem 2/);
  await site.run(`UPDATE problems SET user_id = ${(await site.user('instructor')).id} WHERE id = ${problemId}`);
  await expect.poll(screen).toMatch(/t takes their output/);
  await step('e', /Replace the answer of test 3\?[\s\S]*\+ 9/);
  await step('y', /is changed. Ask for a rejudge/);

  const grades = (query: string) => call(`GET /assignments/1/grades?${query}`);
  expect((await grades('unknown=1')).body.items).toHaveLength(7);
  expect((await grades('sort=-points1&offset=5&limit=1')).body).toMatchObject({ total: 7, items: [{ key: 'an' }] });
  expect((await grades('limit=0')).status).toBe(400);
});

test("the console follows a change of role, and keeps a head instructor from another class's work", async () => {
  const { site, call, step, shows, screen, piped } = await examAs('head_instructor');
  const become = (roleId: number) =>
    site.run(`UPDATE users SET role_id = ${roleId} WHERE username = 'head_instructor'`);
  await call('POST /queue/pause');
  await site.submit({ user: 'other' });
  await shows(/▸.*other/);
  await step('Enter', /Submission 6 is another class's/);
  await call('POST /queue/resume');
  await shows(/Withheld/);
  expect(screen()).not.toContain('r rejudge');
  await step('r', /Rejudge 1 submission\?/);
  await step('y', /✗ Submission 6 is another class's/);

  await become(3);
  await shows(/1 Submissions 2 Grades[\s\S]*Your classes have submitted nothing/);
  expect(screen()).not.toMatch(/Slots|Not found/);
  await become(4);
  await shows(/The console is for staff/);
  expect(await piped()).toMatchObject({ code: 1, stderr: expect.stringContaining('The console is for staff') });
  await become(1);
  await shows(/Slots[\s\S]*1 Queue/);
  await step('6', /Scoreboard Week 1[\s\S]*v grades/);
  await step('v', /Grades Week 1[\s\S]*student1 .* 80/);
  await step('1', /The queue is empty/);
  await step(':', /▸ Queue/);
  await step(['grades', 'Enter'], /Grades Week 1/);
});
