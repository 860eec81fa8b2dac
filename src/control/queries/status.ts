import { ALERT_KINDS } from '../../alerts/kinds.ts';
import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { askedPartOf, isIn, isOfSubmissionIn, type Scope, WHOLE_SITE } from '../../grades/scope.ts';
import { drainMs } from '../../submissions/drain.ts';
import type { ItemType } from '../../submissions/types.ts';
import type { ListedAlert, Status } from '../api/monitoring.ts';
import type { Services } from '../services.ts';
import { alertsWithin, readSituation } from './alerts.ts';
import { chosenAssignment } from './assignments.ts';
import { countRows } from './page.ts';

const STEP_MS = 10_000;
const STEPS = 30;

async function recentPace(db: Queryable, now: number, scope: Scope): Promise<Pick<Status, 'throughput' | 'waits'>> {
  const from = now - (now % STEP_MS) - (STEPS - 1) * STEP_MS;
  const rows = await db.all<{ at: number; count: number; waitMs: number }>(
    sql`SELECT finished_at - finished_at % ${STEP_MS} AS at, COUNT(*) AS count, AVG(wait_ms) AS waitMs FROM wq_history WHERE finished_at >= ${from} AND item_id > 0
    AND ${isIn(sql`assignment_id`, scope.assignments)} GROUP BY 1`,
  );
  const steps = Array.from({ length: STEPS }, (_, step) => rows.find(({ at }) => at === from + step * STEP_MS));
  return { throughput: steps.map((row) => row?.count ?? 0), waits: steps.map((row) => Math.round(row?.waitMs ?? 0)) };
}

export async function oldestQueuedAt(
  db: Queryable,
  types: ItemType[],
  scope: Scope = WHOLE_SITE,
): Promise<number | null> {
  const times: number[] = [];
  for (const type of types) {
    const row = await db.first<{ time: string | null }>(
      sql`SELECT created_at AS time FROM queue_items WHERE processid IS NULL AND type = ${type}
      AND ${isOfSubmissionIn(sql`submission_id`, scope)} ORDER BY id LIMIT 1`,
    );
    const queuedAt = parseWecodeTime(row?.time ?? null);
    if (queuedAt !== undefined) times.push(queuedAt);
  }
  return times.length > 0 ? Math.min(...times) : null;
}

function harmsJudging({ kind, isDismissed }: ListedAlert): boolean {
  const { stopsJudging, degradesJudging } = ALERT_KINDS[kind];
  return stopsJudging || (degradesJudging && !isDismissed);
}

export async function readStatus(services: Services, scope: Scope): Promise<Status> {
  const { db, queue } = services;
  const now = await db.now();
  const { settings, live, slots, locked, stuck, fault, paused, ...situation } = await readSituation(services);
  const alerts = await alertsWithin(services, scope, situation.alerts);
  const asked = askedPartOf(scope);
  const isAsked = isOfSubmissionIn(sql`submission_id`, asked);
  const staged = await countRows(db, sql`FROM wq_staged_items WHERE processid IS NOT NULL`);
  const waiting = await countRows(db, sql`FROM queue_items WHERE processid IS NULL`);
  const ownWaiting =
    scope.within === undefined
      ? waiting
      : await countRows(db, sql`FROM queue_items WHERE processid IS NULL AND ${isAsked}`);
  const ofPausedProblems = paused.reduce((sum, problem) => sum + problem.waiting, 0);
  const draining = Math.max(0, waiting - ofPausedProblems);
  const working = settings.isPaused || (fault && live.length === 1) ? 0 : slots - stuck;
  const running = live
    .flatMap(({ workers }) => workers)
    .flatMap(({ item, begun }) => (item && begun ? [[item, begun] as const] : []));
  const isDraining = draining + locked.length > 0 && working > 0;
  const leftMs = isDraining ? await drainMs(db, draining, new Map(running), working) : null;
  const ifNotDraining = draining === 0 ? 0 : null;
  const drainSeconds = leftMs === null ? ifNotDraining : Math.ceil(leftMs / 1000);
  return {
    now,
    ...(await chosenAssignment(db, scope)),
    site: settings.siteName,
    timeZone: settings.timeZone,
    paused: settings.isPaused,
    failing: fault !== undefined,
    slots,
    limit: queue.ownSlots ?? settings.limit,
    running: locked.length + staged,
    staged,
    waiting: ownWaiting,
    canRestore:
      (await db.first(sql`SELECT 1 FROM wq_shelved_items WHERE shelf = 'emptied' AND ${isAsked} LIMIT 1`)) !==
      undefined,
    oldestQueuedAt: await oldestQueuedAt(db, ['judge', 'rejudge'], asked),
    // An assignment's items wait among the others, so theirs is the time of the whole queue.
    drainSeconds: ownWaiting === 0 && waiting > 0 ? 0 : drainSeconds,
    ...(await recentPace(db, now, asked)),
    alerts: alerts.filter(({ isDismissed }) => !isDismissed).map(({ isDismissed, ...alert }) => alert),
    unhealthy: alerts.find(harmsJudging)?.message ?? null,
  };
}

/** Like `2 running, 14 waiting`, for `systemctl status`. */
export async function readStatusLine({ db, site, whyUnhealthy, alerts }: Services): Promise<string> {
  const reason = whyUnhealthy();
  if (reason) return reason;
  const count = (pid: Sql): Promise<number> => countRows(db, sql`FROM queue_items WHERE processid IS ${pid}`);
  const figures = `${await count(sql`NOT NULL`)} running, ${await count(sql`NULL`)} waiting`;
  const paused = (await site.read(db)).isPaused ? ', paused' : '';
  const lastAlert = alerts.list().at(-1);
  return lastAlert ? `${figures}${paused}; ${lastAlert.message}` : figures + paused;
}
