import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import type { Suspended } from '../judge/testers/task.ts';
import type { Share } from '../judge/testers/turn.ts';
import { lockIfStillOurs, unlockItem } from './leases.ts';
import { awaitNextTurn } from './turns.ts';
import type { Claim, Item } from './types.ts';
import { isStaged } from './types.ts';

/** How far an item got in its earlier turns. */
interface ItemProgress {
  recordsId: string | null;
  runs: number;
  spentMs: number;
  dueAt: number;
}

const SHORTEST_SHARE_MS = 2000;
const LONGEST_SHARE_MS = 10_000;
/** An item that has got no further for this long is given a share again, in its student's turn. */
const DUE_AFTER_MS = 10_000;
const LATEST_DUE_MS = 60_000;

/** Programs that run out of time wait longer the more there are, or their shares together would fill every slot. */
async function dueInMs(db: Queryable, { id }: Item, { hasMetTimeLimit }: Suspended): Promise<number> {
  if (!hasMetTimeLimit) return DUE_AFTER_MS;
  const others = await db.first<{ count: number }>(
    sql`SELECT COUNT(*) AS count FROM wq_progress WHERE item_id <> ${id}`,
  );
  return Math.min(DUE_AFTER_MS * (1 + (others?.count ?? 0)), LATEST_DUE_MS);
}

/** Twice what right programs take, so that an ordinary submission to a heavy problem is judged in one go. */
export function shareOf({ turn }: Claim, progress: ItemProgress | undefined, acceptedMs = 0): Share | undefined {
  if (!turn) return undefined;
  if (turn.isEarly) return { ms: 0, runs: 0 };
  const ms = Math.min(Math.max(2 * acceptedMs, SHORTEST_SHARE_MS), LONGEST_SHARE_MS);
  return { ms, runs: (progress?.runs ?? 0) + 1 };
}

export function readProgress(db: Queryable, { id, submissionId }: Item): Promise<ItemProgress | undefined> {
  return db.first(
    sql`SELECT records_id AS recordsId, runs, spent_ms AS spentMs, due_at AS dueAt FROM wq_progress
     WHERE item_id = ${id} AND submission_id = ${submissionId}`,
  );
}

/** Makes the item wait again, with how far it got. False, having changed nothing, if it is no longer this claim's. */
export function stepAside(db: Database, claim: Claim, suspended: Suspended, elapsedMs: number): Promise<boolean> {
  const { item, turn } = claim;
  const { records = null, runs, step } = suspended;
  return db.transaction(async (tx) => {
    await takeLock(tx, 'claim');
    if (!(await lockIfStillOurs(tx, claim))) return false;
    const earlier = await readProgress(tx, item);
    const gotFurther = !earlier || runs > earlier.runs;
    const dueAt = gotFurther ? (await tx.now()) + (await dueInMs(tx, item, suspended)) : earlier.dueAt;
    const spentMs = Math.round((earlier?.spentMs ?? 0) + elapsedMs);
    const { test, of } = step?.step === 'testing' ? step : { test: 1, of: 1 };
    await tx.run(
      sql`REPLACE INTO wq_progress (item_id, submission_id, records_id, runs, next_test, test_count, spent_ms, due_at)
       VALUES (${item.id}, ${item.submissionId}, ${records}, ${Math.max(runs, earlier?.runs ?? 0)}, ${test}, ${of}, ${spentMs}, ${dueAt})`,
    );
    await unlockItem(tx, item.id);
    if (turn && !isStaged(item.id)) await awaitNextTurn(tx, item, turn.userId);
    return true;
  });
}
