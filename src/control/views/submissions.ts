import type { Sql } from '../../db/database.ts';
import { conditionsOf, type Filter } from '../../submissions/filter.ts';
import type { Window } from '../input.ts';
import type { Page, SubmissionView } from '../protocol.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, countRows, limitOf } from './page.ts';

/** Newest first. `also` is a further condition on `submissions s`. */
export async function listSubmissions(
  sql: Sql,
  { offset, limit, ...filter }: Filter & Window,
  also = '1 = 1',
): Promise<Page<SubmissionView>> {
  const where = `WHERE ${[also, ...(await conditionsOf(sql, filter))].join(' AND ')}`;
  const rows = await sql.all<Omit<SubmissionView, 'key'>>(
    `SELECT s.id AS submission, ${ABOUT_COLUMNS}, s.status, s.pre_score AS score FROM submissions s ${ABOUT_JOINS} ${where} ORDER BY s.id DESC ${limitOf({ offset, limit })}`,
  );
  return {
    total: await countRows(sql, `FROM submissions s ${where}`),
    offset,
    items: rows.map((row) => ({ key: String(row.submission), ...row })),
  };
}
