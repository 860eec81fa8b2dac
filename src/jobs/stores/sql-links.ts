import type { Database, Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import type { Link, LinkKind } from './store.ts';

// A job that waits for others is 'blocked'. Each of those names it in `next_id`, and its `link` counts them.

export interface StoredLink extends Link {
  /** The job before it in its chain was removed. */
  isBroken?: boolean;
}

/** The state that the jobs get. */
type Outcome = 'done' | 'failed' | 'waiting' | 'removed';

/** What one job adds to its link. A chain still waits for a failed job, so that it goes on after a retry. */
function countsOf(state: string, kind: LinkKind): Pick<Link, 'left' | 'failed'> {
  if (state === 'done' || state === 'removed') return { left: 0, failed: 0 };
  return kind === 'batch' && (state === 'failed' || state === 'expired')
    ? { left: 0, failed: 1 }
    : { left: 1, failed: 0 };
}

async function recount(tx: Queryable, table: Sql, nextId: number, states: string[], outcome: Outcome): Promise<void> {
  const { forUpdate, nowMs } = tx.dialect;
  const next = await tx.first<{ link: string | null; state: string; delayMs: number; dueInMs: number }>(
    sql`SELECT link, state, due_at - created_at AS delayMs, due_at - ${nowMs} AS dueInMs
    FROM ${table} WHERE id = ${nextId} ${forUpdate}`,
  );
  if (!next?.link) return;
  const link = JSON.parse(next.link) as StoredLink;
  const after = countsOf(outcome, link.kind);
  for (const before of states.map((state) => countsOf(state, link.kind))) {
    link.left += after.left - before.left;
    link.failed += after.failed - before.failed;
    if (link.kind === 'chain' && outcome === 'removed' && before.left > 0) link.isBroken = true;
  }
  // After a removal BullMQ does not start the delay anew, so neither do we.
  const delayMs = Math.max(0, outcome === 'removed' ? next.dueInMs : next.delayMs);
  const due = sql`${nowMs} + ${delayMs}`;
  const unblocked = sql`, state = ${delayMs > 0 ? 'delayed' : 'waiting'}, wake_at = ${due}, due_at = ${due}`;
  const changes = next.state === 'blocked' && link.left <= 0 ? unblocked : sql``;
  await tx.run(sql`UPDATE ${table} SET link = ${JSON.stringify(link)} ${changes} WHERE id = ${nextId}`);
}

/** Runs `change` on the jobs that meet `where`, and updates the jobs that wait for them, in one transaction. */
export function changeLinked(
  db: Database,
  table: Sql,
  where: Sql,
  outcome: Outcome,
  change: (tx: Queryable) => Promise<number>,
): Promise<number> {
  return db.optimisticTransaction(async (tx) => {
    const { byPrimaryKey, forUpdate } = tx.dialect;
    const rows = await tx.all<{ state: string; nextId: number | null }>(
      sql`SELECT state, next_id AS nextId FROM ${table} ${byPrimaryKey} WHERE ${where} ${forUpdate}`,
    );
    const count = await change(tx);
    for (const [nextId, own] of groupBy(rows, (row) => row.nextId)) {
      const states = own.map(({ state }) => state);
      await recount(tx, table, nextId, states, outcome);
    }
    return count;
  });
}
