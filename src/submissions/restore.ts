import { type Database, inChunks, type Queryable, takeLock } from '../db/database.ts';
import { list, type Sql, sql } from '../db/sql.ts';
import { isOfSubmissionIn, type Scope, WHOLE_SITE } from '../grades/scope.ts';
import { NEW_STATUS } from '../grades/status.ts';
import { markRejudging } from './rejudge.ts';

/** Puts items back that were taken out, except those whose submission is gone or queued again. Returns how many. */
async function putBack(db: Queryable, which: Sql): Promise<number> {
  const from = sql`FROM wq_shelved_items x WHERE ${which}`;
  // Their old ids give them their old places, unless the web page's Empty has handed those ids out again.
  const clash = await db.first(
    sql`SELECT 1 ${from} GROUP BY item_id HAVING COUNT(*) > 1 OR item_id IN (SELECT id FROM queue_items) LIMIT 1`,
  );
  const rejudges = await db.all<{ id: number }>(
    sql`SELECT id FROM submissions WHERE LOWER(status) <> ${NEW_STATUS} AND id IN (SELECT submission_id ${from} AND type = 'rejudge')`,
  );
  for (const ids of inChunks(rejudges.map(({ id }) => id))) await markRejudging(db, ids);
  const count = await db.run(
    sql`INSERT INTO queue_items (id, submission_id, type, created_at, updated_at)
     SELECT ${clash ? sql`NULL` : sql`item_id`}, submission_id, type, queued_time, ${db.dialect.utcNow} ${from}
       AND submission_id IN (SELECT id FROM submissions) AND submission_id NOT IN (SELECT submission_id FROM queue_items)
     ORDER BY item_id`,
  );
  await db.run(sql`DELETE FROM wq_shelved_items WHERE ${which}`);
  return count;
}

/** Undoes the latest emptying or removal, as far as it is in the scope. Undefined if there is none to undo. */
export function restore(db: Database, scope: Scope = WHOLE_SITE): Promise<number | undefined> {
  const isOwn = isOfSubmissionIn(sql`submission_id`, scope);
  return db.transaction(async (tx) => {
    await takeLock(tx, 'enqueue');
    const latest = await tx.first<{ batch: string }>(
      sql`SELECT batch FROM wq_shelved_items WHERE shelf = 'emptied' AND ${isOwn} ORDER BY shelved_at DESC, id DESC LIMIT 1`,
    );
    return latest && putBack(tx, sql`batch = ${latest.batch} AND ${isOwn}`);
  });
}

/** Queues set-aside items again: those of these submissions, or all. */
export function retrySetAside(db: Database, submissionIds?: number[], scope: Scope = WHOLE_SITE): Promise<number> {
  const named = submissionIds ? sql`AND submission_id IN (${list(submissionIds)})` : sql``;
  return db.transaction(async (tx) => {
    await takeLock(tx, 'enqueue');
    return putBack(tx, sql`shelf = 'set-aside' AND ${isOfSubmissionIn(sql`submission_id`, scope)} ${named}`);
  });
}
