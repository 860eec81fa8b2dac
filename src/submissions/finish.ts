import type { Database, Sql } from '../db/database.ts';
import { ERRNO, errnoOf } from '../db/errors.ts';
import { earlierStatuses } from '../grades/earlier-status.ts';
import { chooseFinal } from '../grades/final-rule.ts';
import { type Group, lockGroup, setFinal } from '../grades/group.ts';
import { type HistoryEntry, recordHistory } from '../grades/history.ts';
import { setRecords } from '../grades/records.ts';
import { type Judgement, judgementOf } from '../judge/result/judgement.ts';
import { FULL_SCORE, type Report, STATUS } from '../judge/types.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { deleteItems, lockIfStillOurs } from './leases.ts';
import { withResultDrafts } from './result-files.ts';
import type { Claim } from './types.ts';

export interface Judged {
  report: Report;
  userFolder: string | undefined;
  /** From the tester's start to its end. */
  elapsedMs: number;
}

/** Well short of the time after which the server ends an idle transaction. */
const LOCK_TRUSTED_MS = 3000;

function verdictOf({ status, score }: Report, verdicts: Judgement['verdicts']): string {
  if (status !== STATUS.scored) return status;
  if (score === FULL_SCORE) return 'Accepted';
  const [[commonest = 'WRONG'] = []] = Object.entries(verdicts).sort(([, a], [, b]) => b - a);
  return commonest === 'WRONG' ? 'Wrong Answer' : commonest.replace(/ \(.*/, '');
}

async function storeResult(
  sql: Sql,
  id: number,
  group: Group,
  judged: Judged,
  isRejudge: boolean,
): Promise<HistoryEntry> {
  const { status, score, broken, compileMs } = judged.report;
  const judgement = judgementOf(judged.report);
  const update = (withJudgement: boolean): Promise<number> =>
    sql.run(
      `UPDATE submissions SET status = $status, pre_score = $score, ${withJudgement ? 'judgement = $judgement,' : ''}
       updated_at = ${sql.dialect.utcNow} WHERE id = $id`,
      { id, status, score, ...(withJudgement && { judgement: JSON.stringify(judgement) }) },
    );
  // An old site has no such column, and may get it at any time.
  await update(judgement !== undefined).catch((error: unknown) =>
    errnoOf(error) === ERRNO.unknownColumn ? update(false) : Promise.reject(error),
  );
  await setFinal(sql, group, chooseFinal(group.entries, { id, score, isRejudge }, group.problemScore));
  await setRecords(sql, id, judged.report.records?.id);
  await markScoreboardDue(sql, group.assignmentId);
  const runMs = Math.max(0, Math.round(judged.elapsedMs - (compileMs ?? 0)));
  return {
    outcome: broken ? 'broken' : 'judged',
    status,
    score,
    verdict: verdictOf(judged.report, judgement?.verdicts ?? []),
    reason: broken,
    compileMs,
    runMs,
  };
}

async function settle(sql: Sql, { item }: Claim, judged: Judged | undefined): Promise<HistoryEntry> {
  const id = item.submissionId;
  const group = judged && (await lockGroup(sql, id));
  const before = group?.entries.find((entry) => entry.id === id);
  if (!judged || !group || !before) return { outcome: 'dropped', reason: 'the submission has been deleted' };
  const isRejudge = item.type === 'rejudge' || before.isJudged;
  const status = isRejudge && judged.report.broken ? (await earlierStatuses(sql, [id])).get(id) : undefined;
  const { problemId } = group;
  if (status === undefined) return { problemId, ...(await storeResult(sql, id, group, judged, isRejudge)) };
  await sql.run('UPDATE submissions SET status = $status WHERE id = $id', { id, status });
  return { outcome: 'kept', problemId, status, score: before.score, reason: judged.report.broken };
}

/**
 * Stores a result and removes its item, all or nothing. `judged` is undefined for a submission that is gone.
 * Returns undefined, having changed nothing, if the item is no longer this claim's.
 */
export function finish(db: Database, claim: Claim, judged: Judged | undefined): Promise<HistoryEntry | undefined> {
  const { id, submissionId } = claim.item;
  return db.transaction(async (sql) => {
    if (!(await lockIfStillOurs(sql, claim))) return undefined;
    const entry = await settle(sql, claim, judged);
    const isStored = entry.outcome === 'judged' || entry.outcome === 'broken';
    const conclude = async (publishFiles?: () => void): Promise<void> => {
      await recordHistory(sql, claim, entry);
      await deleteItems(sql, [id]);
      const lastAskedAt = performance.now();
      await sql.run('DELETE FROM wq_shelved_items WHERE submission_id = $submissionId', { submissionId });
      // Files have no rollback. Had we been frozen just now, the lock would be gone and a newer result in place.
      if (performance.now() - lastAskedAt > LOCK_TRUSTED_MS)
        throw new Error('the database answered too slowly to store the result safely');
      publishFiles?.();
    };
    if (isStored && judged?.userFolder)
      await withResultDrafts(judged.userFolder, submissionId, judged.report, conclude);
    else await conclude();
    return entry;
  });
}
