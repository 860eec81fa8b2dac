import { expect, test } from 'vitest';
import { HANDED_BACK, setOwnSetting } from '../../src/db/own-settings.ts';
import { scoreboardHtml } from '../../src/scoreboard/html.ts';
import { loadStandings } from '../../src/scoreboard/load.ts';
import { markScoreboardDue, Scoreboards } from '../../src/scoreboard/refresh.ts';
import { scoreboardWatcher } from '../../src/scoreboard/watch.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { Site } from '../helpers/site.ts';

const APP_URL = 'http://judge.example.test';

/** Two students of one class, and two problems. The first student has three submissions, the second one. */
async function exam() {
  const site = await Site.create('mariadb');
  await site.addProblem();
  const submissions = [
    { user: 'an', pre_score: 10_000, is_final: 1 },
    { user: 'an', pre_score: 4000, is_final: 0 },
    { user: 'an', pre_score: 7400, is_final: 1, problem_id: 2, coefficient: '50' },
    { user: 'binh', pre_score: 7400, is_final: 1, problem_id: 2 },
  ];
  for (const { user, ...row } of submissions)
    await site.submit({ user, queue: false, row: { status: 'SCORE', ...row } });
  for (const statement of [
    "INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name) VALUES (1, 2, 100, 2, 'B')",
    "INSERT INTO lops (id, name, open) VALUES (1, 'K1', 1), (2, 'K2', 1)",
    'INSERT INTO lop_user (lop_id, user_id) VALUES (1, 1), (1, 2), (2, 1)',
    'INSERT INTO assignment_lop (assignment_id, lop_id) VALUES (1, 1)',
  ])
    await site.run(statement);
  const scoreboards = new Scoreboards(site.db, site.reader, APP_URL);
  const stored = async () => (await site.column('SELECT scoreboard FROM scoreboards')).join();
  /** One look at every assignment. Returns whether a board was found to be due. */
  const follow = async () => {
    await scoreboardWatcher(site.db, site.reader, () => 0)();
    const wasDue = (await site.count('wq_scoreboards_due')) !== 0;
    await scoreboards.storeDue();
    return wasDue;
  };
  const fromNothing = async () => {
    const standings = await loadStandings(site.db, 1, (await site.reader.read(site.db)).submitPenaltySeconds);
    return standings && scoreboardHtml(standings, APP_URL);
  };
  const age = async (seconds: number) => {
    await site.run(`UPDATE scoreboards SET updated_at = updated_at - INTERVAL ${seconds} SECOND`);
    await site.run(`UPDATE wq_scoreboard_sums SET stored_time = stored_time - INTERVAL ${seconds} SECOND`);
  };
  await markScoreboardDue(site.db, 1);
  await follow();
  return { site, stored, follow, fromNothing, age };
}

const RENDER = "UPDATE scoreboards SET scoreboard = 'by PHP', updated_at = UTC_TIMESTAMP()";

/** What the web app writes. None of these touches `updated_at`. */
const SHOWN_EDITS: Record<string, string[]> = {
  'the deadline is moved': ['UPDATE assignments SET finish_time = start_time WHERE id = 1'],
  'the start is moved': ['UPDATE assignments SET start_time = start_time - INTERVAL 1 HOUR WHERE id = 1'],
  'a coefficient changes': ["UPDATE submissions SET coefficient = '100'"],
  'two coefficients are swapped': ["UPDATE submissions SET coefficient = IF(id = 3, '100', '50') WHERE id > 2"],
  'the late rule fails': ["UPDATE submissions SET coefficient = 'error'"],
  'another final is chosen': ['UPDATE submissions SET is_final = (id = 2) WHERE id < 3'],
  'the final is chosen again, which leaves none': ['UPDATE submissions SET is_final = 0 WHERE id = 4'],
  'a PHP worker changes a score': ['UPDATE submissions SET pre_score = 10000 WHERE id = 2'],
  'a submission arrives': [
    `INSERT INTO submissions (assignment_id, problem_id, user_id, language_id, is_final, status, pre_score, coefficient, file_name, judgement)
    VALUES (1, 1, 1, 1, 0, 'pending', 0, '100', 'x', '[]')`,
  ],
  "a problem's points change": ['UPDATE assignment_problem SET score = 50 WHERE problem_id = 2'],
  'a problem is renamed': ["UPDATE assignment_problem SET problem_name = 'b' WHERE problem_id = 2"],
  'the problems are put in another order': ['UPDATE assignment_problem SET id = 9 WHERE problem_id = 1'],
  'a problem is taken out': ['DELETE FROM assignment_problem WHERE problem_id = 2'],
  'a problem is deleted': ['DELETE FROM problems WHERE id = 2'],
  'a class is added': ['INSERT INTO assignment_lop (assignment_id, lop_id) VALUES (1, 2)'],
  'a class is taken out': ['DELETE FROM assignment_lop'],
  'a class is renamed': ["UPDATE lops SET name = 'k1' WHERE id = 1"],
  'a class is deleted': ['DELETE FROM lops WHERE id = 1'],
  'a student leaves the class': ['DELETE FROM lop_user WHERE user_id = 2'],
  'a student gets a display name': ["UPDATE users SET display_name = 'Bình' WHERE id = 2"],
  'a student gets another username': ["UPDATE users SET username = 'An' WHERE id = 1"],
  'a student is deleted': ['DELETE FROM users WHERE id = 2'],
  "a student's submissions are deleted": ['DELETE FROM submissions WHERE user_id = 2'],
  'a submission that is not final is deleted': ['DELETE FROM submissions WHERE id = 2'],
  'all submissions are deleted': ['DELETE FROM submissions'],
  'the penalty changes': ["REPLACE INTO settings (`key`, value) VALUES ('submit_penalty', '60')"],
  'a slow rendering of its own lands on ours': [RENDER],
};

const UNSEEN_EDITS: Record<string, string[]> = {
  'a rejudge is queued': [
    "UPDATE submissions SET status = 'PENDING', updated_at = UTC_TIMESTAMP() + INTERVAL 1 SECOND",
  ],
  'a student logs in': ['UPDATE users SET last_login_time = UTC_TIMESTAMP()'],
  'the description changes': ["UPDATE assignments SET description = 'New'"],
  'a student practises': [SHOWN_EDITS['a submission arrives']?.join().replace('VALUES (1,', 'VALUES (0,') as string],
  'the assignment is deleted': ['DELETE FROM submissions', 'DELETE FROM assignments WHERE id = 1'],
};

test.each(Object.entries(SHOWN_EDITS))('the board is stored once more after %s', async (_, statements) => {
  const { site, stored, follow, fromNothing } = await exam();
  for (const statement of statements) await site.run(statement);
  expect(await stored()).not.toBe(await fromNothing());
  await follow();
  expect([await stored(), await follow()]).toEqual([await fromNothing(), false]);
});

test('no board is due after edits that it does not show', async () => {
  const { site, follow } = await exam();
  for (const [edit, statements] of Object.entries(UNSEEN_EDITS)) {
    for (const statement of statements) await site.run(statement);
    expect([edit, await follow()]).toEqual([edit, false]);
  }
});

test("the web app's own rendering stays, until something changes", async () => {
  const { site, stored, follow, fromNothing, age } = await exam();
  await age(40);
  await site.run(RENDER);
  expect([await follow(), await stored()]).toEqual([false, 'by PHP']);
  await site.run("UPDATE submissions SET coefficient = '100'");
  expect([await follow(), await stored()]).toEqual([true, await fromNothing()]);
});

test('a board from before the daemon stays until something changes, unless it is recent', async () => {
  const { site, stored, follow, age } = await exam();
  await site.run(RENDER);
  await site.run('DELETE FROM wq_scoreboard_sums');
  expect(await follow()).toBe(true);
  await site.run(RENDER);
  await site.run('DELETE FROM wq_scoreboard_sums');
  await age(86_400);
  expect([await follow(), await follow(), await stored()]).toEqual([false, false, 'by PHP']);
  await site.run('DELETE FROM submissions WHERE id = 2');
  expect(await follow()).toBe(true);
});

test('after a handback the boards are left to PHP', async () => {
  const { site, follow } = await exam();
  await setOwnSetting(site.db, 'paused', HANDED_BACK);
  await site.run('DELETE FROM submissions');
  expect(await follow()).toBe(false);
});

test('a recent board does not wait for the round of past assignments, and slow looks are followed by rests', async () => {
  const { site } = await exam();
  await site.run(
    `INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time)
    VALUES ${[2, 3, 4, 5].map((id) => `(${id}, 'Past', 0, 1, '2020-01-01', '2020-01-02', 0)`)}`,
  );
  await site.run('DELETE FROM submissions');
  let now = 0;
  const look = scoreboardWatcher(site.db, site.reader, () => (now += 20));
  const compared = () => site.column('SELECT assignment_id FROM wq_scoreboard_sums WHERE assignment_id > 1 ORDER BY 1');
  await look();
  await look();
  expect([await site.count('wq_scoreboards_due'), await compared()]).toEqual([1, [5]]);
  now += 20_000;
  await look();
  expect(await compared()).toEqual([4, 5]);
});

test('a daemon follows an edit that was made while it was stopped, and one while it runs', async () => {
  const { site, stored, fromNothing } = await exam();
  await site.run("UPDATE submissions SET coefficient = '100'");
  await InProcessDaemon.start(site);
  await expect.poll(stored, { timeout: 60_000 }).toBe(await fromNothing());
  await site.run('DELETE FROM submissions WHERE id = 4');
  await expect.poll(stored, { timeout: 60_000 }).not.toContain('binh');
});
