import { inChunks, type Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { FULL_SCORE } from '../judge/types.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import type { BoardData } from './standings.ts';
import { type BoardProblem, type BoardUser, type Final, type Standings, standingsOf, type Tally } from './standings.ts';

async function loadUsers(db: Queryable, assignmentId: number, userIds: number[]): Promise<BoardUser[]> {
  const users: Omit<BoardUser, 'className'>[] = [];
  for (const ids of inChunks(userIds))
    users.push(
      ...(await db.all<Omit<BoardUser, 'className'>>(
        sql`SELECT id, username, COALESCE(display_name, '') AS displayName FROM users WHERE id IN (${list(ids)})`,
      )),
    );
  const members = await db.all<{ userId: number; name: string }>(
    sql`SELECT m.user_id AS userId, c.name FROM assignment_lop a
     JOIN lops c ON c.id = a.lop_id JOIN lop_user m ON m.lop_id = c.id
     WHERE a.assignment_id = ${assignmentId} ORDER BY a.id`,
  );
  // Of a user's several classes, the one linked last wins.
  const classes = new Map(members.map(({ userId, name }) => [userId, name]));
  return users.map((user) => ({ ...user, className: classes.get(user.id) }));
}

const ROWS_A_PAGE = 2000;

type Row = Omit<Final, 'submittedAt'> & { id: number; isFinal: number; created: string | null };

/** A page at a time, since one large result would block the event loop. */
async function loadSubmissions(
  db: Queryable,
  assignmentId: number,
  startsAt: number,
): Promise<Pick<BoardData, 'finals' | 'tallies'>> {
  const [finals, tallies, yieldIfDue] = [[] as Final[], new Map<string, Tally>(), timeSlicer()];
  for (let after = -1; ; await yieldIfDue()) {
    const rows = await db.all<Row>(
      sql`SELECT id, user_id AS userId, problem_id AS problemId, pre_score AS score, is_final AS isFinal,
         CASE WHEN is_final = 1 THEN coefficient END AS coefficient, CASE WHEN is_final = 1 THEN created_at END AS created
       FROM submissions WHERE assignment_id = ${assignmentId} AND id > ${after} ORDER BY id LIMIT ${ROWS_A_PAGE}`,
    );
    for (const { id, userId, problemId, score, isFinal, coefficient, created } of rows) {
      const key = `${userId} ${problemId}`;
      const tally = tallies.get(key) ?? { userId, problemId, tries: 0, fullScores: 0 };
      tally.tries++;
      tally.fullScores += Number(score === FULL_SCORE);
      tallies.set(key, tally);
      if (isFinal === 1)
        finals.push({ userId, problemId, score, coefficient, submittedAt: parseWecodeTime(created) ?? startsAt });
      after = id;
    }
    if (rows.length < ROWS_A_PAGE) return { finals, tallies: [...tallies.values()] };
  }
}

/** Undefined if there is no such assignment. Whatever it reads must also be in checksum.ts. */
export async function loadStandings(
  db: Queryable,
  assignmentId: number,
  submitPenaltySeconds: number,
): Promise<Standings | undefined> {
  const assignment = await db.first<{ starts: string; ends: string }>(
    sql`SELECT start_time AS starts, finish_time AS ends FROM assignments WHERE id = ${assignmentId}`,
  );
  if (!assignment) return undefined;
  const startsAt = parseWecodeTime(assignment.starts) ?? 0;
  const problems = await db.all<BoardProblem>(
    sql`SELECT a.problem_id AS id, a.problem_name AS name, a.score FROM assignment_problem a
     JOIN problems p ON p.id = a.problem_id WHERE a.assignment_id = ${assignmentId} ORDER BY a.id`,
  );
  const { finals, tallies } = await loadSubmissions(db, assignmentId, startsAt);
  return standingsOf({
    assignmentId,
    startsAt,
    endsAt: parseWecodeTime(assignment.ends) ?? Number.POSITIVE_INFINITY,
    submitPenaltySeconds,
    problems,
    users: await loadUsers(db, assignmentId, [...new Set(finals.map((final) => final.userId))]),
    finals,
    tallies,
  });
}
