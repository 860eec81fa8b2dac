import type { Alert } from '../src/alerts/kinds.ts';
import type { Services } from '../src/control/services.ts';
import { sql } from '../src/db/sql.ts';
import { toWecodeTime } from '../src/db/time.ts';
import { alertsOf, HEALTH_ALERTS, readHealth } from '../src/problems/health.ts';
import { matchingSubmissions, STRANDED } from '../src/submissions/rejudge.ts';
import { DAY_MS } from '../src/support/durations.ts';
import { countOf } from '../src/support/text.ts';

const WEEK_MS = 7 * DAY_MS;
/** A result is stamped a little before others can see it. */
const COMMIT_LAG_MS = 5000;
const NEWEST_SUBMISSIONS = 50_000;

/** Returns the chore that raises and ends the alerts about problems. It reads only those with new results or an alert. */
export function problemWatcher({ db, site, alerts }: Services): () => Promise<void> {
  const raised = new Map<number, Alert[]>();
  let lastPassAt: number | undefined;
  return async () => {
    const now = await db.now();
    const since = (lastPassAt ?? now - WEEK_MS) - COMMIT_LAG_MS;
    const active = await db.all<{ id: number }>(
      sql`SELECT DISTINCT problem_id AS id FROM wq_history WHERE finished_at > ${since} AND problem_id IS NOT NULL`,
    );
    for (const id of new Set([...active.map((problem) => problem.id), ...raised.keys()])) {
      const problem = await db.first<{ name: string }>(sql`SELECT name FROM problems WHERE id = ${id}`);
      const own = problem
        ? alertsOf(id, problem.name, await readHealth(db, (await site.read(db)).assignmentsRoot, id))
        : [];
      if (own.length > 0) raised.set(id, own);
      else raised.delete(id);
    }
    lastPassAt = now;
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
