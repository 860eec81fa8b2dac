import { type Database, inChunks, type Queryable, takeLock } from '../db/database.ts';
import { allOf, list, type Sql, sql } from '../db/sql.ts';
import { forbidReuse } from '../grades/records.ts';
import type { RejudgeOptions } from '../grades/rejudges/entries.ts';
import { addEntries, addRejudge } from '../grades/rejudges/entries.ts';
import { NEW_STATUS, REJUDGING_STATUS } from '../grades/status.ts';
import { enqueue } from './enqueue.ts';
import { conditionsOf, type Filter } from './filter.ts';

const NOT_QUEUED = sql`s.id NOT IN (SELECT submission_id FROM queue_items)`;
/** Waiting for a result that nothing will bring, as after the web page's Empty. */
export const STRANDED = sql`LOWER(s.status) = ${NEW_STATUS} AND ${NOT_QUEUED}`;

export interface Queued {
  queued: number;
  alreadyQueued: number;
  /** Of the rejudge, for undoing it. */
  id?: number;
}

/** The time tells this PENDING from one that came late after an earlier rejudge. */
export async function markRejudging(db: Queryable, ids: number[]): Promise<void> {
  await db.run(
    sql`UPDATE submissions SET status = ${REJUDGING_STATUS}, updated_at = ${db.dialect.utcNow} WHERE id IN (${list(ids)})`,
  );
}

/** Returns the id of the rejudge, which it begins if there is none yet and a result may change. */
async function queueAgain(
  db: Queryable,
  ids: number[],
  options: RejudgeOptions,
  begun?: number,
): Promise<{ count: number; id?: number }> {
  if (options.fresh) await forbidReuse(db, ids);
  // Without this lock, two operators could both queue the same submission.
  await takeLock(db, 'enqueue');
  const rows = await db.all<{ id: number; status: string }>(
    sql`SELECT s.id, s.status FROM submissions s WHERE s.id IN (${list(ids)}) AND ${NOT_QUEUED}`,
  );
  const newIds = rows.filter(({ status }) => status === NEW_STATUS).map(({ id }) => id);
  const judgedIds = rows.filter(({ status }) => status !== NEW_STATUS).map(({ id }) => id);
  let id = begun;
  if (judgedIds.length > 0) id ??= await addRejudge(db, 'plain', options, await db.now());
  if (id) await addEntries(db, id, judgedIds);
  // Unlike the web app, in one transaction with the items, so that PENDING can never come late.
  await markRejudging(db, judgedIds);
  await db.run(sql`DELETE FROM wq_shelved_items WHERE submission_id IN (${list(rows.map(({ id }) => id))})`);
  const count = (await enqueue(db, newIds, 'judge')) + (await enqueue(db, judgedIds, 'rejudge'));
  if (id) await db.run(sql`UPDATE wq_rejudges SET queued_until = ${db.dialect.nowMs} WHERE id = ${id}`);
  return { count, id };
}

export async function matchingSubmissions(db: Queryable, filter: Filter, also: Sql): Promise<number[]> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT s.id FROM submissions s WHERE ${allOf([also, ...(await conditionsOf(db, filter))])} ORDER BY s.id`,
  );
  return rows.map(({ id }) => id);
}

/** Queues the submissions that are not queued yet. One that never had a result goes as a new one. */
export async function rejudge(db: Database, submissionIds: number[], options: RejudgeOptions): Promise<Queued> {
  let queued = 0;
  let id: number | undefined;
  for (const ids of inChunks(submissionIds)) {
    const chunk = await db.transaction((tx) => queueAgain(tx, ids, options, id));
    queued += chunk.count;
    id = chunk.id;
  }
  return { queued, alreadyQueued: submissionIds.length - queued, id };
}
