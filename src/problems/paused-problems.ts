import type { Sql } from '../db/database.ts';

export interface PausedProblem {
  id: number;
  name: string | null;
  waiting: number;
  students: number;
}

/** Joins `queue_items q` to its submission `s`, for the waiting items of paused problems `pp`. */
const fromPausedItems = ({ dialect: { joinInOrder } }: Sql): string =>
  `FROM wq_paused_problems pp ${joinInOrder} queue_items q ${joinInOrder} submissions s
  WHERE q.processid IS NULL AND s.id = q.submission_id AND s.problem_id = pp.problem_id`;

/** For all daemons, and kept over restarts. */
export async function setProblemPaused(sql: Sql, id: number, isPaused: boolean): Promise<void> {
  await sql.run(
    isPaused
      ? 'REPLACE INTO wq_paused_problems (problem_id) VALUES ($id)'
      : 'DELETE FROM wq_paused_problems WHERE problem_id = $id',
    { id },
  );
}

export async function pausedProblems(sql: Sql): Promise<PausedProblem[]> {
  const problems = await sql.all<Pick<PausedProblem, 'id' | 'name'>>(
    'SELECT pp.problem_id AS id, p.name FROM wq_paused_problems pp LEFT JOIN problems p ON p.id = pp.problem_id ORDER BY 1',
  );
  if (problems.length === 0) return [];
  const counts = await sql.all<Omit<PausedProblem, 'name'>>(
    `SELECT pp.problem_id AS id, COUNT(*) AS waiting, COUNT(DISTINCT s.user_id) AS students ${fromPausedItems(sql)} GROUP BY pp.problem_id`,
  );
  return problems.map((problem) => ({
    waiting: 0,
    students: 0,
    ...counts.find(({ id }) => id === problem.id),
    ...problem,
  }));
}

/** The usernames of those who wait for a paused problem, the longest first. */
export async function whoWaits(sql: Sql, id: number, most: number): Promise<string[]> {
  const rows = await sql.all<{ username: string | null }>(
    `SELECT (SELECT username FROM users u WHERE u.id = s.user_id) AS username ${fromPausedItems(sql)} AND pp.problem_id = $id
    GROUP BY s.user_id ORDER BY MIN(q.id) LIMIT ${most}`,
    { id },
  );
  return rows.flatMap(({ username }) => username ?? []);
}
