import { idList, type Sql } from '../db/database.ts';
import { parseWecodeTime } from '../db/time.ts';
import { FULL_SCORE } from '../judge/types.ts';
import { type BoardProblem, type BoardUser, type Final, type Standings, standingsOf, type Tally } from './standings.ts';

async function loadUsers(sql: Sql, assignmentId: number, userIds: number[]): Promise<BoardUser[]> {
  const users = await sql.all<Omit<BoardUser, 'className'>>(
    `SELECT id, username, COALESCE(display_name, '') AS displayName FROM users WHERE id IN (${idList(userIds)})`,
  );
  const members = await sql.all<{ userId: number; name: string }>(
    `SELECT m.user_id AS userId, c.name FROM assignment_lop a
     JOIN lops c ON c.id = a.lop_id JOIN lop_user m ON m.lop_id = c.id
     WHERE a.assignment_id = $assignmentId ORDER BY a.id`,
    { assignmentId },
  );
  // Of a user's several classes, the one linked last wins.
  const classes = new Map(members.map(({ userId, name }) => [userId, name]));
  return users.map((user) => ({ ...user, className: classes.get(user.id) }));
}

/** Undefined if there is no such assignment. */
export async function loadStandings(
  sql: Sql,
  assignmentId: number,
  submitPenaltySeconds: number,
): Promise<Standings | undefined> {
  const bind = { assignmentId };
  const assignment = await sql.first<{ starts: string; ends: string }>(
    'SELECT start_time AS starts, finish_time AS ends FROM assignments WHERE id = $assignmentId',
    bind,
  );
  if (!assignment) return undefined;
  const startsAt = parseWecodeTime(assignment.starts) ?? 0;
  const problems = await sql.all<BoardProblem>(
    `SELECT a.problem_id AS id, a.problem_name AS name, a.score FROM assignment_problem a
     JOIN problems p ON p.id = a.problem_id WHERE a.assignment_id = $assignmentId ORDER BY a.id`,
    bind,
  );
  const finals = await sql.all<Omit<Final, 'submittedAt'> & { created: string | null }>(
    `SELECT user_id AS userId, problem_id AS problemId, pre_score AS score, coefficient, created_at AS created
     FROM submissions WHERE assignment_id = $assignmentId AND is_final = 1 ORDER BY id`,
    bind,
  );
  const tallies = await sql.all<Tally>(
    `SELECT user_id AS userId, problem_id AS problemId, COUNT(*) AS tries, SUM(pre_score = ${FULL_SCORE}) AS fullScores
     FROM submissions WHERE assignment_id = $assignmentId GROUP BY user_id, problem_id`,
    bind,
  );
  return standingsOf({
    assignmentId,
    startsAt,
    endsAt: parseWecodeTime(assignment.ends) ?? Number.POSITIVE_INFINITY,
    submitPenaltySeconds,
    problems,
    users: await loadUsers(sql, assignmentId, [...new Set(finals.map((final) => final.userId))]),
    finals: finals.map((final) => ({ ...final, submittedAt: parseWecodeTime(final.created) ?? startsAt })),
    tallies,
  });
}
