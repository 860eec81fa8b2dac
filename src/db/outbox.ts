import type { Queryable } from './database.ts';
import { type Sql, sql } from './sql.ts';

// How an event is stored with its cause. Each statement here inserts nothing unless a job listens.

export const EVENT_TABLES = ['wq_listeners', 'wq_outbox', 'wq_grades_due', 'wq_announced_grades', 'wq_announced_sums'];

/** Conditions on a row `l` of wq_listeners. */
const HEARS_RESULTS = sql`l.events LIKE '%submission.judged%'`;
export const HEARS_GRADES = sql`l.events LIKE '%grade.changed%'`;

const GRADES_ARE_HEARD = sql`EXISTS (SELECT 1 FROM wq_listeners l WHERE ${HEARS_GRADES})`;

export async function areGradesHeard(db: Queryable): Promise<boolean> {
  return (await db.first(sql`SELECT 1 FROM wq_listeners l WHERE ${HEARS_GRADES} LIMIT 1`)) !== undefined;
}

/** Stores `submission.judged` for these submissions, and for each listener `l` that `to` holds for. */
export function storeJudgedEvents(db: Queryable, submissionIds: Sql, to: Sql = HEARS_RESULTS): Promise<void> {
  const { joinInOrder } = db.dialect;
  // The listeners come first, so that without any, nothing else is read.
  return db.defer(
    sql`INSERT INTO wq_outbox (listener_id, assignment_id, problem_id, username, submission_id)
    SELECT l.id, s.assignment_id, s.problem_id, u.username, s.id
    FROM wq_listeners l ${joinInOrder} submissions s ${joinInOrder} users u ON u.id = s.user_id
    WHERE ${to} AND s.id IN (${submissionIds}) ORDER BY s.id, l.id`,
  );
}

/** Has the assignment's points compared with those announced. The `cell` gets an event even if they are the same. */
export function markGradesDue(
  db: Queryable,
  assignmentId: number,
  cell?: { userId: number; problemId: number },
): Promise<void> {
  return db.defer(
    sql`INSERT INTO wq_grades_due (assignment_id, user_id, problem_id)
    SELECT ${assignmentId}, ${cell?.userId ?? null}, ${cell?.problemId ?? null} FROM (SELECT 1) one WHERE ${GRADES_ARE_HEARD}`,
  );
}

/** Also those that have been deleted since their points were announced. The practice area gives no points. */
export const GRADED_ASSIGNMENTS = sql`SELECT id FROM assignments WHERE id <> 0
  UNION SELECT assignment_id FROM wq_announced_sums`;

export function markAllGradesDue(db: Queryable): Promise<void> {
  return db.defer(
    sql`INSERT INTO wq_grades_due (assignment_id) SELECT id FROM (${GRADED_ASSIGNMENTS}) graded WHERE ${GRADES_ARE_HEARD}`,
  );
}
