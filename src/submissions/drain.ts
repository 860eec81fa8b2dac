import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { Costs, type Kind } from './costs.ts';
import { isOfPausedProblem } from './ready.ts';
import { PROGRESS_MATCHES_ITEM } from './turns.ts';

/** How far an item that has begun has got. */
export interface Begun {
  spentMs: number;
  /** The test that is running, or is next. */
  test?: number;
  of?: number;
}

/** Of a longer queue an even sample is looked at. */
const MOST_LOOKED_AT = 500;
/** Claiming an item and storing its result. */
const OVERHEAD_MS = 15;
/** Until an item has run this long, the history predicts its duration better than its own pace does. */
const OWN_PACE_AFTER_MS = 1000;

function leftMs({ spentMs, test, of }: Begun, meanMs = 0): number {
  if (!test || !of || spentMs < OWN_PACE_AFTER_MS) return Math.max(0, meanMs - spentMs);
  const done = Math.max(1, test - 0.5);
  return (spentMs / done) * Math.max(0, of - done);
}

const KIND = sql`q.type, s.problem_id AS problemId, s.language_id AS languageId`;

/** Until the queue is empty, if nothing more arrives. `running` is by item. Null if there is nothing to go by. */
export async function drainMs(
  db: Queryable,
  waiting: number,
  running: Map<number, Begun>,
  slots: number,
): Promise<number | null> {
  const costs = await Costs.read(db);
  const begun = await db.all<Kind & { id: number; pid: number | null } & Partial<Begun>>(
    sql`SELECT q.id, q.processid AS pid, ${KIND}, NULL AS spentMs, NULL AS test, NULL AS \`of\`
     FROM queue_items q LEFT JOIN submissions s ON s.id = q.submission_id WHERE q.processid IS NOT NULL
     UNION ALL SELECT q.id, q.processid, q.type, s.problem_id, s.language_id, r.spent_ms, r.next_test, r.test_count
     FROM wq_progress r JOIN queue_items q ON ${PROGRESS_MATCHES_ITEM} LEFT JOIN submissions s ON s.id = q.submission_id
     WHERE q.processid IS NULL AND NOT ${isOfPausedProblem('q')}`,
  );
  const left = begun.map((item) =>
    leftMs(running.get(item.id) ?? { ...item, spentMs: item.spentMs ?? 0 }, costs.meanMs(item)),
  );
  const unbegun = waiting - begun.filter(({ pid }) => pid === null).length;
  // An odd step, so that the sample covers both of two problems that alternate.
  const every = Math.ceil(unbegun / MOST_LOOKED_AT) | 1;
  const sample = await db.all<Kind & { count: number }>(
    sql`SELECT ${KIND}, COUNT(*) AS count FROM queue_items q LEFT JOIN submissions s ON s.id = q.submission_id
     WHERE q.processid IS NULL AND q.id % ${every} = 0 AND q.id NOT IN (SELECT item_id FROM wq_progress) AND NOT ${isOfPausedProblem('q')} GROUP BY 1, 2, 3`,
  );
  let sampleMs = 0;
  let sampled = 0;
  let longestMs = Math.max(0, ...left);
  for (const kind of sample) {
    const ms = costs.meanMs(kind);
    if (ms === undefined) return null;
    sampleMs += kind.count * (ms + OVERHEAD_MS);
    sampled += kind.count;
    longestMs = Math.max(longestMs, ms);
  }
  const unbegunMs = sampled > 0 ? (unbegun * sampleMs) / sampled : 0;
  const totalMs = left.reduce((sum, ms) => sum + ms, unbegunMs);
  return Math.max(totalMs / slots, longestMs);
}
