import { idList, type Sql, takeLock } from '../db/database.ts';
import { HOLD_MATCHES_ITEM } from './hold.ts';
import { takeLease } from './leases.ts';
import { type Claim, type Holder, ITEM_COLUMNS, type Item } from './types.ts';

/** While a rejudge waits, it goes ahead after this many new submissions. */
const MOST_JUDGES_IN_A_ROW = 10;

/** Waiting, and not held back after a fault. */
function fromReadyItems(sql: Sql): string {
  return `FROM queue_items q LEFT JOIN wq_holds h ON ${HOLD_MATCHES_ITEM}
    WHERE q.processid IS NULL AND (h.item_id IS NULL OR h.retry_at <= ${sql.dialect.nowMs})`;
}

/** One cheap query, with no lock, for polling. */
export async function peek(sql: Sql): Promise<{ locked: number; hasReady: boolean }> {
  const row = await sql.first<{ locked: number; ready: number | null }>(
    `SELECT (SELECT COUNT(*) FROM queue_items WHERE processid IS NOT NULL) AS locked, (SELECT 1 ${fromReadyItems(sql)} LIMIT 1) AS ready`,
  );
  return { locked: row?.locked ?? 0, hasReady: Boolean(row?.ready) };
}

async function lockedSubmissionIds(sql: Sql): Promise<number[]> {
  const rows = await sql.all<{ id: number }>('SELECT submission_id AS id FROM queue_items WHERE processid IS NOT NULL');
  return rows.map((row) => row.id);
}

/** The oldest ready item of each type. A submission that is queued twice never runs twice at once. */
async function candidates(sql: Sql, running: number[]): Promise<{ judge?: Item; rejudge?: Item }> {
  // One query a type: ordering by type and id together would sort the whole table.
  const oldest = (type: string): Promise<Item | undefined> =>
    sql.first<Item>(
      `SELECT ${ITEM_COLUMNS} ${fromReadyItems(sql)} AND q.type ${type} AND q.submission_id NOT IN (${idList(running)}) ORDER BY q.id LIMIT 1`,
    );
  const [judge, rejudge] = [await oldest("= 'judge'"), await oldest("= 'rejudge'")];
  return judge || rejudge ? { judge, rejudge } : { judge: await oldest("NOT IN ('judge', 'rejudge')") };
}

/** Claims the next item if fewer than `limit` are locked, PHP's locks included. Must run in a transaction. */
export async function acquire(sql: Sql, holder: Holder, workerPid: number, limit: number): Promise<Claim | undefined> {
  // Counting and claiming under one lock is what keeps the limit across daemons.
  const judgesInARow = await takeLock(sql, 'claim');
  const running = await lockedSubmissionIds(sql);
  if (running.length >= limit) return undefined;
  const { judge, rejudge } = await candidates(sql, running);
  const item = judgesInARow >= MOST_JUDGES_IN_A_ROW ? (rejudge ?? judge) : (judge ?? rejudge);
  const claim = item && (await takeLease(sql, item, holder, workerPid));
  const counter = rejudge && item === judge ? judgesInARow + 1 : 0;
  if (claim && counter !== judgesInARow)
    await sql.run("UPDATE wq_locks SET counter = $counter WHERE name = 'claim'", { counter });
  return claim;
}

/** Claims one item whatever the limit, the order or a hold says. Must run in a transaction. */
export async function acquireByForce(
  sql: Sql,
  holder: Holder,
  workerPid: number,
  id: number,
): Promise<Claim | 'gone' | 'running'> {
  await takeLock(sql, 'claim');
  const item = await sql.first<Item>(`SELECT ${ITEM_COLUMNS} FROM queue_items q WHERE q.id = $id`, { id });
  if (!item) return 'gone';
  if ((await lockedSubmissionIds(sql)).includes(item.submissionId)) return 'running';
  return (await takeLease(sql, item, holder, workerPid)) ?? 'running';
}
