import { type Database, inChunks, type Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { type RejudgedSite, restoreResults, type Switched, setState } from '../grades/rejudges/apply.ts';
import { isInPart, isWhole, type Part } from '../grades/rejudges/part.ts';
import { findRejudge, fromItemsLeft, type Rejudge } from '../grades/rejudges/progress.ts';
import { DAY_MS } from '../support/durations.ts';
import { Conflict } from '../support/errors.ts';
import { remove } from './empty.ts';
import { deleteItems } from './leases.ts';

// The ways in which a rejudge ends early. Each takes its items out of the queue.

/** Takes the rest of a plain or web rejudge out of the queue. Returns how many items that was. */
async function stopRejudge(db: Database, rejudge: Rejudge, part: Part = {}): Promise<number> {
  if (rejudge.kind === 'staged' || rejudge.state !== 'applied') return 0;
  const items = await db.all<{ id: number }>(sql`SELECT q.id ${fromItemsLeft(rejudge)} AND ${isInPart(part)}`);
  const ids = items.map(({ id }) => id);
  return ids.length === 0 ? 0 : remove(db, ids, []);
}

/** Brings back the results from before a rejudge, or a part of it. Whatever of that still runs is stopped first. */
export async function undoRejudge(
  db: Database,
  site: RejudgedSite,
  rejudge: Rejudge,
  part: Part = {},
): Promise<Switched> {
  const stopped = await stopRejudge(db, rejudge, part);
  if (stopped > 0 && !isWhole(part)) {
    const isStored = sql`rejudge_id = ${rejudge.id} AND state = 'stored' AND ${isInPart(part)}`;
    const stored = await db.first(sql`SELECT 1 FROM wq_rejudge_entries WHERE ${isStored} LIMIT 1`);
    if (!stored) return { submissionIds: [], superseded: 0, leftOut: 0 };
  }
  return restoreResults(db, site, rejudge, part);
}

/** Returns, for a rejudge that is not staged, how many items it took out of the queue. */
export async function cancelRejudge(db: Database, rejudge: Rejudge): Promise<number | undefined> {
  const stopped = await stopRejudge(db, rejudge);
  if (stopped > 0) return stopped;
  await db.transaction(async (tx) => {
    const { id, state } = await findRejudge(tx, rejudge.id, tx.dialect.forUpdate);
    if (state === 'applied') throw new Conflict(`Rejudge ${id} is already applied; undo it instead`);
    if (state !== 'staged') throw new Conflict(`Rejudge ${id} is already ${state}`);
    await dropStagedItems(tx, id);
    await setState(tx, id, 'cancelled');
  });
  return undefined;
}

export async function forgetRejudge(db: Queryable, id: number): Promise<void> {
  await dropStagedItems(db, id);
  for (const table of [sql`wq_rejudge_entries`, sql`wq_rejudge_results`, sql`wq_rejudge_finals`, sql`wq_staged_bases`])
    await db.run(sql`DELETE FROM ${table} WHERE rejudge_id = ${id}`);
  await db.run(sql`DELETE FROM wq_rejudges WHERE id = ${id}`);
}

const KEPT = { rejudges: 1000, entries: 200_000, ms: 90 * DAY_MS };

/** Forgets each rejudge that is past a bound, whole. The newest is bound only by its age. */
export async function pruneRejudges(db: Database): Promise<void> {
  const rejudges = await db.all<{ id: number; age: number; count: number }>(
    sql`SELECT id, ${db.dialect.nowMs} - queued_until AS age, (SELECT COUNT(*) FROM wq_rejudge_entries e WHERE e.rejudge_id = r.id) AS count
    FROM wq_rejudges r ORDER BY id DESC`,
  );
  let newer = 0;
  for (const [index, { id, age, count }] of rejudges.entries()) {
    if (age > KEPT.ms || index >= KEPT.rejudges || newer >= KEPT.entries)
      await db.transaction((tx) => forgetRejudge(tx, id));
    newer += count;
  }
}

/** Their runs lose their leases, and stop. */
async function dropStagedItems(db: Queryable, rejudgeId: number): Promise<void> {
  const entries = await db.all<{ id: number }>(
    sql`SELECT id FROM wq_rejudge_entries WHERE rejudge_id = ${rejudgeId} AND state = 'waiting'`,
  );
  for (const ids of inChunks(entries.map(({ id }) => -id))) await deleteItems(db, ids);
}
