import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { markScoreboardDue, Scoreboards } from '../../src/scoreboard/refresh.ts';
import { compareScoreboard, scoreboardWatcher } from '../../src/scoreboard/watch.ts';
import { addStudents, addSubmissions } from '../helpers/crowd.ts';
import { builtinFor, Daemon } from '../helpers/daemon.ts';
import { doubler } from '../helpers/doubling.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { FIRST_STUDENT, largeSite } from './large-site.ts';
import { cpuMsOf, inTurn, median, msOf, report } from './measure.ts';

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
    const ms = await msOf(() => new Scoreboards(site.db, site.reader, site.settings.appUrl).storeDue());
    expect(await site.count(`scoreboards WHERE scoreboard LIKE '%<td>${students}</td>%'`)).toBe(1);
    return ms;
  };
  return Object.assign(refresh, { site });
}

test('a scoreboard built from nothing', async () => {
  const { small, large } = await inTurn({ small: await exam(300, 10_000), large: await exam(3000, 100_000) }, 9);
  report('Scoreboard of 300 students, 10 problems, 10,000 submissions', small, 'ms', { most: 100 });
  report('  at ten times the size', large, 'ms');
  report('  times as long', large / small, 'x', { most: 12 });
});

test.each(ENGINES)('one new result and its scoreboard on the large site, on %s', async (engine) => {
  const { site, problemIds } = await largeSite(engine);
  const daemon = await Daemon.start(site, builtinFor('c'));
  const [pidFile] = engine === 'mariadb' ? await site.column('SELECT @@pid_file') : [];
  const serverMs = () => (pidFile ? cpuMsOf(Number(readFileSync(String(pidFile), 'utf8'))) : 0);
  const results: { own: number; server: number }[] = [];
  const key = readFileSync(secretPath(site.state, 'operator.key'), 'utf8').trim();
  const board = `http://127.0.0.1:${daemon.port}/scoreboards/1?limit=40`;
  // The first look at every problem's health.
  await delay(20_000);
  while (results.length < 8) {
    // The daemon rests this long after storing so large a board.
    await delay(6000);
    const before = { own: cpuMsOf(daemon.pid), server: serverMs() };
    await site.submit({ user: `u${results.length}`, problemId: problemIds.at(-1), source: doubler() });
    await site.drained();
    await until('the board is stored', async () => (await site.count('wq_scoreboards_due')) === 0);
    expect((await fetch(board, { headers: { Authorization: `Bearer ${key}` } })).ok).toBe(true);
    results.push({ own: cpuMsOf(daemon.pid) - before.own, server: serverMs() - before.server });
  }
  const later = results.slice(1);
  report(
    `The daemon's CPU for one result and its scoreboard, on ${engine}`,
    median(later.map(({ own }) => own)),
    'ms',
    { most: 50 },
  );
  report('  for the first after a start', results[0]?.own ?? 0, 'ms');
  if (pidFile) report("  the database server's CPU", median(later.map(({ server }) => server)), 'ms');
  const link = `user/${FIRST_STUDENT + results.length - 1}/problem/${problemIds.at(-1)}/`;
  expect(await site.count(`scoreboards WHERE scoreboard LIKE '%${link}%'`)).toBe(engine === 'mariadb' ? 1 : 0);
});

test("looking for the web app's changes on an idle site", async () => {
  const [assignments, submissions] = [200, 100_000];
  const site = await Site.create('mariadb');
  await addStudents(site, 3000);
  await site.run(`INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time)
    SELECT seq, 'Past', 0, 1, '2020-01-01', '2020-01-02', 0 FROM seq_2_to_${assignments}`);
  await site.run(`INSERT INTO scoreboards (assignment_id, scoreboard, updated_at)
    SELECT seq, REPEAT('x', 200000), '2020-01-02' FROM seq_1_to_${assignments}`);
  await addSubmissions(site, submissions, {
    assignment_id: `1 + seq % ${assignments}`,
    user_id: '1 + seq % 3000',
    is_final: 'seq % 3 = 0',
    status: "'SCORE'",
  });
  const round = async () => {
    for (let id = 1; id <= assignments; id++) await compareScoreboard(site.db, id, 1200);
  };
  await round();
  report('Comparing 200 scoreboards with their 100,000 submissions, with no rest', await msOf(round), 'ms');

  const look = scoreboardWatcher(site.db, site.reader);
  const began = performance.now();
  let busyMs = 0;
  for (; performance.now() - began < 40_000; await delay(2000)) busyMs += await msOf(look);
  report('  share of the time that a daemon spends on it', (100 * busyMs) / (performance.now() - began), '%', {
    most: 1,
  });
  expect(await site.count('wq_scoreboards_due')).toBe(0);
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
