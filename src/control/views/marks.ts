import { list, sql } from '../../db/sql.ts';
import { readComparisons } from '../../similarity/store.ts';
import { batched } from '../../support/coalescer.ts';
import type { Checked, Route } from '../api/index.ts';
import { openRequestOf } from '../queries/similar.ts';
import type { Services } from '../services.ts';
import type { Mark } from './view.ts';

// Changes come from other daemons and from PHP too, and Wecode's tables can have no triggers. So we ask the database.
// A view without a mark is cheap, or shows ages or files, and is computed in every round.

export const LONGEST_TRUST_MS = 10_000;
/** While its mark stays the same, a view is computed again only after this many times its cost. */
const TRUST_FACTOR = 50;

const trustByCost = (costMs: number): number => Math.min(TRUST_FACTOR * costMs, LONGEST_TRUST_MS);

/** A submission, a result from any worker or of a solution, an edit of a problem, an operation through any daemon, or an alert. */
function resultsMark({ db, alerts }: Services): Mark {
  const statement = sql`SELECT (SELECT MAX(id) FROM submissions) AS submission, (SELECT MAX(id) FROM wq_history) AS result,
    (SELECT MAX(id) FROM wq_versions) AS edition, (SELECT MAX(id) FROM wq_audit) AS operation,
    (SELECT MAX(tried_at) FROM wq_solutions) AS solution,
    (SELECT COUNT(*) FROM queue_items) AS items, (SELECT COUNT(*) FROM wq_staged_items) AS staged`;
  return {
    read: async () => JSON.stringify([await db.first(statement), alerts.list().map(({ key }) => key)]),
    trustedForMs: trustByCost,
  };
}

/** A whole class may wait for results, so one statement reads all their rows. */
function submissionMarks({ db }: Services): (input: { submission: number }) => Mark {
  const rowsOf = batched(
    (ids: number[]) =>
      db.all<{ id: number }>(
        sql`SELECT id, status, pre_score, coefficient, is_final, updated_at FROM submissions WHERE id IN (${list(ids)})`,
      ),
    ({ id }) => id,
  );
  return ({ submission }) => ({
    read: async () => JSON.stringify(await rowsOf(submission)),
    trustedForMs: () => LONGEST_TRUST_MS,
  });
}

/** A request, its job's progress, a result, a pair's mark, or a submission. */
function similarMarks(services: Services): (input: { assignment: number }) => Mark {
  const { db } = services;
  return ({ assignment }) => ({
    async read() {
      const comparisons = await readComparisons(db, sql`assignment_id = ${assignment}`);
      const requests = await Promise.all(comparisons.map((each) => openRequestOf(services, each)));
      const rest = await db.first(
        sql`SELECT COUNT(*) AS marks, MAX(marked_at) AS markedAt, (SELECT MAX(id) FROM submissions) AS submission
        FROM wq_pair_marks WHERE assignment_id = ${assignment}`,
      );
      return JSON.stringify([comparisons.map(({ jobId, madeAt }) => [jobId, madeAt]), requests, rest]);
    },
    trustedForMs: trustByCost,
  });
}

export function marksOf(services: Services): { [Of in Route]?: (input: Checked<Of>) => Mark } {
  const ofResults = resultsMark(services);
  const results = (): Mark => ofResults;
  return {
    'GET /submissions/{submission}/result': submissionMarks(services),
    'GET /submissions': results,
    'GET /submissions/outdated': results,
    'GET /submissions/stranded': results,
    'GET /my/submissions': results,
    'GET /history': results,
    'GET /problems/health': results,
    'GET /problems/{problem}/health': results,
    'GET /problems/{problem}/tests/{test}': results,
    'GET /problems/{problem}/checker': results,
    'GET /problems/{problem}/limits': results,
    'GET /scoreboards/{assignment}': results,
    'GET /assignments/{assignment}/grades': results,
    'GET /gradebook': results,
    'GET /assignments/{assignment}/similar': similarMarks(services),
    'GET /rejudges/{rejudge}': results,
    'GET /rejudges/{rejudge}/grades': results,
  };
}
