import { idList, type Sql } from '../../db/database.ts';
import { type Filter, fromMatchingItems } from '../../submissions/filter.ts';
import type { Window } from '../input.ts';
import type { HistoryView, Page } from '../protocol.ts';
import { ABOUT_COLUMNS, ABOUT_JOINS, countRows, keyedById, limitOf } from './page.ts';

/** Newest first. */
export async function listHistory(sql: Sql, { offset, limit, ...filter }: Filter & Window): Promise<Page<HistoryView>> {
  const from = (await fromMatchingItems(sql, filter))('wq_history');
  const ids = await sql.all<{ id: number }>(`SELECT q.id ${from} ORDER BY q.id DESC ${limitOf({ offset, limit })}`);
  const rows = await sql.all<Omit<HistoryView, 'key'> & { id: number }>(
    `SELECT s.id, s.submission_id AS submission, ${ABOUT_COLUMNS}, s.type, s.outcome, s.verdict, s.score, s.reason, s.wait_ms AS waitMs,
       s.compile_ms AS compileMs, s.run_ms AS runMs, s.hostname, s.worker_pid AS pid, s.finished_at AS finishedAt
     FROM wq_history s ${ABOUT_JOINS} WHERE s.id IN (${idList(ids.map(({ id }) => id))}) ORDER BY s.id DESC`,
  );
  return { total: await countRows(sql, from), offset, items: keyedById(rows) };
}
