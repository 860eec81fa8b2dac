import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { NEW_STATUS } from '../grades/status.ts';
import { pointsOf } from '../scoreboard/points.ts';
import { groupBy } from '../support/group-by.ts';
import { membersOf } from './assignments.ts';
import type { UserFields } from './models.ts';
import { modelsOf } from './models.ts';
import { roleIdOf, STUDENT_ROLE, staffIds } from './people.ts';

export interface GradeRow {
  username: string;
  name: string;
  class: string;
  /** For each problem. Null where nothing has a result. */
  points: (number | null)[];
  total: number;
  submissions: number;
  /** Submissions that have no result yet, so that the points may still change. */
  pending: number;
}

export interface Grades {
  problems: { id: number; name: string; score: number }[];
  rows: GradeRow[];
}

/** A row for every student that the assignment is given to and for any other student who submitted, or for one user alone. */
export async function gradesOf(db: Queryable, assignmentId: number, onlyUserId?: number): Promise<Grades> {
  const { AssignmentProblem, User, transaction } = modelsOf(db);
  const links = await AssignmentProblem.findAll({ where: { assignmentId }, order: ['ordering'], transaction });
  const problems = links.map(({ problemId, problemName, score }) => ({ id: problemId, name: problemName, score }));
  const from = sql`FROM submissions
    WHERE assignment_id = ${assignmentId} ${onlyUserId === undefined ? sql`` : sql`AND user_id = ${onlyUserId}`}`;
  const counts = await db.all<{ userId: number; submissions: number; pending: number }>(
    sql`SELECT user_id AS userId, COUNT(*) AS submissions, COUNT(CASE WHEN LOWER(status) = ${NEW_STATUS} THEN 1 END) AS pending
    ${from} GROUP BY user_id`,
  );
  const countsOf = new Map(counts.map((row) => [row.userId, row]));
  const finals = await db.all<{ userId: number; problemId: number; score: number; coefficient: string }>(
    sql`SELECT user_id AS userId, problem_id AS problemId, pre_score AS score, coefficient ${from} AND is_final <> 0 ORDER BY id`,
  );
  const finalsOf = new Map(groupBy(finals, ({ userId }) => userId));
  const [members, studentRole] =
    onlyUserId === undefined ? [await membersOf(db, assignmentId), await roleIdOf(db, STUDENT_ROLE)] : [];
  const users = await User.findAll({
    where: onlyUserId === undefined ? {} : { id: onlyUserId },
    attributes: ['id', 'username', 'displayName', 'roleId'],
    order: ['username'],
    raw: true,
    transaction,
  });
  const staff = onlyUserId === undefined ? await staffIds(db) : [];
  const isListed = ({ id, roleId }: UserFields): boolean =>
    id === onlyUserId || countsOf.has(id) || (roleId === studentRole && (members?.classOf.has(id) ?? true));
  const rows = users
    .filter((user) => isListed(user) && !staff.includes(user.id))
    .map(({ id, username, displayName }) => {
      // Of two finals, the later counts.
      const own = new Map(finalsOf.get(id)?.map((final) => [final.problemId, final]));
      const points = problems.map((problem) => {
        const final = own.get(problem.id);
        return final ? pointsOf(final.score, final.coefficient, problem.score) || 0 : null;
      });
      return {
        username,
        name: displayName ?? '',
        class: members?.classOf.get(id) ?? '',
        points,
        submissions: countsOf.get(id)?.submissions ?? 0,
        total: points.reduce((sum: number, each) => sum + (each ?? 0), 0),
        pending: countsOf.get(id)?.pending ?? 0,
      };
    });
  return { problems, rows };
}
