import type { Queryable } from './database.ts';
import { type Sql, sql } from './sql.ts';
import { toWecodeTime } from './time.ts';

// A class's deadline takes the place of the assignment's for its members, and of several the latest counts.
// A student's extension then counts if it is later still.

/** By user id, the deadlines of those whose class has one or who have an extension. `endsAt` is the assignment's own. */
export async function readDeadlines(db: Queryable, assignmentId: number, endsAt: number): Promise<Map<number, number>> {
  const rows = await db.all<{ userId: number; endsAt: number; isExtension: number }>(
    sql`SELECT m.user_id AS userId, d.ends_at AS endsAt, 0 AS isExtension
    FROM wq_class_deadlines d JOIN lop_user m ON m.lop_id = d.lop_id WHERE d.assignment_id = ${assignmentId}
    UNION ALL SELECT user_id, ends_at, 1 FROM wq_extensions WHERE assignment_id = ${assignmentId}
    ORDER BY isExtension`,
  );
  const deadlines = new Map<number, number>();
  for (const row of rows) {
    const earlier = deadlines.get(row.userId) ?? (row.isExtension ? endsAt : 0);
    deadlines.set(row.userId, Math.max(earlier, row.endsAt));
  }
  return deadlines;
}

/** Selects the ids of the assignments that end after this time for anybody. */
export const assignmentsEndingAfter = (time: number): Sql =>
  sql`SELECT id FROM assignments WHERE finish_time > ${toWecodeTime(time)}
    OR id IN (SELECT assignment_id FROM wq_class_deadlines WHERE ends_at > ${time})
    OR id IN (SELECT assignment_id FROM wq_extensions WHERE ends_at > ${time})`;
