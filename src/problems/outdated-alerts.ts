import { type Alert, type AlertKind, alertOf } from '../alerts/kinds.ts';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { BASIS_COLUMNS, BASIS_MATCHES_RESULT, type Basis } from '../grades/basis.ts';
import { isIn, type Scope, submissionsIn, WHOLE_SITE } from '../grades/scope.ts';
import { groupBy } from '../support/group-by.ts';
import { countOf } from '../support/text.ts';
import { nameOfProblem } from './health.ts';
import { basesOf, explain, findOutdated, keyOfBasis, type OutdatedBasis } from './outdated.ts';
import { outdatedThisTerm } from './this-term.ts';
import type { ToolchainsToday } from './toolchains.ts';
import { readLatest } from './versions/history.ts';

/** The kinds that `outdatedAlerts` returns. */
export const OUTDATED_ALERTS: AlertKind[] = ['outdated', 'new-toolchain'];

/** With how many results each has this term. One that has none is left out. */
async function withCounts(
  db: Queryable,
  bases: OutdatedBasis[],
  scope: Scope,
): Promise<(OutdatedBasis & { count: number })[]> {
  if (bases.length === 0) return [];
  const rows = await db.all<Basis & { count: number }>(
    sql`SELECT ${BASIS_COLUMNS}, COUNT(*) AS count FROM submissions s JOIN wq_bases b ON ${BASIS_MATCHES_RESULT}
    WHERE ${submissionsIn(scope)} AND ${outdatedThisTerm(bases)} GROUP BY b.problem_id, b.language_id, b.version, b.toolchain`,
  );
  const counts = new Map(rows.map((row) => [keyOfBasis(row), row.count]));
  return bases
    .map((basis) => ({ ...basis, count: counts.get(keyOfBasis(basis)) ?? 0 }))
    .filter(({ count }) => count > 0);
}

const resultsIn = (bases: { count: number }[]): number => bases.reduce((sum, { count }) => sum + count, 0);
const areOutOfDate = (count: number): string => (count === 1 ? 'is out of date' : 'are out of date');

export async function outdatedAlerts(
  db: Queryable,
  toolchains: ToolchainsToday,
  timeZone: string,
  scope: Scope = WHOLE_SITE,
): Promise<Alert[]> {
  const problems = await db.all<{ id: number; name: string }>(
    sql`SELECT id, name FROM problems WHERE ${isIn(sql`id`, scope.problems)}`,
  );
  const names = new Map(problems.map(({ id, name }) => [id, name]));
  const outdated = await findOutdated(db, await basesOf(db, [...names.keys()]), toolchains);
  const withCause = (wanted: OutdatedBasis['cause']): OutdatedBasis[] =>
    outdated.filter(({ cause }) => cause === wanted);

  const edited = groupBy(await withCounts(db, withCause('problem'), scope), ({ problemId }) => problemId);
  const latest = await readLatest(
    db,
    edited.map(([id]) => id),
  );
  const editionOf = (problem: number): number => latest.get(problem)?.id ?? 0;
  const alerts: Alert[] = [];
  for (const [problem, own] of edited.sort(([a], [b]) => editionOf(b) - editionOf(a))) {
    const count = resultsIn(own);
    const commonest = own.reduce((a, b) => (b.count > a.count ? b : a));
    const [why] = await explain(db, commonest, timeZone);
    const message = `${countOf(count, 'result')} of ${nameOfProblem(problem, names.get(problem))} ${areOutOfDate(count)}: ${why}`;
    alerts.push(alertOf({ kind: 'outdated', problem, edition: editionOf(problem) }, message));
  }
  const rebuilt = await withCounts(db, withCause('toolchain'), scope);
  for (const [name, own] of groupBy(rebuilt, ({ toolchain }) => toolchain.split(' ')[0] ?? '')) {
    const count = resultsIn(own);
    const message = `${countOf(count, 'result')} in current assignments ${areOutOfDate(count)}: ${own[0]?.toolchainChanges[0]}`;
    alerts.push(alertOf({ kind: 'new-toolchain', name }, message));
  }
  return alerts;
}
