import type { Queryable } from '../../db/database.ts';
import { allOf, type Sql, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { conditionsOf, type Filter } from '../../submissions/filter.ts';
import type { Page } from '../api/common.ts';
import type { SubmissionView } from '../api/submissions.ts';
import type { Searched } from './page.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, ABOUT_SORTS, countRows, limitOf, orderOf } from './page.ts';
import { readPoints } from './points.ts';

const SORTS = { ...ABOUT_SORTS, score: sql`s.pre_score`, verdict: sql`r.verdict` };

/** Newest first. `also` is a further condition on `submissions s`. */
export async function listSubmissions(
  db: Queryable,
  { offset, limit, sort, ...filter }: Filter & Searched,
  also: Sql,
): Promise<Page<SubmissionView>> {
  const where = sql`WHERE ${allOf([also, ...(await conditionsOf(db, filter))])}`;
  const rows = await db.all<
    Omit<SubmissionView, 'key' | 'points' | 'isFinal' | 'submittedAt'> & { isFinal: number; created: string | null }
  >(
    sql`SELECT s.id AS submission, ${ABOUT_COLUMNS}, s.status, s.pre_score AS score, s.is_final AS isFinal, s.created_at AS created, r.verdict
    FROM submissions s ${ABOUT_JOINS} LEFT JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
    ${where} ORDER BY ${orderOf(sort, SORTS)} s.id DESC ${limitOf({ offset, limit })}`,
  );
  const points = await readPoints(
    db,
    rows.map(({ submission }) => submission),
  );
  return {
    total: await countRows(db, sql`FROM submissions s ${where}`),
    offset,
    items: rows.map(({ created, ...row }) => ({
      key: String(row.submission),
      ...row,
      points: points.get(row.submission) ?? null,
      isFinal: row.isFinal === 1,
      submittedAt: parseWecodeTime(created) ?? null,
    })),
  };
}
