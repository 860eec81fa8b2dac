import { type Queryable, takeLock } from '../db/database.ts';
import { joined, sql } from '../db/sql.ts';
import { takeLease } from './leases.ts';
import { isFree, isReady, lockedSubmissionIds } from './ready.ts';
import { type Candidate, endTurn, oldestReady, type SearchCache, whoseTurn } from './turns.ts';
import { type Claim, type Holder, ITEM_COLUMNS, ITEM_TABLES, type Item, isStaged } from './types.ts';

/** While a rejudge waits, it goes ahead after this many new submissions. */
const MOST_JUDGES_IN_A_ROW = 10;

/** One cheap query, with no lock, for polling. */
export async function peek(db: Queryable): Promise<{ locked: number; hasReady: boolean }> {
  const counts = ITEM_TABLES.map((table) => sql`(SELECT COUNT(*) FROM ${table} WHERE processid IS NOT NULL)`);
  const row = await db.first<{ locked: number; ready: number | null }>(
    sql`SELECT ${joined(counts, sql` + `)} AS locked,
      COALESCE((SELECT 1 FROM queue_items q WHERE ${isReady(db, 'q')} LIMIT 1),
        (SELECT 1 FROM wq_staged_items q WHERE ${isFree(db, 'q')} LIMIT 1)) AS ready`,
  );
  return { locked: row?.locked ?? 0, hasReady: Boolean(row?.ready) };
}

function oldestOfUnknownType(db: Queryable, running: number[]): Promise<Candidate | undefined> {
  return db.first<Candidate>(
    sql`SELECT ${ITEM_COLUMNS}, NULL AS userId FROM queue_items q
     WHERE q.type NOT IN ('judge', 'rejudge') AND ${isReady(db, 'q', running)} ORDER BY q.id LIMIT 1`,
  );
}

/** Includes paused problems, so that a mended problem can be tried. Staged items do not take turns by student. */
function oldestStaged(db: Queryable, running: number[]): ReturnType<typeof oldestReady> {
  return db.first(
    sql`SELECT ${ITEM_COLUMNS}, 0 AS userId, NULL AS waitsBehind FROM wq_staged_items q WHERE ${isFree(db, 'q', running)} ORDER BY q.id DESC LIMIT 1`,
  );
}

/** Claims the next item if fewer than `limit` are locked, PHP's locks included. Must run in a transaction. */
export async function acquire(
  db: Queryable,
  holder: Holder,
  workerPid: number,
  limit: number,
  searched: SearchCache = new Map(),
): Promise<Claim | undefined> {
  // Counting and claiming under one lock is what keeps the limit across daemons.
  const [judgesInARow, running] = await Promise.all([takeLock(db, 'claim'), lockedSubmissionIds(db)]);
  if (running.length >= limit) return undefined;
  // One query a type: ordering by type and id together would sort the whole table.
  const [judge, queued] = await Promise.all([oldestReady(db, 'judge', running), oldestReady(db, 'rejudge', running)]);
  const rejudge = queued ?? (await oldestStaged(db, running));
  const oldest = judgesInARow >= MOST_JUDGES_IN_A_ROW ? (rejudge ?? judge) : (judge ?? rejudge);
  let candidate: Candidate | undefined = oldest;
  if (!oldest) candidate = await oldestOfUnknownType(db, running);
  else if (oldest.waitsBehind)
    candidate = await whoseTurn(db, oldest === judge ? 'judge' : 'rejudge', running, searched);
  if (!candidate) return undefined;
  const { id, submissionId, type, queuedTime, userId, isEarly = false } = candidate;
  const claim = await takeLease(db, { id, submissionId, type, queuedTime }, holder, workerPid);
  if (!claim) return undefined;
  if (!isStaged(id)) await endTurn(db, candidate);
  const counter = rejudge && oldest === judge ? judgesInARow + 1 : 0;
  if (counter !== judgesInARow) await db.run(sql`UPDATE wq_locks SET counter = ${counter} WHERE name = 'claim'`);
  return userId === null ? claim : { ...claim, turn: { userId, isEarly } };
}

/** Claims one item whatever the limit, the order or a hold says. Must run in a transaction. */
export async function acquireByForce(
  db: Queryable,
  holder: Holder,
  workerPid: number,
  id: number,
): Promise<Claim | 'gone' | 'running'> {
  await takeLock(db, 'claim');
  const item = await db.first<Item>(sql`SELECT ${ITEM_COLUMNS} FROM queue_items q WHERE q.id = ${id}`);
  if (!item) return 'gone';
  if ((await lockedSubmissionIds(db)).includes(item.submissionId)) return 'running';
  return (await takeLease(db, item, holder, workerPid)) ?? 'running';
}
