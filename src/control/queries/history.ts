import type { Queryable } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import { waitForEarlierRows } from '../../grades/history.ts';
import type { Scope } from '../../grades/scope.ts';
import { HttpError } from '../../router/reply.ts';
import { type Filter, fromMatchingItems } from '../../submissions/filter.ts';
import type { Page } from '../api/common.ts';
import type { HistoryView } from '../api/submissions.ts';
import type { Searched, Window } from './page.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, ABOUT_SORTS, countRows, keyedById, limitOf, orderOf } from './page.ts';

const SORTS = {
  ...ABOUT_SORTS,
  finishedAt: sql`q.id`,
  verdict: sql`q.verdict`,
  score: sql`q.score`,
  waitMs: sql`q.wait_ms`,
  runMs: sql`COALESCE(q.compile_ms, 0) + q.run_ms`,
};

async function readPage(db: Queryable, from: Sql, order: Sql, { offset, limit }: Window): Promise<Page<HistoryView>> {
  const ids = await db.all<{ id: number }>(sql`SELECT q.id ${from} ORDER BY ${order} ${limitOf({ offset, limit })}`);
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

async function endOfHistory(db: Queryable, end: Sql): Promise<number> {
  return (await db.first<{ id: number | null }>(sql`SELECT ${end}(id) AS id FROM wq_history`))?.id ?? 0;
}

/** A cursor is the id of a row, up to which every row has been given. */
async function readAfter(
  db: Queryable,
  from: Sql,
  after: number,
  limit: number,
): Promise<Page<HistoryView> & { cursor: number }> {
  const newest = await endOfHistory(db, sql`MAX`);
  if (newest > after) await waitForEarlierRows(db);
  const page = await readPage(db, sql`${from} AND q.id > ${after} AND q.id <= ${newest}`, sql`q.id`, {
    offset: 0,
    limit,
  });
  // Asked last, since rows may be pruned at any moment.
  if (after > newest || (after > 0 && after < (await endOfHistory(db, sql`MIN`))))
    throw new HttpError(410, `The history no longer has the cursor ${after}, so rows may be missing; begin again at 0`);
  return { ...page, cursor: page.items.length < page.total ? (page.items.at(-1)?.id ?? after) : newest };
}

/** Newest first, or with `after` oldest first. */
export async function listHistory(
  db: Queryable,
  { offset, limit, sort, after, ...filter }: Filter & Searched & { after?: number },
  scope: Scope,
): Promise<Page<HistoryView> & { cursor?: number }> {
  const joins = sort && sort.replace('-', '') in ABOUT_SORTS ? ABOUT_JOINS : undefined;
  const matching = await fromMatchingItems(db, filter, { verdict: sql`q.verdict`, joins, scope });
  const from = matching(sql`wq_history`);
  if (after === undefined) return readPage(db, from, sql`${orderOf(sort, SORTS)} q.id DESC`, { offset, limit });
  if (sort || offset > 0) throw new HttpError(400, 'after: cannot be used with sort or offset');
  return readAfter(db, from, after, limit);
}
