import { type Database, idList, inChunks, type Sql, takeLock, type Values } from '../db/database.ts';
import { NEW_STATUS } from '../grades/status.ts';
import { markRejudging } from './rejudge.ts';

/** Puts items back that were taken out, except those whose submission is gone or queued again. Returns how many. */
async function putBack(sql: Sql, which: string, bind: Values = {}): Promise<number> {
  const from = `FROM wq_shelved_items x WHERE ${which}`;
  // Their old ids give them their old places, unless the web page's Empty has handed those ids out again.
  const clash = await sql.first(
    `SELECT 1 ${from} GROUP BY item_id HAVING COUNT(*) > 1 OR item_id IN (SELECT id FROM queue_items) LIMIT 1`,
    bind,
  );
  const rejudges = await sql.all<{ id: number }>(
    `SELECT id FROM submissions WHERE LOWER(status) <> '${NEW_STATUS}' AND id IN (SELECT submission_id ${from} AND type = 'rejudge')`,
    bind,
  );
  for (const ids of inChunks(rejudges.map(({ id }) => id))) await markRejudging(sql, ids);
  const count = await sql.run(
    `INSERT INTO queue_items (id, submission_id, type, created_at, updated_at)
     SELECT ${clash ? 'NULL' : 'item_id'}, submission_id, type, queued_time, ${sql.dialect.utcNow} ${from}
       AND submission_id IN (SELECT id FROM submissions) AND submission_id NOT IN (SELECT submission_id FROM queue_items)
     ORDER BY item_id`,
    bind,
  );
  await sql.run(`DELETE FROM wq_shelved_items WHERE ${which}`, bind);
  return count;
}

/** Undoes the latest emptying or removal. Undefined if there is none to undo. */
export function restore(db: Database): Promise<number | undefined> {
  return db.transaction(async (sql) => {
    await takeLock(sql, 'enqueue');
    const latest = await sql.first<{ batch: string }>(
      "SELECT batch FROM wq_shelved_items WHERE shelf = 'emptied' ORDER BY shelved_at DESC, id DESC LIMIT 1",
    );
    return latest && putBack(sql, 'batch = $batch', latest);
  });
}

/** Queues set-aside items again: those of these submissions, or all. */
export function retrySetAside(db: Database, submissionIds?: number[]): Promise<number> {
  return db.transaction(async (sql) => {
    await takeLock(sql, 'enqueue');
    return putBack(
      sql,
      `shelf = 'set-aside' ${submissionIds ? `AND submission_id IN (${idList(submissionIds)})` : ''}`,
    );
  });
}
