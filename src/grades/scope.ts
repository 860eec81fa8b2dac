import type { Queryable } from '../db/database.ts';
import { ERRNO, errnoOf } from '../db/errors.ts';
import { allOf, list, type Sql, sql } from '../db/sql.ts';
import { PRACTICE_ASSIGNMENT } from '../scoreboard/refresh.ts';

export type Ids = 'all' | number[];

/** The part of the site that somebody may read, or may change. control/policy.ts decides whose it is. */
export interface Scope {
  assignments: Ids;
  problems: Ids;
  /** The one assignment to which the caller has asked to keep. */
  within?: number;
}

export const WHOLE_SITE: Scope = { assignments: 'all', problems: 'all' };
export const NO_SCOPE: Scope = { assignments: [], problems: [] };

export const includes = (ids: Ids, id: number): boolean => ids === 'all' || ids.includes(id);
export const isIn = (column: Sql, ids: Ids): Sql => (ids === 'all' ? allOf([]) : sql`${column} IN (${list(ids)})`);
/** A condition on `submissions s`. */
export const submissionsIn = ({ assignments }: Scope): Sql => isIn(sql`s.assignment_id`, assignments);
/** A condition on a column that holds a submission's id. */
export function isOfSubmissionIn(column: Sql, scope: Scope): Sql {
  if (scope.assignments === 'all') return allOf([]);
  return sql`${column} IN (SELECT s.id FROM submissions s WHERE ${submissionsIn(scope)})`;
}

/** For what is counted over all classes, like the queue, unless the caller has asked for one assignment. */
export const askedPartOf = ({ within }: Scope): Scope =>
  within === undefined ? WHOLE_SITE : { ...WHOLE_SITE, assignments: [within] };

async function idsOf(db: Queryable, statement: Sql): Promise<number[]> {
  return (await db.all<{ id: number }>(statement)).map(({ id }) => id);
}

/** An old Wecode's problems have no owner, and cannot be opened for practice. */
function noneIfOld(error: unknown): number[] {
  if (errnoOf(error) === ERRNO.unknownColumn) return [];
  throw error;
}

/** The assignments that a user made, or that are given to one of their classes. The practice area is nobody's. */
export async function assignmentsOf(db: Queryable, userId: number): Promise<number[]> {
  const ids = await idsOf(
    db,
    sql`SELECT id FROM assignments WHERE user_id = ${userId}
    UNION SELECT a.assignment_id FROM assignment_lop a JOIN lop_user m ON m.lop_id = a.lop_id WHERE m.user_id = ${userId}`,
  );
  return ids.filter((id) => id !== PRACTICE_ASSIGNMENT);
}

export function problemsMadeBy(db: Queryable, userId: number): Promise<number[]> {
  return idsOf(db, sql`SELECT id FROM problems WHERE user_id = ${userId}`).catch(noneIfOld);
}

export function practiceProblems(db: Queryable): Promise<number[]> {
  return idsOf(
    db,
    sql`SELECT id FROM problems WHERE allow_practice = 1
    UNION SELECT problem_id FROM assignment_problem WHERE assignment_id = ${PRACTICE_ASSIGNMENT}`,
  ).catch(noneIfOld);
}

/** The problems that these assignments have. */
export function problemsIn(db: Queryable, assignments: number[]): Promise<number[]> {
  return idsOf(
    db,
    sql`SELECT DISTINCT problem_id AS id FROM assignment_problem WHERE assignment_id IN (${list(assignments)})`,
  );
}

/** The problems that these assignments have, and no other. Wecode leaves the links of a deleted assignment behind. */
export function problemsOnlyIn(db: Queryable, assignments: number[]): Promise<number[]> {
  return idsOf(
    db,
    sql`SELECT l.problem_id AS id FROM assignment_problem l JOIN assignments a ON a.id = l.assignment_id
    WHERE a.id <> ${PRACTICE_ASSIGNMENT} GROUP BY l.problem_id
    HAVING COUNT(CASE WHEN a.id IN (${list(assignments)}) THEN 1 END) = COUNT(*)`,
  );
}
