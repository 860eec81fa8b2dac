import { type Alert, type AlertKind, alertOf } from '../alerts/kinds.ts';
import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';
import { toWecodeTime } from '../db/time.ts';
import { BASIS_COLUMNS, BASIS_MATCHES_RESULT, type Basis } from '../grades/basis.ts';
import { PRACTICE_ASSIGNMENT } from '../scoreboard/refresh.ts';
import { DAY_MS } from '../support/durations.ts';
import { groupBy } from '../support/group-by.ts';
import { countOf } from '../support/text.ts';
import { nameOfProblem } from './health.ts';
import { basesOf, explain, findOutdated, hasBasisIn, keyOfBasis, type OutdatedBasis } from './outdated.ts';
import type { ToolchainsToday } from './toolchains.ts';
import { readLatest } from './versions/history.ts';

/** The kinds that `outdatedAlerts` returns. */
export const OUTDATED_ALERTS: AlertKind[] = ['outdated', 'new-toolchain'];

/** An assignment's grades are still being worked on for this long after its end. */
const CURRENT_AFTER_END_MS = 14 * DAY_MS;
/** About a term. A problem is often edited for a new term, which is no reason to rejudge the last. */
const RECENT_RESULT_MS = 120 * DAY_MS;

export function inCurrentAssignment(): Sql {
  const since = toWecodeTime(Date.now() - CURRENT_AFTER_END_MS);
  return sql`s.assignment_id IN (SELECT id FROM assignments WHERE finish_time > ${since} AND id <> ${PRACTICE_ASSIGNMENT})`;
}

/** With how many results each has among those that meet the condition. One that has none is left out. */
async function counted(
  db: Queryable,
  bases: OutdatedBasis[],
  also: Sql,
): Promise<(OutdatedBasis & { count: number })[]> {
  if (bases.length === 0) return [];
  const rows = await db.all<Basis & { count: number }>(
    sql`SELECT ${BASIS_COLUMNS}, COUNT(*) AS count FROM submissions s JOIN wq_bases b ON ${BASIS_MATCHES_RESULT}
    WHERE ${hasBasisIn(bases)} AND ${also} GROUP BY b.problem_id, b.language_id, b.version, b.toolchain`,
  );
  const counts = new Map(rows.map((row) => [keyOfBasis(row), row.count]));
  return bases
    .map((basis) => ({ ...basis, count: counts.get(keyOfBasis(basis)) ?? 0 }))
    .filter(({ count }) => count > 0);
}

const resultsIn = (bases: { count: number }[]): number => bases.reduce((sum, { count }) => sum + count, 0);
const areOutOfDate = (count: number): string => `${count === 1 ? 'is' : 'are'} out of date`;

export async function outdatedAlerts(db: Queryable, toolchains: ToolchainsToday, timeZone: string): Promise<Alert[]> {
  const problems = await db.all<{ id: number; name: string }>(sql`SELECT id, name FROM problems`);
  const names = new Map(problems.map(({ id, name }) => [id, name]));
  const outdated = await findOutdated(db, await basesOf(db, [...names.keys()]), toolchains);
  const withCause = (wanted: OutdatedBasis['cause']): OutdatedBasis[] =>
    outdated.filter(({ cause }) => cause === wanted);
  const isRecent = sql`(b.judged_at > ${Date.now() - RECENT_RESULT_MS} OR ${inCurrentAssignment()})`;

  const edited = groupBy(await counted(db, withCause('problem'), isRecent), ({ problemId }) => problemId);
  const latest = await readLatest(
    db,
    edited.map(([id]) => id),
  );
  const editionOf = (problem: number): number => latest.get(problem)?.id ?? 0;
  const alerts: Alert[] = [];
  for (const [problem, own] of edited.sort(([a], [b]) => editionOf(b) - editionOf(a))) {
    const count = resultsIn(own);
    const [why] = await explain(
      db,
      own.reduce((a, b) => (b.count > a.count ? b : a)),
      timeZone,
    );
    const message = `${countOf(count, 'result')} of ${nameOfProblem(problem, names.get(problem))} ${areOutOfDate(count)}: ${why}`;
    alerts.push(alertOf({ kind: 'outdated', problem, edition: editionOf(problem) }, message));
  }
  const rebuilt = await counted(db, withCause('toolchain'), inCurrentAssignment());
  for (const [name, own] of groupBy(rebuilt, ({ toolchain }) => toolchain.split(' ')[0] ?? '')) {
    const count = resultsIn(own);
    const message = `${countOf(count, 'result')} in current assignments ${areOutOfDate(count)}: ${own[0]?.toolchainChanges[0]}`;
    alerts.push(alertOf({ kind: 'new-toolchain', name }, message));
  }
  return alerts;
}
