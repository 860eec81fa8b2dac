import type { Queryable } from '../db/database.ts';
import { allOf, identifier, list, type Sql, sql } from '../db/sql.ts';
import { type Scope, submissionsIn, WHOLE_SITE } from '../grades/scope.ts';
import { type OwnColumns, searchConditions } from './search.ts';

/** Narrows submissions. All that is given must hold. */
export interface Filter {
  /**
   * Words, each of which must be a submission's id or part of its student, assignment, problem or language.
   * A word like `user:an` must match that field.
   */
  search?: string;
  assignment?: number;
  problem?: number;
  /** A username. */
  user?: string;
  submission?: number;
}

/** Conditions on `submissions s`, none for an empty filter. */
export async function conditionsOf(db: Queryable, filter: Filter, own: OwnColumns = {}): Promise<Sql[]> {
  const { search = '', assignment, problem, user, submission } = filter;
  const userIds =
    user === undefined ? undefined : await db.all<{ id: number }>(sql`SELECT id FROM users WHERE username = ${user}`);
  const ids = {
    assignment_id: assignment,
    problem_id: problem,
    id: submission,
    user_id: userIds && (userIds[0]?.id ?? -1),
  };
  const exact = Object.entries(ids).flatMap(([column, id]) =>
    id === undefined ? [] : [sql`s.${identifier(column)} IN (${list([id])})`],
  );
  return [...exact, ...(await searchConditions(db, search, own))];
}

export interface ItemFilter extends Filter {
  type?: 'judge' | 'rejudge';
}

/** The FROM and WHERE that select the matching rows of `queue_items`, or of a table like it, as `q`. */
export async function fromMatchingItems(
  db: Queryable,
  filter: ItemFilter,
  { verdict, joins, scope = WHOLE_SITE }: OwnColumns & { joins?: Sql; scope?: Scope } = {},
): Promise<(table: Sql) => Sql> {
  const conditions = await conditionsOf(db, filter, { type: sql`q.type`, verdict });
  // Without a join, the newest rows of a long table are read from the index alone.
  if (scope.assignments !== 'all') conditions.push(submissionsIn(scope));
  const join =
    conditions.length > 0 || joins ? sql`LEFT JOIN submissions s ON s.id = q.submission_id ${joins ?? sql``}` : sql``;
  const type = filter.type ? [sql`q.type = ${filter.type}`] : [];
  return (table) => sql`FROM ${table} q ${join} WHERE ${allOf([...conditions, ...type])}`;
}
