import { type TwoClasses, twoClasses } from './classes.ts';
import type { Engine } from './site.ts';
import { until } from './wait.ts';

export const INSIDER = { user: 'insider' };
export const OUTSIDER = { user: 'outsider', assignmentId: 2 };

/**
 * Assignments 1 and 2 share problem 1, and only assignment 2 has problem 2. Submission 1 is of assignment 1, and 2 and 3
 * are of assignment 2. All have a score of 50%, and would get 90% now.
 */
export async function sharedProblem(engine: Engine) {
  const world = await twoClasses(engine);
  const { site, addToAssignment, judgeAll } = world;
  await addToAssignment(2, 1);
  await addToAssignment(2, await site.addProblem({ name: 'Outside' }));
  const ids = [];
  for (const wish of [INSIDER, OUTSIDER, OUTSIDER]) ids.push(await site.submit({ ...wish, score: 5000 }));
  await judgeAll();
  for (const id of ids) site.rewrite(id, 9000);
  return world;
}

/** The stand-in tester's results have no version, so they are given one that is not today's. */
export async function putOutOfDate({ site, must }: TwoClasses) {
  await site.run(`REPLACE INTO wq_bases (submission_id, problem_id, language_id, version, toolchain, score, judged_at)
    SELECT id, problem_id, language_id, 'earlier', '', pre_score, ${Date.now()} FROM submissions WHERE id <= 3`);
  await must('PUT /problems/{problem}/tests/{test}/answer', { problem: 1, test: 1, content: btoa(`${Date.now()}\n`) });
  await until('the alert counts them', async () =>
    /3 results of problem 1/.test(JSON.stringify(await must('GET /alerts'))),
  );
}
