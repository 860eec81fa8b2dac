import { onTestFinished } from 'vitest';
import { addAssignment } from '../../src/course/assignments.ts';
import { toWecodeTime } from '../../src/db/time.ts';
import { addEdition } from '../../src/problems/versions/history.ts';
import type { SimilarPair } from '../../src/similarity/findings.ts';
import { storeResult } from '../../src/similarity/store.ts';
import { controlled } from '../helpers/control.ts';
import { withJobs } from '../helpers/jobs.ts';
import { versionOf } from '../helpers/manifests.ts';
import { type Engine, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

// Rows for every list. Each column has an order of its own, so a sort by the wrong one shows.

const HOUR = 3600_000;
const FOUR = [0, 1, 2, 3];

/** Deals values to rows in the order that the digits give. */
function dealt<Value>(order: string, values: Value[]): Value[] {
  return [...order].map((digit) => values[Number(digit)] as Value);
}
/** In order, though not as bytes. */
const words = (order: string) => dealt(order, ['ash', 'Birch', 'cedar', 'Date']);
/** In order, though not as texts. */
const numbers = (order: string) => dealt(order, [9, 80, 700, 6000]);

/** Inserts a row for each value of the columns that are lists. */
async function insertRows(site: Site, table: string, columns: Record<string, unknown>) {
  const { length } = Object.values(columns).find(Array.isArray) as unknown[];
  for (let at = 0; at < length; at++) {
    const row = Object.entries(columns).map(([name, value]) => [name, Array.isArray(value) ? value[at] : value]);
    await site.db.insert(table, Object.fromEntries(row));
  }
}

/** Submissions 1 to 4 wait, and share nothing. 5 to 10 are the finals of assignment 2, and 11 is an earlier try. */
async function addCourse(site: Site) {
  const startsAt = Date.now() - 9 * HOUR;
  const users = words('1302');
  const problems = [];
  for (const name of words('2031')) problems.push({ id: await site.addProblem({ name }), name, score: 100 });
  for (const name of words('1203'))
    await addAssignment(site.db, { name, startsAt, endsAt: startsAt + 99 * HOUR, problems });
  for (const at of FOUR) await site.user(users[at] as string, { display_name: words('2130')[at] });
  await insertRows(site, 'lops', { name: words('0312'), open: 1 });
  await insertRows(site, 'lop_user', { lop_id: [1, 2, 3, 4], user_id: [1, 2, 3, 4] });
  await insertRows(site, 'assignment_lop', { lop_id: [1, 2, 3, 4], assignment_id: 2 });
  for (const at of FOUR)
    await site.submit({
      user: users[at],
      assignmentId: 2 + at,
      problemId: 2 + at,
      extension: ['cpp', 'c', 'py3', 'java'][at],
      queue: at % 2 ? 'judge' : 'rejudge',
      row: { created_at: toWecodeTime(startsAt) },
    });
  const judged = (at: number, problemId: number, pre_score: number, minutes: number, is_final = 1) =>
    site.submit({
      user: users[at],
      assignmentId: 2,
      problemId,
      queue: false,
      row: { status: 'SCORE', pre_score, is_final, created_at: toWecodeTime(startsAt + 60_000 * minutes) },
    });
  await judged(0, 3, 10_000, 50);
  await judged(1, 3, 10_000, 130);
  await judged(2, 3, 900, 9);
  await judged(2, 4, 10_000, 70);
  await judged(0, 5, 8000, 5);
  await judged(3, 2, 700, 5);
  await judged(2, 3, 0, 1, 0);
  for (const at of FOUR)
    await site.run(`UPDATE queue_items SET created_at = '${toWecodeTime(startsAt + at * HOUR)}' WHERE id = ${at + 1}`);
}

async function addResults(site: Site) {
  const submission_id = [1, 2, 3, 4];
  await insertRows(site, 'wq_history', {
    submission_id: dealt('2301', submission_id),
    user_id: dealt('2301', submission_id),
    assignment_id: dealt('2301', [2, 3, 4, 5]),
    problem_id: dealt('2301', [2, 3, 4, 5]),
    language_id: dealt('2301', [2, 1, 4, 3]),
    item_id: 1,
    type: 'judge',
    outcome: 'judged',
    verdict: dealt('1032', ['Accepted', 'Runtime Error', 'Time Limit Exceeded', 'WRONG']),
    score: numbers('0213'),
    wait_ms: numbers('3102'),
    compile_ms: [null, 5000, 1, 1],
    run_ms: numbers('2013'),
    hostname: 'here',
    worker_pid: 1,
    finished_at: FOUR.map((at) => Date.now() - HOUR + at),
  });
  await site.run(`INSERT INTO wq_records (submission_id, is_reusable, score, verdict, summary, recorded_at)
    SELECT id, 0, pre_score, CASE WHEN pre_score = 10000 THEN 'Accepted' WHEN id = 9 THEN 'Runtime Error' ELSE 'WRONG' END,
    '{"passed":[],"failed":[]}', ${Date.now()} FROM submissions WHERE id > 4`);
  await site.run(`INSERT INTO wq_bases (submission_id, problem_id, language_id, version, toolchain, score, judged_at)
    SELECT id, problem_id, language_id, 'earlier', '', pre_score, ${Date.now()} FROM submissions`);
  await insertRows(site, 'wq_audit', {
    actor: words('2031'),
    action: 'POST /queue/pause',
    detail: '',
    status: 200,
    outcome: dealt('1302', ['Done', 'Paused', 'Refused', 'Resumed']),
    done_at: FOUR.map((at) => Date.now() - HOUR + at),
  });
}

/** Rejudge 1 is staged, and could not judge submission 8. */
async function addRejudges(site: Site) {
  await insertRows(site, 'wq_rejudges', {
    kind: ['staged', 'web', 'staged', 'web'],
    state: ['staged', 'undone', 'cancelled', 'undone'],
    subject: words('1032'),
    actor: words('3021'),
    queued_from: numbers('1203').map((ms) => Date.now() - HOUR + ms),
    queued_until: Date.now(),
  });
  await insertRows(site, 'wq_rejudge_entries', {
    rejudge_id: [1, 1, 1, 1, 1, 1, 1, 2, 2, 3],
    submission_id: [3, 4, 5, 7, 8, 9, 10, 5, 7, 6],
    state: ['superseded', 'superseded', 'staged', 'staged', 'failed', 'staged', 'staged', 'undone', 'undone', 'stored'],
    before_status: 'SCORE',
    before_score: [0, 0, 10_000, 900, 10_000, 8000, 700, 1, 1, 5],
    after_score: [80, 9, 6000, 9500, null, 700, 5000, 2, 2, 4],
    is_changed: 1,
  });
}

async function addProblemParts(site: Site) {
  for (const [at, tests] of ['1:b', '1:a', '1:a>x'].entries())
    await addEdition(site.db, versionOf({ tests }), undefined, { problemId: 1, changedAt: at, writingUntil: null });
  await insertRows(site, 'wq_solutions', {
    problem_id: 1,
    name: words('2031'),
    extension: ['py3', 'c', 'cpp', 'java'],
    source: '',
  });
  const pairOf = (submissions: [number, number], similarity: number): SimilarPair => ({
    submissions,
    similarity,
    parts: [],
  });
  const problem = { programs: 2, doubt: undefined, groups: [], cut: [], unreadable: [] };
  await site.run("INSERT INTO wq_comparisons (id, assignment_id, added) VALUES (1, 2, '')");
  await storeResult(site.db, 1, {
    madeAt: Date.now(),
    lastSubmission: 11,
    problems: [
      { ...problem, id: 2, name: 'cedar', pairs: [pairOf([8, 10], 0.8)] },
      { ...problem, id: 3, name: 'ash', pairs: [pairOf([5, 6], 0.75), pairOf([6, 7], 1)] },
    ],
  });
}

/** One has gone silent. The other's report is dated ahead, so that it never does. */
function addDaemons(site: Site) {
  const reports = ['west', 'East'].map((hostname, at) => ({
    id: hostname,
    hostId: hostname,
    hostname,
    pid: 10 - at,
    ownSlots: 0,
    workers: [at, at + 2].map((own) => ({
      pid: numbers('1302')[own],
      kind: own % 3 ? 'job' : 'judge',
      state: own > 1 ? 'busy' : 'idle',
      item: numbers('2031')[own],
      task: words('0213')[own],
      memoryKb: numbers('3102')[own],
      restarts: numbers('1032')[own],
      progress: null,
    })),
    alerts: [],
    jobDurations: [[['Ash', 'Birch'][at], { runs: 1, meanMs: [80, 9][at] }]],
  }));
  return insertRows(site, 'wq_daemons', {
    id: reports.map(({ id }) => id),
    report: reports.map((report) => JSON.stringify(report)),
    seen_at: [Date.now() - 20_000, Date.now() + HOUR],
  });
}

const JOBS = {
  Ash: "schedule() { return this.cron('0 0 1 7 *'); } handle() {}",
  Birch: "concurrency = 2; schedule() { return this.cron('0 0 29 2 *'); } handle() {}",
  Cedar: "tries = 7; schedule() { return this.cron('30 0 1 1 *'); } handle() {}",
  // On a busy machine the test may outlast the usual timeout.
  Elm: "timeout = 3600; async handle() { await gate('end'); }",
};

/** Has a job in each state. */
async function daemonWithJobs(site: Site) {
  const { call, open } = await withJobs(site, JOBS, { limit: 0, config: { jobWorkers: 1 } });
  onTestFinished(() => open('end'));
  await call('POST /job-classes/Cedar/pause');
  await call('POST /schedules/Ash/pause');
  for (const [at, name] of ['Birch', 'Cedar', 'Ash', 'Birch'].entries())
    await call('POST /jobs', { name, args: [numbers('1302')[at]], delay: 3600 + (numbers('2031')[at] ?? 0) });
  for (const [at, state] of ['failed', 'done', 'expired'].entries())
    await site.run(`UPDATE wq_jobs SET state = '${state}', error = '${words('201')[at]}', attempts = ${at}, wake_at = NULL,
      finished_at = ${Date.now() - at} WHERE id = ${at + 1}`);
  for (const name of ['Cedar', 'Elm']) await call('POST /jobs', { name });
  await until('the only worker is busy', async () => (await call('GET /jobs')).body.counts.running === 1);
  await call('POST /jobs', { name: 'Birch' });
  return { call };
}

export async function variedSite(engine: Engine, { hasJobs }: { hasJobs: boolean }) {
  const site = await Site.create(engine);
  for (const add of [addCourse, addResults, addRejudges, addProblemParts, addDaemons]) await add(site);
  const { call } = await (hasJobs ? daemonWithJobs : controlled)(site);
  for (const problem of [3, 5]) await call(`POST /problems/${problem}/pause`);
  await until('the out-of-date results are noticed', async () =>
    (await call('GET /problems/health')).body.items.some(({ trouble }) => trouble),
  );
  return call;
}
