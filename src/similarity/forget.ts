import type { Queryable } from '../db/database.ts';
import { allOf, list, sql } from '../db/sql.ts';
import { type Comparison, readComparisons } from './store.ts';

/** Those of these assignments, and those to which one of them was added. */
export async function comparisonsWith(db: Queryable, assignmentIds: number[]): Promise<Comparison[]> {
  const all = await readComparisons(db, allOf([]));
  return all.filter(({ assignment, added }) => [assignment, ...added].some((id) => assignmentIds.includes(id)));
}

export async function forgetComparisonsWith(db: Queryable, assignmentId: number): Promise<void> {
  const ids = list((await comparisonsWith(db, [assignmentId])).map(({ id }) => id));
  await db.run(sql`DELETE FROM wq_comparisons WHERE id IN (${ids})`);
  await db.run(sql`DELETE FROM wq_similar_pairs WHERE comparison_id IN (${ids})`);
}

/** Takes submissions of these assignments out of the groups and lists that comparisons keep beside their pairs. */
export async function forgetCompared(db: Queryable, assignmentIds: number[], submissionIds: number[]): Promise<void> {
  const gone = new Set(submissionIds);
  const without = (ids: number[]): number[] => ids.filter((id) => !gone.has(id));
  for (const { id, madeAt, problems } of await comparisonsWith(db, assignmentIds)) {
    const left = problems.map((problem) => ({
      ...problem,
      groups: problem.groups.map(without),
      cut: without(problem.cut),
      unreadable: without(problem.unreadable),
    }));
    // A newer result may have been stored meanwhile.
    await db.run(
      sql`UPDATE wq_comparisons SET problems = ${JSON.stringify(left)} WHERE id = ${id} AND made_at = ${madeAt}`,
    );
  }
}
