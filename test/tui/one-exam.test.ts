import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { judgeNext } from '../helpers/claims.ts';
import { controlled } from '../helpers/control.ts';
import { addStudents, addSubmissions } from '../helpers/crowd.ts';
import { Site } from '../helpers/site.ts';
import { openConsole } from '../helpers/terminal.ts';

const SMALL = { columns: 80, rows: 24 };

test('a submission shows its points, and the late penalty that explains them', async () => {
  const { site } = await controlled('sqlite');
  await site.submit();
  await judgeNext(site);
  await site.run('UPDATE assignment_problem SET score = 15');
  await site.run("UPDATE assignments SET finish_time = '2026-03-01 08:00:00'");
  await site.run("UPDATE submissions SET coefficient = '50', created_at = '2026-03-01 10:30:00'");
  const { press, shows, screen } = openConsole(['--state', site.state], SMALL);
  await shows(/Queue/);
  press('2');
  await shows(/student1/);
  press('Enter');
  await shows(/Score 100%, final +8 of 15 points[\s\S]*It was 2h 30m late, so it gets 50% of its 15 points/);
  press('S');
  await shows(/Submissions of student1[\s\S]*final/);
  expect(screen()).toMatch(/100% +8 of 15 +final/);
});

test('a whole list is saved as CSV, and marked rows or a pane are copied, with names as text', async () => {
  const site = await Site.create('mariadb');
  await addStudents(site, 1200);
  await controlled(site);
  await addSubmissions(site, 1200, { user_id: '1 + seq', is_final: '1', pre_score: '10000', status: "'SCORE'" });
  await site.run(`UPDATE users SET display_name = '=SUM(1,2) Đạt\x1b[2J' WHERE id = 1`);
  const { press, shows, tmux, folder } = openConsole(['--state', site.state], SMALL);
  tmux('set-option', '-s', 'set-clipboard', 'on');
  await shows(/Queue/);
  press('6');
  await shows(/1 of 1,200/);
  for (const name of ['scoreboard.csv', 'scoreboard-2.csv']) {
    press(':save', 'Enter');
    await shows(new RegExp(`Saved 1200 rows as .*${name}`));
  }
  const path = join(folder, 'scoreboard.csv');
  const lines = readFileSync(path, 'utf8').split('\r\n');
  expect([lines.length, lines[0], statSync(path).mode & 0o777]).toEqual([
    1202,
    expect.stringMatching(/^\ufeff.*Username,Name,Class,Total/),
    0o600,
  ]);
  expect(lines.filter((line) => line.includes('Đạt'))).toEqual([expect.stringMatching(/,"'=SUM\(1,2\) Đạt.?\[2J",/)]);

  press('Space', 'Space');
  await shows(/2 marked/);
  press('C');
  await shows(/Sent 2 marked rows to your terminal's clipboard/);
  expect(tmux('show-buffer')).toMatch(/^.*\tUsername\tName\t.*\n1\t.*\n2\t.*$/);
  press('?');
  await shows(/Press Esc before/);
  press('C');
  await shows(/Sent the pane Keys/);
  expect(tmux('show-buffer')).toContain('The mouse');
});

test('in a small window alerts take the place of the sparklines, and a long one is shown whole', async () => {
  const { site, call } = await controlled('sqlite', { limit: 1 });
  const { shows, screen } = openConsole(['--state', site.state], SMALL);
  await shows(/Done .*\/min/);
  await call('POST /problems/1/pause');
  for (const user of ['the-first-of-three', 'the-second-of-three', 'the-last-of-three']) await site.submit({ user });
  await shows(/ ! +Problem 1 .*p resumes\n {4}\S.*the-last-of-three/);
  expect(screen()).not.toMatch(/\/min|a: in full/);
});
