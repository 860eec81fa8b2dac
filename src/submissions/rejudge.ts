import { type Database, idList, inChunks, type Sql, takeLock } from '../db/database.ts';
import { forbidReuse } from '../grades/records.ts';
import { NEW_STATUS, REJUDGING_STATUS } from '../grades/status.ts';
import { enqueue } from './enqueue.ts';
import { conditionsOf, type Filter } from './filter.ts';

const NOT_QUEUED = 's.id NOT IN (SELECT submission_id FROM queue_items)';
/** Waiting for a result that nothing will bring, as after the web page's Empty. */
export const STRANDED = `LOWER(s.status) = '${NEW_STATUS}' AND ${NOT_QUEUED}`;

export interface Queued {
  queued: number;
  alreadyQueued: number;
}

/** The time tells this PENDING from one that came late after an earlier rejudge. */
export async function markRejudging(sql: Sql, ids: number[]): Promise<void> {
  await sql.run(
    `UPDATE submissions SET status = '${REJUDGING_STATUS}', updated_at = ${sql.dialect.utcNow} WHERE id IN (${idList(ids)})`,
  );
}

async function queueAgain(sql: Sql, ids: number[], isFresh: boolean): Promise<number> {
  if (isFresh) await forbidReuse(sql, ids);
  // Or two operators could both find a submission unqueued.
  await takeLock(sql, 'enqueue');
  const rows = await sql.all<{ id: number; status: string }>(
    `SELECT s.id, s.status FROM submissions s WHERE s.id IN (${idList(ids)}) AND ${NOT_QUEUED}`,
  );
  const idsOf = (isNew: boolean): number[] =>
    rows.filter(({ status }) => (status === NEW_STATUS) === isNew).map(({ id }) => id);
  // Unlike the web app, in one transaction with the items, so that PENDING can never come late.
  await markRejudging(sql, idsOf(false));
  await sql.run(`DELETE FROM wq_shelved_items WHERE submission_id IN (${idList(rows.map(({ id }) => id))})`);
  return (await enqueue(sql, idsOf(true), 'judge')) + (await enqueue(sql, idsOf(false), 'rejudge'));
}

export async function matchingSubmissions(sql: Sql, filter: Filter, also = '1 = 1'): Promise<number[]> {
  const rows = await sql.all<{ id: number }>(
    `SELECT s.id FROM submissions s WHERE ${[also, ...(await conditionsOf(sql, filter))].join(' AND ')} ORDER BY s.id`,
  );
  return rows.map(({ id }) => id);
}

/** Queues the submissions that are not queued yet. One that never had a result goes as a new one. */
export async function rejudge(db: Database, submissionIds: number[], { fresh = false } = {}): Promise<Queued> {
  let queued = 0;
  for (const ids of inChunks(submissionIds)) queued += await db.transaction((sql) => queueAgain(sql, ids, fresh));
  return { queued, alreadyQueued: submissionIds.length - queued };
}
