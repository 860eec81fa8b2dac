import type { Services } from '../src/control/services.ts';
import { assignmentsEndingAfter } from '../src/db/deadlines.ts';
import { sql } from '../src/db/sql.ts';
import { OUTDATED_ALERTS, outdatedAlerts } from '../src/problems/outdated-alerts.ts';
import { newestEditionId } from '../src/problems/versions/history.ts';
import { DAY_MS } from '../src/support/durations.ts';
import { timeSlicer } from '../src/support/time-slicer.ts';

// Nobody tells us of an edit in the web app or a shell, and a network file system sends no events. So we look.

/** After each step we rest this many times as long as it took, however many problems there are. */
const REST_FACTOR = 250;
const LONGEST_REST_MS = 10_000;
const PROBLEMS_A_STEP = 50;
/** The problems with the latest results are looked at in every step. */
const MOST_BUSY = 10;
const RECENT_RESULTS = 1000;
const WATCHED_AFTER_END_MS = 120 * DAY_MS;

/** Those that have a version, and those that will soon have results. Others get their first version when it is needed. */
async function watchedProblems({ db }: Services): Promise<number[]> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT DISTINCT problem_id AS id FROM wq_versions UNION SELECT l.problem_id FROM assignment_problem l
    WHERE l.assignment_id IN (${assignmentsEndingAfter(Date.now() - WATCHED_AFTER_END_MS)})`,
  );
  return rows.map(({ id }) => id);
}

async function busyProblems({ db }: Services): Promise<number[]> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT problem_id AS id FROM (SELECT id, problem_id FROM wq_history ORDER BY id DESC LIMIT ${RECENT_RESULTS}) recent
    WHERE problem_id IS NOT NULL GROUP BY problem_id ORDER BY MAX(recent.id) DESC LIMIT ${MOST_BUSY}`,
  );
  return rows.map(({ id }) => id);
}

/** Returns the chore that notices edits, and raises and ends the alerts about results that are out of date. */
export function editWatcher(services: Services, signal: AbortSignal): () => Promise<void> {
  const { db, site, versions, alerts } = services;
  let left: number[] = [];
  let nextStepAt = 0;
  let nextAlertsAt = 0;
  let lastEdition: number | undefined;

  const lookAt = async (root: string, ids: number[]): Promise<void> => {
    const slice = timeSlicer();
    const between = (): unknown => (signal.aborted ? Promise.reject(signal.reason) : slice());
    await versions.takeAll(root, ids, between, { skipsUnsettled: true }).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
  };
  /** Runs `work`, and returns the time of its next run. The rest goes by CPU time, since a busy host stretches wall time. */
  const runThrottled = async (work: () => Promise<void>): Promise<number> => {
    const began = performance.now();
    const usedBefore = process.cpuUsage();
    await work();
    const { user, system } = process.cpuUsage(usedBefore);
    const costMs = Math.min((user + system) / 1000, performance.now() - began);
    return performance.now() + Math.min(REST_FACTOR * costMs, LONGEST_REST_MS);
  };

  return async () => {
    // The alerts of a lost data folder say all that there is to say.
    if (alerts.has('data-folder') || alerts.has('no-problems')) return;
    const { assignmentsRoot, timeZone } = await site.read(db);
    if (performance.now() >= nextStepAt)
      nextStepAt = await runThrottled(async () => {
        if (left.length === 0) left = await watchedProblems(services);
        await lookAt(assignmentsRoot, [...(await busyProblems(services)), ...left.splice(0, PROBLEMS_A_STEP)]);
      });
    const edition = await newestEditionId(db);
    const hasAlerts = alerts.list().some(({ kind }) => kind === 'outdated');
    if (edition === lastEdition && !hasAlerts && performance.now() < nextAlertsAt) return;
    lastEdition = edition;
    nextAlertsAt = await runThrottled(async () => {
      alerts.setAll(OUTDATED_ALERTS, await outdatedAlerts(db, await services.toolchains(), timeZone));
    });
  };
}
