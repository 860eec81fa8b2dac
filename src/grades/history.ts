import type { Queryable } from '../db/database.ts';
import { keepNewest } from '../db/journal.ts';
import { sql } from '../db/sql.ts';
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

export async function recordHistory(db: Queryable, claim: Attempt, entry: HistoryEntry): Promise<void> {
  const { item, hostname, workerPid } = claim;
  const verdict = entry.verdict === undefined ? null : truncate(entry.verdict, 100);
  await db.defer(
    sql`INSERT INTO wq_history (item_id, submission_id, type, user_id, assignment_id, problem_id, language_id, outcome, status,
       score, verdict, reason, wait_ms, compile_ms, run_ms, hostname, worker_pid, finished_at)
     SELECT ${item.id}, ${item.submissionId}, ${item.type}, s.user_id, s.assignment_id, s.problem_id, s.language_id, ${entry.outcome},
       ${entry.status ?? null},
       ${entry.score ?? null}, ${verdict}, ${entry.reason ?? null}, ${waitOf(claim)}, ${entry.compileMs ?? null},
       ${entry.runMs ?? null}, ${hostname}, ${workerPid}, ${db.dialect.nowMs}
     FROM (SELECT 1) one LEFT JOIN submissions s ON s.id = ${item.submissionId}`,
  );
}

/** Keeps the newest rows of the history, and emptied items for as long as anyone would undo an emptying. */
export async function pruneHistory(db: Queryable, mostRows: number = MOST_ROWS): Promise<void> {
  await keepNewest(db, sql`wq_history`, mostRows);
  await db.run(
    sql`DELETE FROM wq_shelved_items WHERE shelf = 'emptied' AND shelved_at < ${db.dialect.nowMs} - ${EMPTIED_KEPT_MS}`,
  );
}
