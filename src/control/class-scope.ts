import type { Roles } from '../auth/user.ts';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { HttpError } from '../router/reply.ts';
import { PRACTICE_ASSIGNMENT } from '../scoreboard/refresh.ts';
import { type Me, PERMISSION } from './protocol/common.ts';

/** Whose sources, logs and results somebody may read, beside their own. */
export interface Reader {
  id: number | undefined;
  scope: 'all' | 'classes' | 'none';
}

/** Wecode shows these only their own classes. */
const TEACHING_ROLES = ['head_instructor', 'instructor'];

export const OTHER_CLASS =
  "This submission is another class's. To read its result, log and source, ask an admin for that class or for the viewer role.";

export function readerOf(me: Me, roles: Roles): Reader {
  const viewing = me.roles.filter((role) => roles[role]?.includes(PERMISSION.view));
  const isForAll = viewing.some((role) => !TEACHING_ROLES.includes(role));
  return { id: me.id, scope: isForAll ? 'all' : viewing.length > 0 ? 'classes' : 'none' };
}

/** Wecode's rule: they made the assignment, it belongs to one of their classes, or it is the practice area. */
export async function mayRead(
  db: Queryable,
  { id = -1, scope }: Reader,
  { userId, assignmentId }: { userId?: number; assignmentId: number },
): Promise<boolean> {
  if (scope === 'all' || userId === id) return true;
  if (scope === 'none') return false;
  if (assignmentId === PRACTICE_ASSIGNMENT) return true;
  const link = await db.first(
    sql`SELECT 1 FROM assignments WHERE id = ${assignmentId} AND user_id = ${id}
     UNION ALL SELECT 1 FROM assignment_lop a JOIN lop_user m ON m.lop_id = a.lop_id
     WHERE a.assignment_id = ${assignmentId} AND m.user_id = ${id}`,
  );
  return link !== undefined;
}

const NOT_YOUR_PROBLEM =
  "This problem is another class's. To read its tests, ask an admin for that class or for the viewer role.";

/** A problem's tests are for those who may read the submissions of an assignment that has it. */
async function mayReadProblem(db: Queryable, reader: Reader, id: number): Promise<boolean> {
  if (reader.scope === 'all') return true;
  const uses = await db.all<{ assignmentId: number }>(
    sql`SELECT assignment_id AS assignmentId FROM assignment_problem WHERE problem_id = ${id}
    UNION SELECT ${PRACTICE_ASSIGNMENT} FROM problems WHERE id = ${id} AND (allow_practice = 1 OR user_id = ${reader.id ?? -1})`,
  );
  for (const use of uses) if (await mayRead(db, reader, use)) return true;
  return false;
}

export async function requireOwnProblem(db: Queryable, id: number, reader: Reader): Promise<void> {
  if (!(await db.first(sql`SELECT 1 FROM problems WHERE id = ${id}`)))
    throw new HttpError(404, `There is no problem ${id}`);
  if (!(await mayReadProblem(db, reader, id))) throw new HttpError(403, NOT_YOUR_PROBLEM);
}
