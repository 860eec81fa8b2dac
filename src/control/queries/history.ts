import type { Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import type { Scope } from '../../grades/scope.ts';
import { type Filter, fromMatchingItems } from '../../submissions/filter.ts';
import type { Page } from '../api/common.ts';
import type { HistoryView } from '../api/submissions.ts';
import type { Searched } from './page.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, ABOUT_SORTS, countRows, keyedById, limitOf, orderOf } from './page.ts';

const SORTS = {
  ...ABOUT_SORTS,
  finishedAt: sql`q.id`,
  verdict: sql`q.verdict`,
  score: sql`q.score`,
  waitMs: sql`q.wait_ms`,
  runMs: sql`COALESCE(q.compile_ms, 0) + q.run_ms`,
};

/** Newest first. */
export async function listHistory(
  db: Queryable,
  { offset, limit, sort, ...filter }: Filter & Searched,
  scope: Scope,
): Promise<Page<HistoryView>> {
  const joins = sort && sort.replace('-', '') in ABOUT_SORTS ? ABOUT_JOINS : undefined;
  const matching = await fromMatchingItems(db, filter, { verdict: sql`q.verdict`, joins, scope });
  const from = matching(sql`wq_history`);
  const ids = await db.all<{ id: number }>(
    sql`SELECT q.id ${from} ORDER BY ${orderOf(sort, SORTS)} q.id DESC ${limitOf({ offset, limit })}`,
  );
  const rows = await db.all<Omit<HistoryView, 'key'> & { id: number }>(
    sql`SELECT s.id, s.submission_id AS submission, ${ABOUT_COLUMNS}, s.type, s.outcome, s.verdict, s.score, s.reason, s.wait_ms AS waitMs,
       s.compile_ms AS compileMs, s.run_ms AS runMs, s.hostname, s.worker_pid AS pid, s.finished_at AS finishedAt
     FROM wq_history s ${ABOUT_JOINS} WHERE s.id IN (${list(ids.map(({ id }) => id))}) `,
  );
  return {
    total: await countRows(db, from),
    offset,
    items: keyedById(ids.flatMap(({ id }) => rows.find((row) => row.id === id) ?? [])),
  };
}
