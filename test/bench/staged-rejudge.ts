import { RESULT_COLUMNS } from '../../src/grades/stored-result.ts';
import { controlled } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, answerPath, doubler } from '../helpers/doubling.ts';
import { writeFile } from '../helpers/files.ts';
import type { Engine, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

export const RESULTS = 20_000;
export const STUDENTS = Number(process.env.STUDENTS ?? 2000);
const FIRST_USER = 1000;

const upTo = (count: number) => {
  const digits = `(SELECT 0 AS d ${[1, 2, 3, 4, 5, 6, 7, 8, 9].map((digit) => `UNION ALL SELECT ${digit}`).join(' ')})`;
  const tables = [0, 1, 2, 3, 4].map((place) => `${digits} t${place}`);
  const all = `SELECT ${tables.map((_, place) => `${10 ** place} * t${place}.d`).join(' + ')} AS n FROM ${tables}`;
  return `(SELECT n FROM (${all}) every WHERE n < ${count}) numbers`;
};

/** Copies submission 1 with its staged result. A third of the copies gain, and the others lose. */
async function multiply(site: Site) {
  const copy = (table: string, where: string, own: Record<string, string>, same: string) =>
    site.run(
      `INSERT INTO ${table} (${Object.keys(own)}, ${same})
       SELECT ${Object.values(own)}, ${same} FROM ${table}, ${upTo(RESULTS - 1)} WHERE ${where} ORDER BY n`,
    );
  await site.run(
    `INSERT INTO users (id, username, email, password, role_id)
     SELECT ${FIRST_USER} + n, CONCAT('u', n), CONCAT('u', n, '@example.test'), '!', 4 FROM ${upTo(STUDENTS)}`,
  );
  await copy(
    'submissions',
    'id = 1',
    { id: 'n + 2', user_id: `${FIRST_USER} + n % ${STUDENTS}`, is_final: `n < ${STUDENTS}` },
    'assignment_id, problem_id, language_id, status, pre_score, coefficient, file_name, judgement, created_at, updated_at',
  );
  const [first, next] = ['submission_id = 1', { submission_id: 'n + 2' }];
  await copy('wq_records', first, next, 'records_id, is_reusable, score, verdict, summary, recorded_at');
  await copy('wq_bases', first, next, 'problem_id, language_id, version, toolchain, score, judged_at');
  const newScore = 'CASE WHEN n % 3 = 0 THEN 10000 ELSE 9000 END';
  await copy(
    'wq_rejudge_entries',
    first,
    { ...next, after_score: newScore },
    'rejudge_id, state, before_status, before_score, after_status, is_changed, changed_tests, stored_at',
  );
  await copy(
    'wq_rejudge_results',
    first,
    { ...next, score: `CASE WHEN is_after = 1 THEN ${newScore} ELSE score END` },
    `rejudge_id, is_after, files, ${RESULT_COLUMNS.filter((name) => name !== 'score')}`,
  );
}

/** A site whose daemon has rejudge 1 ready to apply. */
export async function stagedRejudge(engine: Engine, config: object = {}) {
  const control = await controlled(engine, { limit: 2, asProcess: true, ...builtinFor('c', config) });
  const { site, call, daemon } = control;
  const problemId = await addDoubling(site, 20, 3);
  await site.submit({ problemId, source: doubler() });
  await site.drained();
  writeFile(answerPath(site, problemId, 3), '6\n');
  await call('POST /rejudges', { problem: problemId });
  await until('it is staged', async () => (await call('GET /rejudges/1')).body.state === 'ready');
  await multiply(site);
  await daemon.logs(/compilers are sped up/);
  return { ...control, problemId };
}
