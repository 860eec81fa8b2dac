import type { Alert } from '../src/alerts/kinds.ts';
import type { Services } from '../src/control/services.ts';
import { sql } from '../src/db/sql.ts';
import { toWecodeTime } from '../src/db/time.ts';
import { HEALTH_ALERTS, readHealth } from '../src/problems/health.ts';
import { solutionMarks } from '../src/problems/solutions/solutions.ts';
import { newestEditionId } from '../src/problems/versions/history.ts';
import { matchingSubmissions, STRANDED } from '../src/submissions/rejudge.ts';
import { DAY_MS } from '../src/support/durations.ts';
import { countOf } from '../src/support/text.ts';

const WEEK_MS = 7 * DAY_MS;
/** A result is stamped a little before others can see it. */
const COMMIT_LAG_MS = 5000;
/** A problem with many results and tests is read less often, so that it does not keep the daemon busy. */
const REST = { testRunsPerMs: 50, longestMs: 60_000 };
const NEWEST_SUBMISSIONS = 50_000;

/**
 * Returns the chore that raises and ends the alerts about problems. It reads only those with an alert, new results, a
 * new version or a change to their solutions.
 */
export function problemWatcher({ db, site, alerts }: Services): () => Promise<void> {
  const raised = new Map<number, Alert[]>();
  const due = new Set<number>();
  const restsUntil = new Map<number, number>();
  let last: { at: number; edition: number; solutions: Map<number, string> } | undefined;
  return async () => {
    const now = await db.now();
    const since = (last?.at ?? now - WEEK_MS) - COMMIT_LAG_MS;
    const edition = await newestEditionId(db);
    const active = await db.all<{ id: number }>(
      sql`SELECT s.problem_id AS id FROM wq_records r JOIN submissions s ON s.id = r.submission_id WHERE r.recorded_at > ${since}
      UNION SELECT problem_id FROM wq_versions WHERE id > ${last?.edition ?? edition}`,
    );
    const solutions = await solutionMarks(db);
    const withSolutions = [...solutions.keys(), ...(last?.solutions.keys() ?? [])];
    const changed = withSolutions.filter((id) => solutions.get(id) !== last?.solutions.get(id));
    for (const id of [...active.map((problem) => problem.id), ...changed, ...raised.keys()]) due.add(id);
    for (const id of due) {
      if (performance.now() < (restsUntil.get(id) ?? 0)) continue;
      const { alerts: own, results } = await readHealth(db, (await site.read(db)).assignmentsRoot, id);
      const testRuns = results.reduce((sum, { passed, failed }) => sum + passed.length + failed.length, 0);
      restsUntil.set(id, performance.now() + Math.min(testRuns / REST.testRunsPerMs, REST.longestMs));
      due.delete(id);
      if (own.length > 0) raised.set(id, own);
      else raised.delete(id);
    }
    last = { at: now, edition, solutions };
    alerts.setAll(HEALTH_ALERTS, [...raised.values()].flat());
  };
}

/** The web app writes a submission before its item, so a submission must be stranded in two passes in a row. */
export function strandedWatcher({ db, alerts }: Services): () => Promise<void> {
  let earlier = new Set<number>();
  return async () => {
    const newest = (await db.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM submissions`))?.id ?? 0;
    const ids = await matchingSubmissions(
      db,
      {},
      sql`s.id > ${newest - NEWEST_SUBMISSIONS} AND s.updated_at > ${toWecodeTime(Date.now() - WEEK_MS)} AND ${STRANDED}
        AND s.id NOT IN (SELECT submission_id FROM wq_shelved_items WHERE shelf = 'set-aside')`,
    );
    const count = ids.filter((id) => earlier.has(id)).length;
    earlier = new Set(ids);
    alerts.set(
      'stranded',
      count > 0 && `${countOf(count, 'submission')} pending with no item in the queue, so no result will come`,
    );
  };
}
