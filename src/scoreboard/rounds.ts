import type { Queryable } from '../db/database.ts';
import type { Sql } from '../db/sql.ts';
import { TIMINGS } from '../support/timings.ts';
import { PRACTICE_ASSIGNMENT } from './refresh.ts';

/** After each step a round rests this many times as long as the step took, however large the site is. */
const REST_FACTOR = 250;
/** A step goes on to the next assignment until this much time has passed. */
const STEP_MS = 10;

interface Pace {
  clock?: () => number;
  longestRestMs?: number;
}

type Visit = (assignmentId: number) => Promise<void>;

/**
 * Returns a chore that visits the assignments of each of `selects` over and over, the last of them first, a few at a step.
 * `prepare` is asked before each step, which it may call off.
 */
export function inRounds(
  db: Queryable,
  selects: Sql[],
  prepare: () => Promise<Visit | undefined>,
  { clock = () => performance.now(), longestRestMs = TIMINGS.longestRoundRestMs }: Pace,
): () => Promise<void> {
  const rounds = selects.map((select) => ({ select, left: [] as number[], nextStepAt: 0 }));
  return async () => {
    const due = rounds.filter(({ nextStepAt }) => clock() >= nextStepAt);
    const visit = due.length > 0 && (await prepare());
    if (!visit) return;
    for (const round of due) {
      const began = clock();
      if (round.left.length === 0) {
        const rows = await db.all<{ id: number }>(round.select);
        round.left = rows.map(({ id }) => id).filter((id) => id !== PRACTICE_ASSIGNMENT);
      }
      for (let id = round.left.pop(); id !== undefined; id = round.left.pop()) {
        await visit(id);
        if (clock() - began >= STEP_MS) break;
      }
      round.nextStepAt = clock() + Math.min(REST_FACTOR * (clock() - began), longestRestMs);
    }
  };
}
