import type { Values } from '../../db/database.ts';
import { type Database, idList, type Sql } from '../../db/database.ts';
import { groupBy } from '../../support/group-by.ts';
import type { Link } from './store.ts';
import { CHAIN_BROKEN } from './store.ts';

// A job that waits for others is 'blocked', and each of those names it in `next_id`.

/** How the jobs leave the queue. */
type Leaving = 'done' | 'failed' | 'removed';

async function countAt(sql: Sql, table: string, nextId: number, count: number, how: Leaving): Promise<boolean> {
  const { forUpdate, nowMs } = sql.dialect;
  const next = await sql.first<{ link: string; delayMs: number }>(
    `SELECT link, due_at - created_at AS delayMs FROM ${table} WHERE id = $nextId AND state = 'blocked' ${forUpdate}`,
    { nextId },
  );
  if (!next) return true;
  const link = JSON.parse(next.link) as Link;
  // A chain stays whole, so that it goes on after a retry.
  if (link.kind === 'chain' && how === 'failed') return false;
  [link.left, link.failed] = [link.left - count, link.failed + (how === 'failed' ? count : 0)];
  const due = `${nowMs} + ${next.delayMs}`;
  const unblocked = `, due_at = ${due}, ${next.delayMs > 0 ? `state = 'delayed', wake_at = ${due}` : "state = 'waiting'"}`;
  const broken = `, state = 'failed', error = '${CHAIN_BROKEN}', finished_at = ${nowMs}`;
  const changes = link.left > 0 ? '' : link.kind === 'chain' && how === 'removed' ? broken : unblocked;
  await sql.run(`UPDATE ${table} SET link = $link ${changes} WHERE id = $nextId`, {
    nextId,
    link: JSON.stringify(link),
  });
  return true;
}

/** Runs `change` on the jobs that meet `where`, and updates the jobs that wait for them, in one transaction. */
export function leaveLinks(
  db: Database,
  table: string,
  where: string,
  bind: Values,
  how: Leaving,
  change: (sql: Sql) => Promise<number>,
): Promise<number> {
  return db.transaction(async (sql) => {
    const { byPrimaryKey, forUpdate } = sql.dialect;
    const rows = await sql.all<{ id: number; nextId: number | null }>(
      `SELECT id, next_id AS nextId FROM ${table} ${byPrimaryKey} WHERE ${where} ${forUpdate}`,
      bind,
    );
    const count = await change(sql);
    for (const [nextId, own] of groupBy(rows, (row) => row.nextId)) {
      if (await countAt(sql, table, nextId, own.length, how))
        await sql.run(`UPDATE ${table} SET next_id = NULL WHERE id IN (${idList(own.map(({ id }) => id))})`);
    }
    return count;
  });
}
