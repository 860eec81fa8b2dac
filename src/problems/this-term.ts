import { assignmentsEndingAfter } from '../db/deadlines.ts';
import { allOf, anyOf, type Sql, sql } from '../db/sql.ts';
import { toWecodeTime } from '../db/time.ts';
import { BASIS_MATCHES_RESULT } from '../grades/basis.ts';
import { WAS_JUDGED } from '../grades/status.ts';
import { PRACTICE_ASSIGNMENT } from '../scoreboard/refresh.ts';
import { DAY_MS } from '../support/durations.ts';
import { hasBasisIn, type OutdatedBasis } from './outdated.ts';

// The alerts leave past terms alone, and so does what they offer. Each condition here is on `submissions s`.

/** An assignment's grades are still being worked on for this long after its end. */
const CURRENT_AFTER_END_MS = 14 * DAY_MS;
/** About a term. A problem is often edited for a new term, which is no reason to rejudge the last. */
const TERM_MS = 120 * DAY_MS;

function inCurrentAssignment(): Sql {
  const current = assignmentsEndingAfter(Date.now() - CURRENT_AFTER_END_MS);
  return sql`s.assignment_id <> ${PRACTICE_ASSIGNMENT} AND s.assignment_id IN (${current})`;
}

/** The results with these bases that the alerts count. */
export function outdatedThisTerm(bases: OutdatedBasis[]): Sql {
  const isRecent = sql`EXISTS (SELECT 1 FROM wq_bases b WHERE ${BASIS_MATCHES_RESULT} AND b.judged_at > ${Date.now() - TERM_MS})`;
  return anyOf([
    allOf([hasBasisIn(bases), inCurrentAssignment()]),
    allOf([hasBasisIn(bases.filter(({ cause }) => cause === 'problem')), isRecent]),
  ]);
}

/** The results that have no version, so that any edit of their problem may have made them out of date. */
export function unknownThisTerm(): Sql {
  return allOf([
    WAS_JUDGED,
    sql`NOT EXISTS (SELECT 1 FROM wq_bases b WHERE ${BASIS_MATCHES_RESULT})`,
    anyOf([sql`s.created_at > ${toWecodeTime(Date.now() - TERM_MS)}`, inCurrentAssignment()]),
  ]);
}
