import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import type { HandGrade } from '../scoreboard/hand-grades.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { NotFound, UserError } from '../support/errors.ts';
import { modelsOf } from './models.ts';

export async function setHandGrade(db: Queryable, grade: HandGrade): Promise<void> {
  const { assignmentId, userId, problemId, points, comment } = grade;
  const { AssignmentProblem, transaction } = modelsOf(db);
  const link = await AssignmentProblem.findOne({ where: { assignmentId, problemId }, transaction });
  if (!link) throw new NotFound(`Assignment ${assignmentId} has no problem ${problemId}`);
  if (points > link.score)
    throw new UserError(
      `Problem ${problemId} is worth ${link.score} in this assignment; give at most that many points`,
    );
  await db.run(
    sql`REPLACE INTO wq_hand_grades (assignment_id, user_id, problem_id, points, comment)
    VALUES (${assignmentId}, ${userId}, ${problemId}, ${points}, ${comment})`,
  );
  await markScoreboardDue(db, assignmentId);
}

/** False if there was none. */
export async function removeHandGrade(
  db: Queryable,
  { assignmentId, userId, problemId }: Omit<HandGrade, 'points' | 'comment'>,
): Promise<boolean> {
  const count = await db.run(
    sql`DELETE FROM wq_hand_grades WHERE assignment_id = ${assignmentId} AND user_id = ${userId} AND problem_id = ${problemId}`,
  );
  if (count > 0) await markScoreboardDue(db, assignmentId);
  return count > 0;
}
