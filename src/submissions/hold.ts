import type { Database, Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { recordHistory } from '../grades/history.ts';
import { failEntry } from '../grades/rejudges/entries.ts';
import { truncate } from '../support/text.ts';
import { deleteItems, lockIfStillOurs, unlockItem } from './leases.ts';
import { takeOut } from './take-out.ts';
import type { Claim } from './types.ts';
import { entryIdOf, isStaged } from './types.ts';

export const HOLD_MATCHES_ITEM = sql`h.item_id = q.id AND h.submission_id = q.submission_id`;

const LONGEST_HOLD_MS = 10 * 60_000;
const MOST_WORKERS_LOST = 5;
const SOONEST_RETRY_MS = 1000;
const LATEST_RETRY_MS = 15_000;

interface Fault {
  reason: string;
  /** The worker died, hung or fell silent. The item may be to blame, so this is counted. */
  workerLost: boolean;
}

export type HoldOutcome = 'held' | 'still held' | 'set aside';

/** Puts an item back to be tried again, or sets it aside if that has gone on too long. The caller has locked its row. */
export async function holdLocked(db: Queryable, claim: Omit<Claim, 'token'>, fault: Fault): Promise<HoldOutcome> {
  const { id, submissionId } = claim.item;
  const now = await db.now();
  const earlier = await db.first<{ workersLost: number; heldAt: number | null; reason: string }>(
    sql`SELECT workers_lost AS workersLost, held_at AS heldAt, reason FROM wq_holds WHERE item_id = ${id} AND submission_id = ${submissionId}`,
  );
  const reason = truncate(fault.reason, 1000);
  const workersLost = (earlier?.workersLost ?? 0) + Number(fault.workerLost);
  const heldAt = earlier?.heldAt ?? (fault.workerLost ? null : now);
  const heldMs = fault.workerLost ? 0 : now - (heldAt ?? now);

  if (workersLost >= MOST_WORKERS_LOST || heldMs >= LONGEST_HOLD_MS) {
    if (isStaged(id)) {
      await failEntry(db, entryIdOf(claim.item), reason);
      await deleteItems(db, [id]);
    } else {
      await takeOut(db, 'set-aside', [id], { reason });
      await recordHistory(db, [{ attempt: claim, entry: { outcome: 'set-aside', reason } }]);
    }
    return 'set aside';
  }
  const backOffMs = Math.round(Math.min(Math.max(heldMs / 4, SOONEST_RETRY_MS), LATEST_RETRY_MS));
  const retryAt = fault.workerLost ? now : now + backOffMs;
  await db.run(
    sql`REPLACE INTO wq_holds (item_id, submission_id, reason, workers_lost, held_at, retry_at)
     VALUES (${id}, ${submissionId}, ${reason}, ${workersLost}, ${heldAt}, ${retryAt})`,
  );
  await unlockItem(db, id);
  return earlier?.reason === reason ? 'still held' : 'held';
}

export function hold(db: Database, claim: Claim, fault: Fault): Promise<HoldOutcome | 'stale'> {
  return db.transaction(async (tx) => ((await lockIfStillOurs(tx, claim)) ? holdLocked(tx, claim, fault) : 'stale'));
}

/** Gives an item back untouched, as when the daemon stops. */
export function release(db: Database, claim: Claim): Promise<void> {
  return db.transaction(async (tx) => {
    if (await lockIfStillOurs(tx, claim)) await unlockItem(tx, claim.item.id);
  });
}
