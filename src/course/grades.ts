import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { NEW_STATUS } from '../grades/status.ts';
import { loadLine, loadTerms } from '../scoreboard/load.ts';
import { percentOf, pointsOf, sumOfPoints } from '../scoreboard/points.ts';
import type { Scoreboards } from '../scoreboard/refresh.ts';
import type { BoardProblem, Cell } from '../scoreboard/standings.ts';
import { membersOf } from './assignments.ts';
import type { UserFields } from './models.ts';
import { modelsOf } from './models.ts';
import { roleIdOf, STUDENT_ROLE, staffIds } from './people.ts';

// A grade is what the scoreboard has in a cell. This file adds the students who have none, and works out no points itself.

/** The scoreboard's time penalty only ranks. */
const NO_TIME_PENALTY = 0;

/** One student's grade for one problem, and what it comes from. */
export interface Grade extends BoardProblem {
  points: number | null;
  final: { submission: number; points: number; beforePenalty: number; percentKept: number } | null;
  byHand: { points: number; comment: string } | null;
}

export interface GradeRow {
  username: string;
  name: string;
  class: string;
  /** For each problem. Null where nothing has a result. */
  points: (number | null)[];
  /** For each problem. */
  byHand: Grade['byHand'][];
  total: number;
  submissions: number;
  /** Submissions that have no result yet, so that the points may still change. */
  pending: number;
}

export interface Grades {
  problems: BoardProblem[];
  rows: GradeRow[];
}

export function gradeOf(problem: BoardProblem, cell: Cell | undefined): Grade {
  const { final, byHand } = cell ?? {};
  return {
    ...problem,
    // Without the sums, a negative zero would stay.
    points: cell ? cell.points + 0 : null,
    final: final
      ? {
          submission: final.id,
          points: pointsOf(final.score, final.coefficient, problem.score) + 0,
          beforePenalty: pointsOf(final.score, '100', problem.score),
          percentKept: percentOf(final.coefficient),
        }
      : null,
    byHand: byHand ? { points: byHand.points, comment: byHand.comment } : null,
  };
}

/** In the assignment's order, which the scoreboard does not keep to. */
async function problemsOf(db: Queryable, assignmentId: number): Promise<BoardProblem[]> {
  const { AssignmentProblem, transaction } = modelsOf(db);
  const links = await AssignmentProblem.findAll({ where: { assignmentId }, order: ['ordering'], transaction });
  return links.map(({ problemId, problemName, score }) => ({ id: problemId, name: problemName, score }));
}

export async function gradesOfUser(db: Queryable, assignmentId: number, userId: number): Promise<Grade[]> {
  const terms = await loadTerms(db, assignmentId, NO_TIME_PENALTY);
  const line = terms && (await loadLine(db, terms, userId));
  return (await problemsOf(db, assignmentId)).map((problem) => gradeOf(problem, line?.cells.get(problem.id)));
}

/**
 * A row for every student that the assignment is given to, and for any other student who submitted or has a grade.
 * Call it in a snapshot.
 */
export async function gradesOf(db: Queryable, scoreboards: Scoreboards, assignmentId: number): Promise<Grades> {
  const { User, transaction } = modelsOf(db);
  const problems = await problemsOf(db, assignmentId);
  const students = (await scoreboards.load(db, assignmentId))?.students;
  const counts = await db.all<{ userId: number; submissions: number; pending: number }>(
    sql`SELECT user_id AS userId, COUNT(*) AS submissions, COUNT(CASE WHEN LOWER(status) = ${NEW_STATUS} THEN 1 END) AS pending
    FROM submissions WHERE assignment_id = ${assignmentId} GROUP BY user_id`,
  );
  const countsOf = new Map(counts.map((row) => [row.userId, row]));
  const members = await membersOf(db, assignmentId);
  const studentRole = await roleIdOf(db, STUDENT_ROLE);
  const staff = await staffIds(db);
  const users = await User.findAll({
    attributes: ['id', 'username', 'displayName', 'roleId'],
    order: ['username'],
    raw: true,
    transaction,
  });
  const isListed = ({ id, roleId }: UserFields): boolean =>
    students?.has(id) || (roleId === studentRole && (members?.classesOf.has(id) ?? true));
  const rows = users
    .filter((user) => isListed(user) && !staff.includes(user.id))
    .map(({ id, username, displayName }) => {
      const cells = students?.get(id)?.line?.cells;
      const grades = problems.map((problem) => gradeOf(problem, cells?.get(problem.id)));
      const points = grades.map((grade) => grade.points);
      return {
        username,
        name: displayName ?? '',
        class: members?.classesOf.get(id)?.join(', ') ?? '',
        points,
        byHand: grades.map((grade) => grade.byHand),
        submissions: countsOf.get(id)?.submissions ?? 0,
        total: sumOfPoints(points),
        pending: countsOf.get(id)?.pending ?? 0,
      };
    });
  return { problems, rows };
}
