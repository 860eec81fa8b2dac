import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';
import { type Scope, submissionsIn, WHOLE_SITE } from '../grades/scope.ts';

export interface PausedProblem {
  id: number;
  name: string | null;
  waiting: number;
  students: number;
}

/** Joins `queue_items q` to its submission `s`, for the waiting items of paused problems `pp`. */
const fromPausedItems = ({ dialect: { joinInOrder } }: Queryable, scope: Scope): Sql =>
  sql`FROM wq_paused_problems pp ${joinInOrder} queue_items q ${joinInOrder} submissions s
  WHERE q.processid IS NULL AND s.id = q.submission_id AND s.problem_id = pp.problem_id AND ${submissionsIn(scope)}`;

/** For all daemons, and kept over restarts. */
export async function setProblemPaused(db: Queryable, id: number, isPaused: boolean): Promise<void> {
  await db.run(
    isPaused
      ? sql`REPLACE INTO wq_paused_problems (problem_id) VALUES (${id})`
      : sql`DELETE FROM wq_paused_problems WHERE problem_id = ${id}`,
  );
}

/** All of them. Only the items in `scope` are counted. */
export async function pausedProblems(db: Queryable, scope: Scope = WHOLE_SITE): Promise<PausedProblem[]> {
  const problems = await db.all<Pick<PausedProblem, 'id' | 'name'>>(
    sql`SELECT pp.problem_id AS id, p.name FROM wq_paused_problems pp LEFT JOIN problems p ON p.id = pp.problem_id ORDER BY 1`,
  );
  if (problems.length === 0) return [];
  const counts = await db.all<Omit<PausedProblem, 'name'>>(
    sql`SELECT pp.problem_id AS id, COUNT(*) AS waiting, COUNT(DISTINCT s.user_id) AS students ${fromPausedItems(db, scope)} GROUP BY pp.problem_id`,
  );
  return problems.map((problem) => ({
    waiting: 0,
    students: 0,
    ...counts.find(({ id }) => id === problem.id),
    ...problem,
  }));
}

/** The usernames of those who wait for a paused problem, the longest first. */
export async function whoWaits(db: Queryable, id: number, most: number, scope: Scope): Promise<string[]> {
  const rows = await db.all<{ username: string | null }>(
    sql`SELECT (SELECT username FROM users u WHERE u.id = s.user_id) AS username ${fromPausedItems(db, scope)} AND pp.problem_id = ${id}
    GROUP BY s.user_id ORDER BY MIN(q.id) LIMIT ${most}`,
  );
  return rows.flatMap(({ username }) => username ?? []);
}
