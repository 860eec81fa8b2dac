import type { Sql } from '../../db/database.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { conditionsOf, type Filter } from '../../submissions/filter.ts';
import type { Page } from '../protocol/common.ts';
import type { SubmissionView } from '../protocol/results.ts';
import type { Searched } from './page.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, ABOUT_SORTS, countRows, limitOf, orderOf } from './page.ts';

/** Newest first. `also` is a further condition on `submissions s`. */
export async function listSubmissions(
  sql: Sql,
  { offset, limit, sort, ...filter }: Filter & Searched,
  also = '1 = 1',
): Promise<Page<SubmissionView>> {
  const where = `WHERE ${[also, ...(await conditionsOf(sql, filter))].join(' AND ')}`;
  const rows = await sql.all<
    Omit<SubmissionView, 'key' | 'isFinal' | 'submittedAt'> & { isFinal: number; created: string | null }
  >(
    `SELECT s.id AS submission, ${ABOUT_COLUMNS}, s.status, s.pre_score AS score, s.is_final AS isFinal, s.created_at AS created, r.verdict
    FROM submissions s ${ABOUT_JOINS} LEFT JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
    ${where} ORDER BY ${orderOf(sort, { ...ABOUT_SORTS, score: 's.pre_score', verdict: 'r.verdict' })} s.id DESC ${limitOf({ offset, limit })}`,
  );
  return {
    total: await countRows(sql, `FROM submissions s ${where}`),
    offset,
    items: rows.map(({ created, ...row }) => ({
      key: String(row.submission),
      ...row,
      isFinal: row.isFinal === 1,
      submittedAt: parseWecodeTime(created) ?? null,
    })),
  };
}
