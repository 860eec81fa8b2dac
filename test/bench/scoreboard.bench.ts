import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { markScoreboardDue, refreshDueScoreboards } from '../../src/scoreboard/refresh.ts';
import { compareScoreboard } from '../../src/scoreboard/watch.ts';
import { addStudents, addSubmissions } from '../helpers/crowd.ts';
import { Daemon } from '../helpers/daemon.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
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
  const refresh = async () => {
    await markScoreboardDue(site.db, 1);
    const ms = await msOf(() => refreshDueScoreboards(site.db, site.reader, site.settings.appUrl));
    expect(await site.count(`scoreboards WHERE scoreboard LIKE '%<td>${students}</td>%'`)).toBe(1);
    return ms;
  };
  return Object.assign(refresh, { site });
}

test('the scoreboard', async () => {
  const { small, large } = await inTurn({ small: await exam(300, 10_000), large: await exam(3000, 100_000) }, 9);
  report('Scoreboard of 300 students, 10 problems, 10,000 submissions', small, 'ms', { most: 100 });
  report('  at ten times the size', large, 'ms');
  report('  times as long', large / small, 'x', { most: 12 });
});

test("looking for the web app's changes", async () => {
  const look = async (students: number, submissions: number) => {
    const refresh = await exam(students, submissions);
    await refresh();
    const { db, reader } = refresh.site;
    const { submitPenaltySeconds } = await reader.read(db);
    return () => msOf(() => compareScoreboard(db, 1, submitPenaltySeconds));
  };
  const { small, large } = await inTurn({ small: await look(300, 10_000), large: await look(3000, 100_000) }, 9);
  report("Comparing a scoreboard of 10,000 submissions with the web app's tables", small, 'ms', { most: 40 });
  report('  at ten times the size', large, 'ms');
});

test('the daemon while it serves a large scoreboard', async () => {
  const { site } = await exam(3000, 100_000);
  const { port } = await Daemon.start(site);
  const headers = { Authorization: `Bearer ${readFileSync(secretPath(site.state, 'operator.key'), 'utf8').trim()}` };
  const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`, { headers });
  const longestStall = (work: () => Promise<unknown>) => async () => {
    let [longest, isOver] = [0, false];
    const working = work().finally(() => {
      isOver = true;
    });
    for (; !isOver; await delay(2)) longest = Math.max(longest, await msOf(async () => (await get('/health')).text()));
    await working;
    return longest;
  };
  const read = (query: string) =>
    longestStall(async () => expect((await get(`/scoreboards/1?${query}`)).status).toBe(200));
  const stalls = await inTurn({
    'a window': read('limit=100'),
    'all rows': read('limit=all'),
    'as HTML': read('format=html'),
    'stored for the web app': longestStall(async () => {
      await markScoreboardDue(site.db, 1);
      await until('it is stored', async () => (await site.count('wq_scoreboards_due')) === 0);
    }),
  });
  for (const [what, ms] of Object.entries(stalls))
    report(`Longest stall, scoreboard of 3,000 students: ${what}`, ms, 'ms', { most: 100 });
});
