import { hostname } from 'node:os';
import { inChunks, type Queryable } from '../db/database.ts';
import { SQLITE } from '../db/dialect.ts';
import { keepNewest } from '../db/journal.ts';
import { storeJudgedEvents } from '../db/outbox.ts';
import { joined, list, sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { DAY_MS } from '../support/durations.ts';
import { truncate } from '../support/text.ts';
import { fromMembers, type ResultSet } from './store.ts';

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

const INTO_HISTORY = sql`INSERT INTO wq_history (user_id, assignment_id, problem_id, language_id, finished_at, item_id, submission_id,
  type, outcome, status, score, verdict, reason, wait_ms, compile_ms, run_ms, hostname, worker_pid)`;
const ABOUT = sql`s.user_id, s.assignment_id, s.problem_id, s.language_id`;

// On a server, a row may be committed after one with a higher id. So each transaction that adds rows shares a lock until
// it ends, and whoever gets that lock alone knows that all earlier rows have arrived. Judging itself never takes it alone.

const HISTORY_LOCK = sql`SELECT counter FROM wq_locks WHERE name = 'history'`;

async function beforeAdding(db: Queryable): Promise<void> {
  if (db.dialect !== SQLITE) await db.defer(sql`${HISTORY_LOCK} LOCK IN SHARE MODE`);
}

/** Resolves once no row with an id that was given out before the call can still arrive. */
export async function waitForEarlierRows(db: Queryable): Promise<void> {
  if (db.dialect !== SQLITE) await db.all(sql`${HISTORY_LOCK} FOR UPDATE`);
}

/** For up to a few hundred items. Each stored result is also the event `submission.judged`. */
export async function recordHistory(db: Queryable, all: { attempt: Attempt; entry: HistoryEntry }[]): Promise<void> {
  const selects = all.map(({ attempt, entry }) => {
    const { item } = attempt;
    const verdict = entry.verdict === undefined ? null : truncate(entry.verdict, 100);
    return sql`SELECT ${ABOUT}, ${db.dialect.nowMs}, ${item.id}, ${item.submissionId}, ${item.type}, ${entry.outcome},
      ${entry.status ?? null}, ${entry.score ?? null}, ${verdict}, ${entry.reason ?? null}, ${waitOf(attempt)},
      ${entry.compileMs ?? null}, ${entry.runMs ?? null}, ${attempt.hostname}, ${attempt.workerPid}
    FROM (SELECT 1) one LEFT JOIN submissions s ON s.id = ${item.submissionId}`;
  });
  await beforeAdding(db);
  await db.defer(sql`${INTO_HISTORY} ${joined(selects, sql` UNION ALL `)}`);
  const stored = all.filter(({ entry }) => entry.outcome === 'judged' || entry.outcome === 'broken');
  await storeJudgedEvents(db, list(stored.map(({ attempt }) => attempt.item.submissionId)));
}

/** The same for those results of an apply or an undo that `submissionIds` names. They have no item. */
export async function recordSwitches(
  db: Queryable,
  type: 'apply' | 'undo',
  set: ResultSet,
  submissionIds: number[],
): Promise<void> {
  const result = joined((['status', 'score', 'verdict'] as const).map(set.valueFor));
  await beforeAdding(db);
  for (const ids of inChunks(submissionIds)) {
    await db.run(
      sql`${INTO_HISTORY} SELECT ${ABOUT}, ${db.dialect.nowMs}, 0, s.id, ${type}, 'judged', ${result}, NULL, 0, NULL, NULL,
        ${hostname()}, ${process.pid} ${fromMembers(db, set, ids)}`,
    );
    await storeJudgedEvents(db, list(ids));
  }
}

/** Keeps the newest rows of the history, and emptied items for as long as anyone would undo an emptying. */
export async function pruneHistory(db: Queryable, mostRows: number = MOST_ROWS): Promise<void> {
  await keepNewest(db, sql`wq_history`, mostRows);
  await db.run(
    sql`DELETE FROM wq_shelved_items WHERE shelf = 'emptied' AND shelved_at < ${db.dialect.nowMs} - ${EMPTIED_KEPT_MS}`,
  );
}
