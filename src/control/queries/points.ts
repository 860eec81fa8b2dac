import type { Queryable } from '../../db/database.ts';
import { readDeadlines } from '../../db/deadlines.ts';
import { list, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { pointsOf } from '../../scoreboard/points.ts';
import { PRACTICE_ASSIGNMENT } from '../../scoreboard/refresh.ts';
import { groupBy } from '../../support/group-by.ts';
import type { Points } from '../api/submissions.ts';

interface Row {
  id: number;
  score: number;
  coefficient: string;
  created: string | null;
  ends: string | null;
  assignmentId: number;
  userId: number;
  most: number;
  handPoints: number | null;
  comment: string;
}

function pointsOfRow(
  { score, coefficient, created, most, handPoints, comment }: Row,
  dueAt: number | undefined,
): Points {
  const sentAt = parseWecodeTime(created);
  return {
    // Without the sum, a negative zero would stay.
    earned: pointsOf(score, coefficient, most) + 0,
    beforePenalty: pointsOf(score, '100', most),
    most,
    percentKept: Number.isNaN(Number(coefficient)) ? null : Number(coefficient),
    lateMs: sentAt === undefined || dueAt === undefined ? 0 : Math.max(0, sentAt - dueAt),
    byHand: handPoints === null ? null : { points: handPoints, comment },
  };
}

/** By submission, as the scoreboard counts them. One has none while it is pending, or if its problem gives none. */
export async function readPoints(db: Queryable, submissionIds: number[]): Promise<Map<number, Points>> {
  // Of two links to one problem, the later comes last and wins.
  const rows = await db.all<Row>(
    sql`SELECT s.id, s.pre_score AS score, s.coefficient, s.created_at AS created, a.finish_time AS ends,
      a.id AS assignmentId, s.user_id AS userId, l.score AS most, h.points AS handPoints, h.comment
    FROM submissions s JOIN assignments a ON a.id = s.assignment_id
    JOIN assignment_problem l ON l.assignment_id = a.id AND l.problem_id = s.problem_id
    LEFT JOIN wq_hand_grades h ON h.assignment_id = a.id AND h.user_id = s.user_id AND h.problem_id = s.problem_id
    WHERE s.id IN (${list(submissionIds)}) AND a.id <> ${PRACTICE_ASSIGNMENT} AND LOWER(s.status) <> 'pending' ORDER BY l.id`,
  );
  const points = new Map<number, Points>();
  for (const [assignmentId, own] of groupBy(rows, (row) => row.assignmentId)) {
    const endsAt = parseWecodeTime(own[0]?.ends ?? null);
    const deadlines = await readDeadlines(db, assignmentId, endsAt ?? 0);
    for (const row of own) points.set(row.id, pointsOfRow(row, deadlines.get(row.userId) ?? endsAt));
  }
  return points;
}
