import { type Assignment, membersOf } from '../../course/assignments.ts';
import { classDeadlinesOf } from '../../course/class-deadlines.ts';
import { describeLateness, readLateRule } from '../../course/late-rule.ts';
import { modelsOf } from '../../course/models.ts';
import type { Queryable } from '../../db/database.ts';
import { readDeadlines } from '../../db/deadlines.ts';
import { sql } from '../../db/sql.ts';
import type { Scope } from '../../grades/scope.ts';
import type { AssignmentDetail } from '../api/assignments.ts';

/** Undefined unless the caller keeps to one assignment. */
export async function chosenAssignment(
  db: Queryable,
  { within }: Scope,
): Promise<{ assignment: string; assignmentId: number } | undefined> {
  if (within === undefined) return undefined;
  return db.first(sql`SELECT name AS assignment, id AS assignmentId FROM assignments WHERE id = ${within}`);
}

export async function viewAssignment(
  db: Queryable,
  assignment: Assignment,
  timeZone: string,
): Promise<AssignmentDetail> {
  const { AssignmentProblem, Extension, User, transaction } = modelsOf(db);
  const { id, name, startTime, finishTime, open, lateRule, extraTime } = assignment;
  const problems = await AssignmentProblem.findAll({ where: { assignmentId: id }, order: ['ordering'], transaction });
  const extensions = await Extension.findAll({ where: { assignmentId: id }, transaction });
  const users = await User.findAll({ where: { id: extensions.map(({ userId }) => userId) }, transaction });
  const deadlines = await readDeadlines(db, id, finishTime);
  return {
    id,
    name,
    timeZone,
    startsAt: startTime,
    endsAt: finishTime,
    isOpen: open === 1,
    late: describeLateness(readLateRule(lateRule), extraTime),
    classes: (await membersOf(db, id))?.names ?? [],
    problems: problems.map(({ problemId, problemName, score }) => ({ id: problemId, name: problemName, score })),
    deadlines: await classDeadlinesOf(db, id),
    extensions: extensions
      .filter(({ userId, endsAt }) => endsAt === deadlines.get(userId))
      .map(({ userId, endsAt }) => ({
        username: users.find((user) => user.id === userId)?.username ?? '',
        endsAt,
      })),
  };
}
