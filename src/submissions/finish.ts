import type { Database, Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { addStagedBasis, type Basis } from '../grades/basis.ts';
import { earlierStatuses } from '../grades/earlier-status.ts';
import { lockGroup } from '../grades/group.ts';
import type { HistoryEntry } from '../grades/history.ts';
import { recordHistory } from '../grades/history.ts';
import { addWebEntry, failEntry, fillEntry, findOpenEntry } from '../grades/rejudges/entries.ts';
import { storeInGroup } from '../grades/rejudges/finals.ts';
import { publishResultFiles } from '../grades/result-files.ts';
import { REJUDGING_STATUS } from '../grades/status.ts';
import type { StoredResult } from '../grades/stored-result.ts';
import { readResult, resultOf } from '../grades/stored-result.ts';
import { verdictOf } from '../judge/result/summary.ts';
import type { Report } from '../judge/types.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { refundTurn } from './acquire.ts';
import { deleteItems, lockIfStillOurs } from './leases.ts';
import type { Claim, Item } from './types.ts';
import { entryIdOf, isStaged } from './types.ts';

export interface Judged {
  report: Report;
  /** Undefined if its problem or its user is gone. */
  basis?: Basis;
  assignmentsRoot: string;
  userFolder: string | undefined;
  /** From the tester's start to its end. */
  elapsedMs: number;
  /** Stores only what Wecode needs, after the database has refused the rest. */
  isBare?: boolean;
}

/** Wecode's script may read what we do not know of, so its results have no version. */
const storedResultOf = ({ report, basis }: Judged): StoredResult =>
  resultOf(report, report.outcome.kind === 'script' ? undefined : basis);

/** An item that was judged from its records, with no lease. */
export interface Unclaimed {
  item: Item;
  /** The records that it was judged from. */
  recordsId: string | null;
  judged: Judged;
}

function historyOf({ report, elapsedMs }: Judged): HistoryEntry {
  const { status, score, broken, compileMs } = report;
  const runMs = Math.max(0, Math.round(elapsedMs - (compileMs ?? 0)));
  return {
    outcome: broken ? 'broken' : 'judged',
    status,
    score,
    verdict: verdictOf(report),
    reason: broken,
    compileMs,
    runMs,
  };
}

/** `result` is given if it was stored, and its files are then still to be written. */
async function settle(
  db: Queryable,
  { item }: Claim,
  judged: Judged | undefined,
): Promise<{ entry: HistoryEntry; result?: StoredResult }> {
  const id = item.submissionId;
  const group = judged && (await lockGroup(db, id));
  const before = group?.entries.find((entry) => entry.id === id);
  if (!judged || !group || !before) return { entry: { outcome: 'dropped', reason: 'the submission has been deleted' } };
  const { problemId } = group;
  const { report, isBare } = judged;
  const isRejudge = item.type === 'rejudge' || before.isJudged;
  const [present, open, statuses] = await Promise.all([
    before.isJudged ? readResult(db, judged.assignmentsRoot, id) : undefined,
    before.isJudged && !isBare ? findOpenEntry(db, item) : undefined,
    isRejudge ? earlierStatuses(db, [id]) : undefined,
  ]);
  const status = open?.status ?? statuses?.get(id);
  if (report.broken && status !== undefined) {
    await db.run(sql`UPDATE submissions SET status = ${status} WHERE id = ${id}`);
    if (open) await failEntry(db, open.id, report.broken);
    return { entry: { outcome: 'kept', problemId, status, score: before.score, reason: report.broken } };
  }
  const result = { ...storedResultOf(judged), ...(isBare && { records: undefined }) };
  const finals = await storeInGroup(db, group, id, result, isRejudge);
  await markScoreboardDue(db, group.assignmentId);
  if (present?.hasFilesDue) await db.run(sql`DELETE FROM wq_files_due WHERE submission_id = ${id}`);
  if (present && status !== undefined && !isBare) {
    // The web app has overwritten the status with PENDING.
    const earlier = present.result.status === REJUDGING_STATUS ? { ...present.result, status } : present.result;
    await fillEntry(db, open?.id ?? (await addWebEntry(db, item)), earlier, result, finals);
  }
  return { entry: { problemId, ...historyOf(judged) }, result };
}

/** Keeps a staged item's result in its entry, and changes nothing on the site. */
async function stage(db: Queryable, { item }: Claim, judged: Judged | undefined): Promise<void> {
  const present = judged && (await readResult(db, judged.assignmentsRoot, item.submissionId));
  if (present && !judged.report.broken) await fillEntry(db, entryIdOf(item), present.result, storedResultOf(judged));
  else await failEntry(db, entryIdOf(item), judged?.report.broken ?? 'the submission has been deleted');
  if (judged?.basis) await addStagedBasis(db, entryIdOf(item), judged.basis);
  await deleteItems(db, [item.id]);
  const events = judged?.report.trace?.events;
  if (
    events?.some(({ type }) => type === 'toolchain') &&
    events.every((event) => event.type !== 'test' || event.isReused)
  )
    await refundTurn(db, item);
}

/**
 * Stores a result and removes its item, all or nothing. `judged` is undefined for a submission that is gone.
 * Returns undefined, having changed nothing, if the item is no longer this claim's.
 */
export function finish(
  db: Database,
  claim: Claim,
  judged: Judged | undefined,
): Promise<HistoryEntry | 'staged' | undefined> {
  const { id, submissionId } = claim.item;
  return db.transaction(async (tx) => {
    if (!(await lockIfStillOurs(tx, claim))) return undefined;
    if (isStaged(id)) return stage(tx, claim, judged).then(() => 'staged' as const);
    const { entry, result } = await settle(tx, claim, judged);
    await recordHistory(tx, claim, entry);
    await deleteItems(tx, [id]);
    const last = (): Promise<unknown> =>
      tx.run(sql`DELETE FROM wq_shelved_items WHERE submission_id = ${submissionId}`);
    if (result && judged?.userFolder) await publishResultFiles(judged.userFolder, submissionId, result, last);
    else await last();
    return entry;
  });
}
