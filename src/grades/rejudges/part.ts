import type { Queryable } from '../../db/database.ts';
import { allOf, list, type Sql, sql } from '../../db/sql.ts';
import { NotFound } from '../../support/errors.ts';
import { isOfSubmissionIn, type Scope, WHOLE_SITE } from '../scope.ts';

/** Which results of a rejudge are applied or undone. All that is given must hold, so `{}` is the whole. */
export interface Part {
  scope?: Scope;
  submissions?: number[];
  /** Leaves out the scores that fall. */
  rising?: boolean;
}

export const isWhole = ({ scope = WHOLE_SITE, submissions, rising }: Part): boolean =>
  scope.assignments === 'all' && !submissions && !rising;

/** A condition on `wq_rejudge_entries`. Without `rising` it also fits a table of items. */
export function isInPart({ scope = WHOLE_SITE, submissions, rising }: Part): Sql {
  return allOf([
    isOfSubmissionIn(sql`submission_id`, scope),
    ...(submissions ? [sql`submission_id IN (${list(submissions)})`] : []),
    ...(rising ? [sql`after_score >= before_score`] : []),
  ]);
}

/** A mistyped id must not leave a student's grade as it was without a word. */
export async function requireEntries(db: Queryable, rejudgeId: number, { scope, submissions }: Part): Promise<void> {
  if (!submissions) return;
  const rows = await db.all<{ id: number }>(
    sql`SELECT submission_id AS id FROM wq_rejudge_entries WHERE rejudge_id = ${rejudgeId} AND ${isInPart({ scope, submissions })}`,
  );
  const found = new Set(rows.map(({ id }) => id));
  const missing = submissions.find((id) => !found.has(id));
  if (missing === undefined) return;
  throw new NotFound(
    `Rejudge ${rejudgeId} has no submission ${missing}; "wecode rejudge show ${rejudgeId}" lists them`,
  );
}
