import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scoreboardHtml } from '../../src/scoreboard/html.ts';
import { loadStandings } from '../../src/scoreboard/load.ts';
import { markScoreboardDue, Scoreboards } from '../../src/scoreboard/refresh.ts';
import { shownBoards } from '../helpers/board.ts';
import { ENGINES, type Engine, Site } from '../helpers/site.ts';

const APP_URL = 'http://judge.example.test';
const USERS = ['10', '9', '9a', 'b'];

async function exam(engine: Engine) {
  const site = await Site.create(engine);
  await site.addProblem();
  for (const user of USERS) await site.submit({ user, queue: false, row: { is_final: 1, pre_score: 10_000 } });
  await site.run("INSERT INTO lops (id, name, open) VALUES (1, 'K1', 1), (2, 'K2', 1)");
  return { site, open: () => new Scoreboards(site.db, site.reader, APP_URL) };
}

const user = fc.integer({ min: 1, max: USERS.length });
const oneOrTwo = fc.constantFrom(1, 2);
const time = fc.constantFrom("'2020-01-01 00:00:00'", "'2020-01-01 00:10:00'", "'2035-01-01 00:00:00'");
const COLUMNS = {
  user_id: user,
  problem_id: oneOrTwo,
  assignment_id: fc.constantFrom(1, 1, 1, 0),
  is_final: fc.constantFrom(0, 1, 1),
  pre_score: fc.constantFrom(0, 5000, 10_000),
  coefficient: fc.constantFrom("'100'", "'50'", "'error'"),
  created_at: time,
};
const someRows = fc.nat(3).map((rest) => `id % 4 = ${rest}`);
const name = fc.constantFrom("'An'", "'an'", "'Ân'", "''");

function statement(texts: TemplateStringsArray, ...values: fc.Arbitrary<unknown>[]) {
  return fc.tuple(...values).map((drawn) => String.raw(texts, ...drawn));
}

/** An edit of each thing that a board is made from. */
const edit = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record(COLUMNS).map(
      (row) => `INSERT INTO submissions (${Object.keys(row)}, language_id, status, file_name, judgement)
      VALUES (${Object.values(row)}, 1, 'SCORE', '', '[]')`,
    ),
  },
  ...Object.entries<fc.Arbitrary<unknown>>(COLUMNS).map(
    ([column, value]) => statement`UPDATE submissions SET ${fc.constant(column)} = ${value} WHERE ${someRows}`,
  ),
  statement`DELETE FROM submissions WHERE ${someRows}`,
  statement`REPLACE INTO wq_hand_grades VALUES (1, ${user}, ${oneOrTwo}, ${fc.constantFrom(0, 0.1, 35, 100)}, ${name})`,
  statement`DELETE FROM wq_hand_grades WHERE user_id = ${user}`,
  statement`UPDATE users SET display_name = ${name} WHERE id = ${user}`,
  statement`UPDATE users SET username = ${fc.constantFrom('id + 100', 'email')} WHERE id = ${user}`,
  // A user who is deleted, or who comes back.
  statement`UPDATE users SET id = 1000 - id WHERE id IN (${user.map((id) => `${id}, ${1000 - id}`)})`,
  statement`UPDATE assignments SET ${fc.constantFrom('start_time', 'finish_time')} = ${time} WHERE id = 1`,
  statement`UPDATE assignment_problem SET score = ${fc.constantFrom(35, 100)}, problem_name = ${name} WHERE problem_id = ${oneOrTwo}`,
  statement`INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name) VALUES (1, ${oneOrTwo}, 50, 2, 'B')`,
  statement`DELETE FROM assignment_problem WHERE problem_id = ${oneOrTwo}`,
  statement`INSERT INTO assignment_lop (assignment_id, lop_id) VALUES (1, ${oneOrTwo})`,
  statement`DELETE FROM assignment_lop WHERE lop_id = ${oneOrTwo}`,
  statement`INSERT INTO lop_user (lop_id, user_id) VALUES (${oneOrTwo}, ${user})`,
  statement`DELETE FROM lop_user WHERE user_id = ${user}`,
  statement`UPDATE lops SET name = ${name} WHERE id = ${oneOrTwo}`,
  statement`REPLACE INTO settings (${fc.constant('`key`')}, value) VALUES ('submit_penalty', ${fc.constantFrom(0, 60)})`,
);

test.each(ENGINES)('on %s, a board that two daemons update equals one built from nothing', async (engine) => {
  const { site, open } = await exam(engine);
  const daemons = [open(), open()];
  const steps = fc.sample(fc.tuple(fc.array(edit, { minLength: 1, maxLength: 2 }), fc.constantFrom(0, 0, 1)), {
    seed: 1,
    numRuns: 280,
  });
  const seen = new Set<string>();
  for (const [edits, daemon] of steps) {
    for (const each of edits) await site.run(each);
    await markScoreboardDue(site.db, 1);
    await daemons[daemon]?.storeDue();
    const standings = await loadStandings(site.db, 1, (await site.reader.read(site.db)).submitPenaltySeconds);
    const html = standings ? await scoreboardHtml(standings, APP_URL) : 'no board';
    expect([edits, await shownBoards(site, daemons[daemon])]).toEqual([edits, [html]]);
    seen.add(html);
  }
  expect(seen.size).toBeGreaterThan(100);
});

test.each(ENGINES)("on %s, a new result makes only its own student's line again", async (engine) => {
  const { site, open } = await exam(engine);
  const scoreboards = open();
  const before = await scoreboards.read(1);
  await site.run('UPDATE submissions SET pre_score = 5000 WHERE user_id = 2');
  const after = await scoreboards.read(1);
  const made = after?.lines.filter((line) => !before?.lines.includes(line));
  expect(made).toMatchObject([{ user: { id: 2 }, total: 50 }]);
});
