import type { Database, Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { lockGroups, type SiteKind } from '../grades/group.ts';
import { type Attempt, type HistoryEntry, recordHistory } from '../grades/history.ts';
import { dropReplacedFiles, type Publication, publishResultFiles } from '../grades/result-files.ts';
import { deleteItems, lockIfStillOurs } from './leases.ts';
import { isFree, isReady, lockedSubmissionIds } from './ready.ts';
import { type Finishing, type Judged, settle, stage } from './settle.ts';
import { type Claim, type Holder, ITEM_COLUMNS, type Item, isStaged, tableOf } from './types.ts';

/** An item that was judged from its records, with no lease. */
export interface Unclaimed {
  item: Item;
  /** The records that it was judged from. */
  recordsId: string | null;
  judged: Judged;
}

export type Stored = ({ kind: 'finished'; entry: HistoryEntry } | { kind: 'staged' }) & { recordedBytes: number };

export interface Finished {
  attempt: Attempt;
  end: Stored;
}

function finishedOf({ attempt, judged }: Finishing, entry?: HistoryEntry): Finished {
  const recordedBytes = judged?.report.records?.addedBytes ?? 0;
  return { attempt, end: entry ? { kind: 'finished', entry, recordedBytes } : { kind: 'staged', recordedBytes } };
}

/** Stores results and removes their items, all or nothing. `lock` locks and returns those items that may be finished. */
async function finishLocked(
  db: Database,
  site: SiteKind,
  items: Item[],
  lock: (tx: Queryable) => Promise<Finishing[]>,
): Promise<Finished[]> {
  const queued = items.filter(({ id }) => !isStaged(id)).map(({ submissionId }) => submissionId);
  const { finished, publications = [] } = await db.transaction(
    async (tx): Promise<{ finished: Finished[]; publications?: Publication[] }> => {
      // First, since a large apply may hold these for seconds, and no lease can be renewed while one is locked.
      const groups = await lockGroups(tx, queued, site);
      const all = await lock(tx);
      if (all.length === 0) return { finished: [] };
      const ids = all.map(({ attempt }) => attempt.item.id);
      if (ids.some(isStaged)) {
        await stage(tx, all);
        await deleteItems(tx, ids);
        return { finished: all.map((each) => finishedOf(each)) };
      }
      const { history, publications } = await settle(tx, groups, all);
      await recordHistory(
        tx,
        all.map(({ attempt }, at) => ({ attempt, entry: history[at] as HistoryEntry })),
      );
      await deleteItems(tx, ids);
      const submissionIds = list(all.map(({ attempt }) => attempt.item.submissionId));
      await publishResultFiles(publications, () =>
        tx.run(sql`DELETE FROM wq_shelved_items WHERE submission_id IN (${submissionIds})`),
      );
      return { finished: all.map((each, at) => finishedOf(each, history[at])), publications };
    },
  );
  await dropReplacedFiles(publications);
  return finished;
}

/**
 * Stores a result and removes its item. `judged` is undefined for a submission that is gone.
 * Returns undefined, having changed nothing, if the item is no longer this claim's.
 */
export async function finish(
  db: Database,
  site: SiteKind,
  claim: Claim,
  judged: Judged | undefined,
): Promise<Stored | undefined> {
  const [finished] = await finishLocked(db, site, [claim.item], async (tx) =>
    (await lockIfStillOurs(tx, claim)) ? [{ attempt: claim, judged }] : [],
  );
  return finished?.end;
}

/** Locks the items, and returns those that still wait as they did when they were judged. */
async function lockWaiting(db: Queryable, all: Unclaimed[]): Promise<Unclaimed[]> {
  const firstId = all[0]?.item.id ?? 0;
  const table = tableOf(firstId);
  const ids = list(all.map(({ item }) => item.id));
  await db.defer(
    sql`SELECT COUNT(*) FROM ${table} ${db.dialect.byPrimaryKey} WHERE id IN (${ids}) ${db.dialect.forUpdate}`,
  );
  const running = await lockedSubmissionIds(db);
  const rows = await db.all<Item & { recordsId: string | null }>(
    sql`SELECT ${ITEM_COLUMNS}, r.records_id AS recordsId
    FROM ${table} q ${db.dialect.joinInOrder} wq_records r ON r.submission_id = q.submission_id AND r.is_reusable = 1
    WHERE q.id IN (${ids}) AND ${isStaged(firstId) ? isFree(db, 'q', running) : isReady(db, 'q', running)}`,
  );
  const waiting = new Map(rows.map((row) => [row.id, row]));
  const taken = new Set<number>();
  return all.filter(({ item, recordsId }) => {
    const row = waiting.get(item.id);
    // The web page's Empty reuses ids, and its Rejudge may queue a submission twice.
    const isSame =
      row?.submissionId === item.submissionId && row.type === item.type && row.queuedTime === item.queuedTime;
    if (!isSame || row.recordsId !== recordsId || taken.has(item.submissionId)) return false;
    taken.add(item.submissionId);
    return true;
  });
}

/** Stores the results of those items that nobody has taken or changed meanwhile. They must all be of one table. */
export async function finishAll(db: Database, site: SiteKind, holder: Holder, all: Unclaimed[]): Promise<Finished[]> {
  if (all.length === 0) return [];
  const items = all.map(({ item }) => item);
  return finishLocked(db, site, items, async (tx) => {
    const [waiting, claimedAt] = await Promise.all([lockWaiting(tx, all), tx.now()]);
    const by = { hostname: holder.hostname, workerPid: holder.daemonPid, claimedAt };
    return waiting.map(({ item, judged }) => ({ attempt: { item, ...by }, judged }));
  });
}
