import type { Database, Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { toWecodeTime } from '../db/time.ts';
import { callOffRejudges } from '../grades/earlier-status.ts';
import type { Scope } from '../grades/scope.ts';
import { fromMatchingItems, type ItemFilter } from './filter.ts';
import { takeOut } from './take-out.ts';

/** What a list of the queue held when it was made. The time covers ids that the web page's Empty has since reused. */
interface Bound {
  newestItem: number;
  listedAt: number;
}

async function removeAsBatch(db: Database, work: (tx: Queryable, batch: string) => Promise<number>): Promise<number> {
  const batch = crypto.randomUUID();
  const count = await db.transaction((tx) => work(tx, batch));
  // Afterwards: a lock on the items' submissions could deadlock with a result being stored.
  await callOffRejudges(db, batch);
  return count;
}

/** Removes the waiting items that match, sparing any newer than `bound`; running ones finish. Returns how many. */
export async function empty(db: Database, filter: ItemFilter = {}, bound?: Bound, scope?: Scope): Promise<number> {
  const from = await fromMatchingItems(db, filter, { scope });
  const bounded = bound
    ? sql`AND q.id <= ${bound.newestItem} AND (q.created_at IS NULL OR q.created_at <= ${toWecodeTime(bound.listedAt)})`
    : sql``;
  return removeAsBatch(db, async (tx, batch) => {
    const matching = await tx.all<{ id: number }>(
      sql`SELECT q.id ${from(sql`queue_items`)} AND q.processid IS NULL ${bounded} ORDER BY q.id`,
    );
    const ids = matching.map(({ id }) => id);
    return takeOut(tx, 'emptied', ids, { reason: 'emptied by an operator', batch, onlyWaiting: true });
  });
}

/** Removes these items, running or not, and these set-aside submissions, so that `restore` can bring them back. */
export function remove(db: Database, itemIds: number[], setAsideSubmissionIds: number[]): Promise<number> {
  return removeAsBatch(db, async (tx, batch) => {
    const dismissed = await tx.run(
      sql`UPDATE wq_shelved_items SET shelf = 'emptied', batch = ${batch}, shelved_at = ${tx.dialect.nowMs}
       WHERE shelf = 'set-aside' AND submission_id IN (${list(setAsideSubmissionIds)})`,
    );
    return dismissed + (await takeOut(tx, 'emptied', itemIds, { reason: 'removed by an operator', batch }));
  });
}
