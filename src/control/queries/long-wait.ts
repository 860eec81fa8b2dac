import { type Alert, alertOf } from '../../alerts/kinds.ts';
import { adviceOn, type ProblemLoad } from '../../alerts/long-wait.ts';
import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { Costs } from '../../submissions/costs.ts';
import { HOLD_MATCHES_ITEM } from '../../submissions/hold.ts';
import { isOfPausedProblem } from '../../submissions/ready.ts';
import { formatAge } from '../../support/durations.ts';
import { countOf } from '../../support/text.ts';
import type { DaemonReport } from '../daemon-report.ts';

/** New submissions, as `q`. Held items and those of a paused problem have alerts of their own. */
const IS_NEW_SUBMISSION = sql`q.type = 'judge' AND NOT ${isOfPausedProblem('q')}
  AND NOT EXISTS (SELECT 1 FROM wq_holds h WHERE ${HOLD_MATCHES_ITEM} AND h.held_at IS NOT NULL)`;

/** Between two items no slot may be in use, so judging counts as idle only after this long. */
const IDLE_AFTER_MS = 30_000;

export interface Waits {
  /** Of the first submission that has no slot, or 0. */
  waitingMs: number;
  /** Of the first submission that has no result, though it may be running, or 0. */
  unfinishedMs: number;
}

export async function readWaits(db: Queryable): Promise<Waits> {
  const now = await db.now();
  const ageOfFirst = async (pid: Sql): Promise<number> => {
    const row = await db.first<{ time: string }>(
      sql`SELECT q.created_at AS time FROM queue_items q
       WHERE q.processid IS ${pid} AND q.created_at IS NOT NULL AND ${IS_NEW_SUBMISSION} ORDER BY q.id LIMIT 1`,
    );
    return Math.max(0, now - (parseWecodeTime(row?.time ?? null) ?? now));
  };
  const waitingMs = await ageOfFirst(sql`NULL`);
  return { waitingMs, unfinishedMs: Math.max(waitingMs, await ageOfFirst(sql`NOT NULL`)) };
}

/** Says how many students wait now, for how long, and what would help. False if nobody does. */
export async function longWaitAlert(
  db: Queryable,
  daemons: DaemonReport[],
  slots: number,
  running: number,
): Promise<Alert | false> {
  const from = sql`FROM queue_items q ${db.dialect.joinInOrder} submissions s ON s.id = q.submission_id WHERE ${IS_NEW_SUBMISSION}`;
  const students = (await db.first<{ count: number }>(sql`SELECT COUNT(DISTINCT s.user_id) AS count ${from}`))?.count;
  if (!students) return false;
  const counts = await db.all<Omit<ProblemLoad, 'costMs'>>(
    sql`SELECT s.problem_id AS id, COUNT(*) AS items ${from} GROUP BY s.problem_id`,
  );
  const costs = await Costs.read(db);
  const problems = counts.map((problem) => ({ ...problem, costMs: costs.problemMs(problem.id) ?? 0 }));
  const isIdle =
    running === 0 &&
    !(await db.first(sql`SELECT 1 FROM wq_history WHERE finished_at > ${db.dialect.nowMs} - ${IDLE_AFTER_MS} LIMIT 1`));
  const age = formatAge((await readWaits(db)).unfinishedMs);
  const who = `${countOf(students, 'student')} waiting for a result, the first for ${age}`;
  return alertOf('long-wait', `${who}. ${adviceOn({ daemons, slots, isIdle, problems })}`);
}
