import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { type Ids, isIn } from '../grades/scope.ts';
import { sumOfPoints } from '../scoreboard/points.ts';
import { PRACTICE_ASSIGNMENT, type Scoreboards } from '../scoreboard/refresh.ts';
import { UserError } from '../support/errors.ts';
import { groupBy } from '../support/group-by.ts';
import { membersOf } from './assignments.ts';
import { type GradeRow, gradesOf } from './grades.ts';

const MOST_ASSIGNMENTS = 200;

export interface GradebookColumn {
  id: number;
  name: string;
  score: number;
  pending: number;
}

export interface GradebookRow {
  username: string;
  name: string;
  email: string;
  class: string;
  /** For each assignment. Null if it is not given to the student, or has not begun. */
  points: (number | null)[];
  total: number;
}

/** By deadline. A class has the assignments that are given to it or to everybody. */
export async function assignmentsOfGradebook(
  db: Queryable,
  ids: Ids,
  classId: number | undefined,
): Promise<{ id: number; name: string; starts: string }[]> {
  const links = sql`SELECT 1 FROM assignment_lop l WHERE l.assignment_id = a.id`;
  const ofClass =
    classId === undefined ? sql`` : sql`AND (NOT EXISTS (${links}) OR EXISTS (${links} AND l.lop_id = ${classId}))`;
  const assignments = await db.all<{ id: number; name: string; starts: string }>(
    sql`SELECT a.id, a.name, a.start_time AS starts FROM assignments a
    WHERE a.id <> ${PRACTICE_ASSIGNMENT} AND ${isIn(sql`a.id`, ids)} ${ofClass} ORDER BY a.finish_time, a.id`,
  );
  if (assignments.length > MOST_ASSIGNMENTS)
    throw new UserError(
      `A gradebook holds up to ${MOST_ASSIGNMENTS} assignments, and there are ${assignments.length}; name a class or an assignment`,
    );
  return assignments;
}

/** By username: the names of the user's classes, or of that one class. */
async function readClasses(db: Queryable, classId: number | undefined): Promise<Map<string, string[]>> {
  const rows = await db.all<{ username: string; name: string }>(
    sql`SELECT u.username, c.name FROM lop_user m JOIN lops c ON c.id = m.lop_id JOIN users u ON u.id = m.user_id
    ${classId === undefined ? sql`` : sql`WHERE c.id = ${classId}`} ORDER BY c.id`,
  );
  return new Map(
    groupBy(rows, (row) => row.username).map(([username, own]) => [username, own.map(({ name }) => name)]),
  );
}

const hasWork = ({ points }: GradeRow): boolean => points.some((each) => each !== null);

/** Each student's total in each of these assignments, as `gradesOf` has it. Call it in a snapshot. */
export async function gradebookOf(
  db: Queryable,
  scoreboards: Scoreboards,
  assignmentIds: Ids,
  classId: number | undefined,
): Promise<{ assignments: GradebookColumn[]; rows: GradebookRow[] }> {
  const classes = await readClasses(db, classId);
  const now = await db.now();
  const assignments: GradebookColumn[] = [];
  const cells: { username: string; classes: string[]; assignment: number; points: number | null }[] = [];
  for (const { id, name, starts } of await assignmentsOfGradebook(db, assignmentIds, classId)) {
    const grades = await gradesOf(db, scoreboards, id);
    const rows = grades.rows.filter(({ username }) => classId === undefined || classes.has(username));
    const members = await membersOf(db, id);
    const hasBegun = (parseWecodeTime(starts) ?? 0) <= now;
    for (const row of rows)
      cells.push({
        username: row.username,
        classes: members?.names ?? [],
        assignment: id,
        points: hasBegun || hasWork(row) ? row.total : null,
      });
    assignments.push({
      id,
      name,
      score: sumOfPoints(grades.problems.map(({ score }) => score)),
      pending: rows.reduce((sum, { pending }) => sum + pending, 0),
    });
  }
  const cellsOf = new Map(groupBy(cells, ({ username }) => username));
  const users = await db.all<{ username: string; name: string; email: string }>(
    sql`SELECT username, COALESCE(display_name, '') AS name, email FROM users ORDER BY username`,
  );
  const rows = users.flatMap((user) => {
    const own = cellsOf.get(user.username);
    if (!own) return [];
    const points = assignments.map(({ id }) => own.find(({ assignment }) => assignment === id)?.points ?? null);
    const enrolled = classes.get(user.username) ?? [];
    // Where it can be told, a student's classes of other courses are left out.
    const graded = enrolled.filter((name) => own.some((cell) => cell.classes.includes(name)));
    return { ...user, class: (graded.length > 0 ? graded : enrolled).join(', '), points, total: sumOfPoints(points) };
  });
  return { assignments, rows };
}
