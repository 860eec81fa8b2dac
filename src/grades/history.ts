import type { Sql } from '../db/database.ts';
import { keepNewest } from '../db/journal.ts';
import { parseWecodeTime } from '../db/time.ts';
import { DAY_MS } from '../support/durations.ts';

import { truncate } from '../support/text.ts';

const MOST_ROWS = 200_000;
const EMPTIED_KEPT_MS = 90 * DAY_MS;

/**
 * - judged: the result was stored
 * - broken: a new submission could not be judged, and its status says so
 * - kept: a rejudge could not be done, and the old result stands
 * - dropped: the submission was gone
 * - set-aside: faults went on too long
 */
export type Outcome = 'judged' | 'broken' | 'kept' | 'dropped' | 'set-aside';

export interface HistoryEntry {
  outcome: Outcome;
  problemId?: number;
  status?: string;
  score?: number;
  /** One phrase for the whole submission, like `Accepted` or `Time Limit Exceeded`. */
  verdict?: string;
  reason?: string;
  compileMs?: number;
  runMs?: number;
}

/** An item, and the worker that took it. */
export interface Attempt {
  item: { id: number; submissionId: number; type: string; queuedTime: string | null };
  hostname: string;
  workerPid: number;
  claimedAt: number;
  /** How long it ran before it stepped aside, which is not waiting. */
  earlierTurnsMs?: number;
}

/** Wecode stamps an item in whole seconds, so this is up to a second too long. */
export function waitOf({ item, claimedAt, earlierTurnsMs = 0 }: Attempt): number {
  return Math.max(0, claimedAt - earlierTurnsMs - (parseWecodeTime(item.queuedTime) ?? claimedAt));
}

export async function recordHistory(sql: Sql, claim: Attempt, entry: HistoryEntry): Promise<void> {
  const { item, hostname, workerPid } = claim;
  await sql.defer(
    `INSERT INTO wq_history (item_id, submission_id, type, user_id, assignment_id, problem_id, language_id, outcome, status,
       score, verdict, reason, wait_ms, compile_ms, run_ms, hostname, worker_pid, finished_at)
     SELECT $itemId, $submissionId, $type, s.user_id, s.assignment_id, s.problem_id, s.language_id, $outcome, $status,
       $score, $verdict, $reason, $waitMs, $compileMs, $runMs, $hostname, $workerPid, ${sql.dialect.nowMs}
     FROM (SELECT 1) one LEFT JOIN submissions s ON s.id = $submissionId`,
    {
      itemId: item.id,
      submissionId: item.submissionId,
      type: item.type,
      outcome: entry.outcome,
      status: entry.status ?? null,
      score: entry.score ?? null,
      verdict: entry.verdict === undefined ? null : truncate(entry.verdict, 100),
      reason: entry.reason ?? null,
      waitMs: waitOf(claim),
      compileMs: entry.compileMs ?? null,
      runMs: entry.runMs ?? null,
      hostname,
      workerPid,
    },
  );
}

/** Keeps the newest rows of the history, and emptied items for as long as anyone would undo an emptying. */
export async function pruneHistory(sql: Sql, mostRows: number = MOST_ROWS): Promise<void> {
  await keepNewest(sql, 'wq_history', mostRows);
  await sql.run(
    `DELETE FROM wq_shelved_items WHERE shelf = 'emptied' AND shelved_at < ${sql.dialect.nowMs} - ${EMPTIED_KEPT_MS}`,
  );
}
