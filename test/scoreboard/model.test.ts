import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sql } from '../../src/db/sql.ts';
import { toWecodeTime } from '../../src/db/time.ts';
import { loadStandings } from '../../src/scoreboard/load.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const START = Date.UTC(2030, 0);
const [USERS, PENALTY] = [['b', 'C', 'a', 'd'], 1200];
/** Problem 3 is no longer in the assignment. */
const WORTH = [0, 100, 35, 0];

const submission = fc.record({
  user_id: fc.integer({ min: 1, max: USERS.length + 1 }),
  problem_id: fc.integer({ min: 1, max: 3 }),
  pre_score: fc.constantFrom(0, 1, 3333, 9999, 10_000, 10_000),
  coefficient: fc.constantFrom('100', '100', '50', '33.3', '0', '-10', 'error'),
  seconds: fc.constantFrom(-60, 0, 60, 600, 90_000),
  is_final: fc.constantFrom(0, 1, 1),
});
type Submission = typeof submission extends fc.Arbitrary<infer Row> ? Row : never;

/** The rule as Wecode's pages state it, with no thought for speed. */
function naiveBoard(rows: Submission[]) {
  const lines = USERS.map((username, index) => {
    const own = rows.filter((row) => row.user_id === index + 1);
    const line = { username, total: 0, accepted: 0, solved: 0, tried: 0, penalty: 0 };
    for (const { problem_id, pre_score, coefficient, seconds } of own.filter((row) => row.is_final)) {
      const raw = Math.ceil((pre_score * (WORTH[problem_id] ?? 0)) / 10_000);
      const points = coefficient === 'error' ? 0 : Math.ceil((raw * Number(coefficient)) / 100);
      const tries = own.filter((row) => row.problem_id === problem_id).length;
      line.total += points;
      line.tried++;
      if (pre_score < 10_000) continue;
      line.accepted += points;
      line.solved++;
      if (points > 0) line.penalty += Math.abs(seconds) + (tries - 1) * PENALTY;
    }
    return line;
  });
  return lines
    .filter(({ tried }) => tried > 0)
    .sort((a, b) => (a.username < b.username ? -1 : 1))
    .sort((a, b) => b.total - a.total)
    .sort((a, b) => b.solved - a.solved)
    .sort((a, b) => a.penalty - b.penalty)
    .sort((a, b) => b.accepted - a.accepted);
}

test.each(ENGINES)('on %s, any submissions give the board of a naive model', async (engine) => {
  const site = await Site.create(engine);
  for (const name of USERS) await site.user(name);
  const problem_id = await site.addProblem();
  await site.db.insert('assignment_problem', {
    assignment_id: 1,
    problem_id,
    score: 35,
    ordering: 2,
    problem_name: 'Two',
  });
  await site.run('UPDATE assignments SET start_time = $start WHERE id = 1', { start: toWecodeTime(START) });

  const agrees = async (drawn: Submission[]) => {
    const isSameGroup = (a: Submission, b: Submission) => a.user_id === b.user_id && a.problem_id === b.problem_id;
    const rows = drawn.map((row, index) => ({
      ...row,
      is_final: drawn.slice(0, index).some((other) => other.is_final && isSameGroup(row, other)) ? 0 : row.is_final,
    }));
    const standings = await site.db.transaction(async (tx) => {
      await tx.run(sql`DELETE FROM submissions`);
      for (const { seconds, ...row } of rows) {
        const rest = { assignment_id: 1, language_id: 1, status: 'SCORE', file_name: '', judgement: '""' };
        await tx.insert('submissions', { ...row, ...rest, created_at: toWecodeTime(START + 1000 * seconds) });
      }
      return loadStandings(tx, 1, PENALTY);
    });
    const lines = standings?.lines.map(
      ({ user: { username }, penaltySeconds: penalty, total, accepted, solved, tried }) => ({
        username,
        total,
        accepted,
        solved,
        tried,
        penalty,
      }),
    );
    expect(lines).toEqual(naiveBoard(rows));
  };
  await fc.assert(fc.asyncProperty(fc.array(submission, { maxLength: 16, size: 'max' }), agrees), {
    seed: 1,
    numRuns: 100,
  });
});
