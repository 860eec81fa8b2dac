import { expect, test } from 'vitest';
import { markScoreboardDue, refreshDueScoreboards } from '../../src/scoreboard/refresh.ts';
import { addStudents, addSubmissions } from '../helpers/crowd.ts';
import { Site } from '../helpers/site.ts';
import { inTurn, msOf, report } from './measure.ts';

const PROBLEMS = 10;

/** Returns the function that reads, renders and stores its board. */
async function exam(students: number, submissions: number) {
  const site = await Site.create('mariadb');
  for (let count = 1; count < PROBLEMS; count++) {
    const problem_id = await site.addProblem();
    await site.db.insert('assignment_problem', {
      assignment_id: 1,
      problem_id,
      score: 100,
      ordering: count,
      problem_name: `P${count}`,
    });
  }
  await addStudents(site, students);
  await addSubmissions(site, submissions, {
    user_id: `1 + seq % ${students}`,
    problem_id: `1 + (seq DIV ${students}) % ${PROBLEMS}`,
    is_final: `seq < ${students * PROBLEMS}`,
    pre_score: 'LEAST(10000, (seq * 7919) % 15 * 1000)',
    status: "'SCORE'",
    created_at: 'UTC_TIMESTAMP() - INTERVAL seq % 3000 SECOND',
  });
  return async () => {
    await markScoreboardDue(site.db, 1);
    const ms = await msOf(() => refreshDueScoreboards(site.db, site.reader, site.settings.appUrl));
    expect(await site.count(`scoreboards WHERE scoreboard LIKE '%<td>${students}</td>%'`)).toBe(1);
    return ms;
  };
}

test('the scoreboard', async () => {
  const { small, large } = await inTurn({ small: await exam(300, 10_000), large: await exam(3000, 100_000) }, 9);
  report('Scoreboard of 300 students, 10 problems, 10,000 submissions', small, 'ms', { most: 100 });
  report('  at ten times the size', large, 'ms');
  report('  times as long', large / small, 'x', { most: 12 });
});
