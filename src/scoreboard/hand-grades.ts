import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';

/** Points that staff have given a student for a problem. They count in place of the final's, with no late penalty. */
export interface HandGrade {
  assignmentId: number;
  userId: number;
  problemId: number;
  points: number;
  comment: string;
}

export function readHandGrades(db: Queryable, where: Sql): Promise<HandGrade[]> {
  return db.all(
    sql`SELECT assignment_id AS assignmentId, user_id AS userId, problem_id AS problemId, points, comment
    FROM wq_hand_grades WHERE ${where}`,
  );
}
