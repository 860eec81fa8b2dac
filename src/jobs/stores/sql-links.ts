import type { Database, Queryable } from '../../db/database.ts';
import { list, type Sql, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import type { Link } from './store.ts';
import { CHAIN_BROKEN } from './store.ts';

// A job that waits for others is 'blocked', and each of those names it in `next_id`.

/** How the jobs leave the queue. */
type Leaving = 'done' | 'failed' | 'removed';

async function countAt(db: Queryable, table: Sql, nextId: number, count: number, how: Leaving): Promise<boolean> {
  const { forUpdate, nowMs } = db.dialect;
  const next = await db.first<{ link: string; delayMs: number }>(
    sql`SELECT link, due_at - created_at AS delayMs FROM ${table} WHERE id = ${nextId} AND state = 'blocked' ${forUpdate}`,
  );
  if (!next) return true;
  const link = JSON.parse(next.link) as Link;
  // A chain stays whole, so that it goes on after a retry.
  if (link.kind === 'chain' && how === 'failed') return false;
  [link.left, link.failed] = [link.left - count, link.failed + (how === 'failed' ? count : 0)];
  const due = sql`${nowMs} + ${next.delayMs}`;
  const state = next.delayMs > 0 ? sql`state = 'delayed', wake_at = ${due}` : sql`state = 'waiting'`;
  const unblocked = sql`, due_at = ${due}, ${state}`;
  const broken = sql`, state = 'failed', error = ${CHAIN_BROKEN}, finished_at = ${nowMs}`;
  const changes = link.left > 0 ? sql`` : link.kind === 'chain' && how === 'removed' ? broken : unblocked;
  await db.run(sql`UPDATE ${table} SET link = ${JSON.stringify(link)} ${changes} WHERE id = ${nextId}`);
  return true;
}

/** Runs `change` on the jobs that meet `where`, and updates the jobs that wait for them, in one transaction. */
export function leaveLinks(
  db: Database,
  table: Sql,
  where: Sql,
  how: Leaving,
  change: (tx: Queryable) => Promise<number>,
): Promise<number> {
  return db.optimisticTransaction(async (tx) => {
    const { byPrimaryKey, forUpdate } = tx.dialect;
    const rows = await tx.all<{ id: number; nextId: number | null }>(
      sql`SELECT id, next_id AS nextId FROM ${table} ${byPrimaryKey} WHERE ${where} ${forUpdate}`,
    );
    const count = await change(tx);
    for (const [nextId, own] of groupBy(rows, (row) => row.nextId)) {
      if (await countAt(tx, table, nextId, own.length, how))
        await tx.run(sql`UPDATE ${table} SET next_id = NULL WHERE id IN (${list(own.map(({ id }) => id))})`);
    }
    return count;
  });
}
