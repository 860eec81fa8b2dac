import { DAY_MS } from '../../src/support/durations.ts';
import { sequence } from '../helpers/crowd.ts';
import { builtinFor, Daemon } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { type Engine, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

export const STUDENTS = 3000;
export const PROBLEMS = 200;
export const SUBMISSIONS = 100_000;
/** Student `u0` has this id, `u1` the next, and so on. */
export const FIRST_STUDENT = 1000;
const JUDGED = 2 * PROBLEMS;
const HALF_RIGHT = doubler('if (n > 5) n++;');

/** Has a daemon judge a right and a half-right program for each problem. */
async function judgeSamples(site: Site) {
  const problemIds: number[] = [];
  while (problemIds.length < PROBLEMS) problemIds.push(await addDoubling(site, 10));
  for (const problemId of problemIds)
    for (const source of [HALF_RIGHT, doubler()]) await site.submit({ user: 'first', problemId, source });
  const daemon = await Daemon.start(site, builtinFor('c'));
  await until('all are judged', async () => (await site.count('queue_items')) === 0, 600);
  await daemon.stop();
  return problemIds;
}

/** Copies those results, with their records, bases and history. Each student has about three tries at eleven problems. */
async function multiply(site: Site) {
  const student = `(seq % ${STUDENTS})`;
  const attempt = `((seq - ${student}) / ${STUDENTS})`;
  const problem = `((${student} + 7 * ((${attempt} - ${attempt} % 3) / 3)) % ${PROBLEMS})`;
  const original = `1 + 2 * ${problem} + (${attempt} % 3 = 2)`;
  const copies = `(SELECT seq, ${JUDGED} + 1 + seq AS copy_id, ${FIRST_STUDENT} + ${student} AS student_id,
    CAST(${original} AS SIGNED) AS original_id, ${attempt} % 3 = 2 AS is_last FROM ${sequence(0, SUBMISSIONS - JUDGED)}) copies`;
  const copy = (table: string, key: string, own: Record<string, string>, same: string) =>
    site.run(
      `INSERT INTO ${table} (${key}, ${[...Object.keys(own), same]})
       SELECT copy_id, ${[...Object.values(own), same]} FROM ${copies} JOIN ${table} ON ${key} = original_id ORDER BY seq`,
    );
  await copy(
    'submissions',
    'id',
    { user_id: 'student_id', is_final: 'is_last' },
    'assignment_id, problem_id, language_id, status, pre_score, coefficient, file_name, judgement, created_at, updated_at',
  );
  await copy('wq_records', 'submission_id', {}, 'records_id, is_reusable, score, verdict, summary, recorded_at');
  await copy('wq_bases', 'submission_id', {}, 'problem_id, language_id, version, toolchain, score, judged_at');
  await copy(
    'wq_history',
    'submission_id',
    { item_id: 'copy_id', user_id: 'student_id' },
    `type, assignment_id, problem_id, language_id, outcome, status, score, verdict, wait_ms, compile_ms, run_ms,
    hostname, worker_pid, finished_at`,
  );
}

/**
 * 3,000 students, 200 problems and 100,000 judged submissions, all in assignment 1, which is the worst case. No daemon
 * runs yet; start one with `builtinFor('c')`. The copies have no source or result files.
 */
export async function largeSite(engine: Engine) {
  const site = await Site.create(engine);
  const problemIds = await judgeSamples(site);
  const joined = (parts: string) => (engine === 'sqlite' ? parts.replaceAll(', ', ' || ') : `CONCAT(${parts})`);
  await site.run(
    `INSERT INTO users (id, username, display_name, email, password, role_id)
     SELECT ${FIRST_STUDENT} + seq, ${joined("'u', seq")}, ${joined("'Sinh viên ', seq")},
       ${joined("'u', seq, '@example.test'")}, '!', 4 FROM ${sequence(0, STUDENTS)}`,
  );
  await multiply(site);
  // As on a real site, they are not all results of the last minutes.
  await site.run(`UPDATE wq_history SET finished_at = finished_at - ${DAY_MS}`);
  return { site, problemIds };
}
