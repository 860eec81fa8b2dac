import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { doubler } from '../helpers/doubling.ts';
import { jobsFolder } from '../helpers/jobs.ts';
import { ENGINES, type Engine } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { median, msOf, report } from './measure.ts';
import { RESULTS, STUDENTS, stagedRejudge } from './staged-rejudge.ts';

const SAMPLES = 60;

/** The second has the options of examples/PushGradeJob.ts, and reads the points as it does. */
const LISTENERS = {
  JudgedJob: "listensTo = ['submission.judged']; handle() {}",
  GradeJob: `listensTo = ['grade.changed']; inOrder = true; unique = true; uniqueUntil = 'start'; perWorker = 10;
    limitKey = (event) => JSON.stringify(event);
    async handle({ assignment, username }) {
      const client = await (await import('wecode-queue/client')).connect();
      await client.call('GET /assignments/{assignment}/grades/{username}', { assignment, username }).finally(() => client.close());
    }`,
};

/** Applies a rejudge in which every result is a final that changes, and then judges one new submission after another. */
async function measure(engine: Engine, listeners: Record<string, string>) {
  const { site, call, problemId } = await stagedRejudge(engine, { jobs: jobsFolder(listeners).folder });
  for (let from = 0; from < RESULTS; from += STUDENTS) {
    const id = await site.addProblem();
    await site.run(
      `INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name) VALUES (1, ${id}, 100, ${id}, 'P')`,
    );
    await site.run(
      `UPDATE submissions SET problem_id = ${id}, is_final = 1 WHERE id BETWEEN ${from + 2} AND ${from + 1 + STUDENTS}`,
    );
  }
  const left = async (...tables: string[]) =>
    (await Promise.all(tables.map((table) => site.count(table)))).some(Boolean);
  const jobsRun = "wq_jobs WHERE state <> 'done'";
  if (Object.keys(listeners).length > 0) {
    await until(
      'the copies are announced',
      async () => Number(await site.count('wq_announced_grades')) >= STUDENTS,
      600,
    );
    await until('all is quiet', async () => !(await left('wq_grades_due')));
    await site.run('DELETE FROM wq_outbox');
    await until('their jobs have run', async () => !(await left(jobsRun)), 600);
  }

  const judgeSome = async (first: number, count: number) => {
    const waits: number[] = [];
    for (let n = first; n < first + count; n++) {
      const wish = { user: `u${n}`, problemId, source: doubler(`n += 0 * ${n};`) };
      waits.push(await msOf(() => site.submit(wish).then(site.drained)));
      await delay(200);
    }
    return waits;
  };
  const beforeMs = median(await judgeSome(SAMPLES, SAMPLES / 3));
  const applyMs = await msOf(async () => expect((await call('POST /rejudges/1/apply')).body.count).toBe(RESULTS));
  const began = performance.now();
  const dispatching = (async () => {
    while (await left('wq_grades_due', 'wq_outbox')) await delay(500);
    return performance.now() - began;
  })();
  const waits = await judgeSome(0, SAMPLES);
  const dispatchMs = await dispatching;
  while (await left(jobsRun)) await delay(1000);
  return { beforeMs, applyMs, waits, dispatchMs, runMs: performance.now() - began };
}

for (const engine of ENGINES) {
  let plainMs = 0;
  test(`judging after an apply of ${RESULTS} results on ${engine}, with no listener`, async () => {
    const { beforeMs, applyMs, waits } = await measure(engine, {});
    plainMs = median(waits);
    report(`Events on ${engine}: apply with no listener`, applyMs / 1000, 's');
    report('  a new submission before it, median', beforeMs, 'ms');
    report('  a new submission afterwards, median', plainMs, 'ms');
    report('    longest', Math.max(...waits), 'ms');
  });

  test(`the same on ${engine} with two listeners`, async () => {
    const { applyMs, waits, dispatchMs, runMs } = await measure(engine, LISTENERS);
    report('  apply with two listeners', applyMs / 1000, 's', { most: 5 });
    report('  a new submission afterwards, median', median(waits), 'ms');
    report('    times as long as with none', median(waits) / plainMs, 'x', { most: 1.25 });
    report('    longest', Math.max(...waits), 'ms', { most: 1000 });
    report(`  all ${2 * RESULTS} events are jobs after`, dispatchMs / 1000, 's');
    report('  all have run after', runMs / 1000, 's');
  });
}
