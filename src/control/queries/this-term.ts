import { allOf, anyOf, type Sql, sql } from '../../db/sql.ts';
import { toWecodeTime } from '../../db/time.ts';
import { BASIS_MATCHES_RESULT } from '../../grades/basis.ts';
import { WAS_JUDGED } from '../../grades/status.ts';
import { basesOf, findOutdated, hasBasisIn, type OutdatedBasis } from '../../problems/outdated.ts';
import { inCurrentAssignment } from '../../problems/outdated-alerts.ts';
import { DAY_MS } from '../../support/durations.ts';
import type { Services } from '../services.ts';

// The alerts leave past terms alone, and so does what they offer. Each condition here is on `submissions s`.

const TERM_MS = 120 * DAY_MS;

/** The results with these bases that the alerts count. */
export function outdatedThisTerm(bases: OutdatedBasis[]): Sql {
  const isRecent = sql`EXISTS (SELECT 1 FROM wq_bases b WHERE ${BASIS_MATCHES_RESULT} AND b.judged_at > ${Date.now() - TERM_MS})`;
  return anyOf([
    allOf([hasBasisIn(bases), inCurrentAssignment()]),
    allOf([hasBasisIn(bases.filter(({ cause }) => cause === 'problem')), isRecent]),
  ]);
}

/** The results that have no version, so that any edit of their problem may have spoilt them. */
export function unknownThisTerm(): Sql {
  return allOf([
    WAS_JUDGED,
    sql`NOT EXISTS (SELECT 1 FROM wq_bases b WHERE ${BASIS_MATCHES_RESULT})`,
    anyOf([sql`s.created_at > ${toWecodeTime(Date.now() - TERM_MS)}`, inCurrentAssignment()]),
  ]);
}

/** By problem, as of the daemon's last look. It reads no file, and no submission unless something is out of date. */
export async function countOutdatedThisTerm(services: Services, problemIds: number[]): Promise<Map<number, number>> {
  const { db } = services;
  const bases = await findOutdated(db, await basesOf(db, problemIds), await services.toolchains({ mayBeOld: true }));
  if (bases.length === 0) return new Map();
  const rows = await db.all<{ id: number; count: number }>(
    sql`SELECT s.problem_id AS id, COUNT(*) AS count FROM submissions s WHERE ${outdatedThisTerm(bases)} GROUP BY s.problem_id`,
  );
  return new Map(rows.map(({ id, count }) => [id, count]));
}
