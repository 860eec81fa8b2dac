import type { Queryable } from '../db/database.ts';
import type { EventKind } from '../db/journal.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { list, sql } from '../db/sql.ts';
import type { Scope } from '../grades/scope.ts';
import { adviceFor } from './advice.ts';
import type { Period } from './calendar.ts';
import { type Figures, type Finished, figuresOf, type Tally } from './figures.ts';

export interface ReportData extends Period {
  site: string;
  timeZone: string;
  now: Figures & { faults: Tally };
  /** The period of the same length just before. */
  before: Figures & { faults: Tally };
  /** What an instructor should do. */
  advice: string[];
  problemNames: Record<number, string>;
  actions: { actor: string; action: string; count: number }[];
}

const ROWS_AT_ONCE = 5000;

const FAULTS: Record<EventKind | 'broken' | 'kept', string> = {
  reclaimed: 'Items taken back from a dead or silent holder',
  held: 'Items held after a fault, to be tried again',
  'set-aside': 'Items set aside for an operator',
  'stale-result': 'Outdated results thrown away',
  'worker-lost': 'Workers replaced',
  'database-outage': 'Database outages waited out',
  'late-pending': 'Hidden results restored',
  'daemon-started': 'Daemon starts',
  'job-failed': 'Jobs that failed for good',
  broken: 'Submissions that could not be judged',
  kept: 'Rejudges that kept the old result',
};

async function finishedIn(db: Queryable, { from, to }: Period): Promise<Finished[]> {
  const rows: (Finished & { id: number })[] = [];
  // We read in parts, so that a daemon goes on judging while it builds a long report.
  for (let part = rows; part === rows || part.length === ROWS_AT_ONCE; rows.push(...part)) {
    part = await db.all(
      sql`SELECT id, finished_at AS finishedAt, type, user_id AS userId, problem_id AS problemId, verdict, wait_ms AS waitMs, COALESCE(compile_ms, 0) + run_ms AS judgingMs
       FROM wq_history WHERE finished_at >= ${from} AND finished_at < ${to} AND id > ${rows.at(-1)?.id ?? 0} ORDER BY id LIMIT ${ROWS_AT_ONCE}`,
    );
  }
  return rows;
}

async function faultsIn(db: Queryable, { from, to }: Period): Promise<Tally> {
  const rows = await db.all<{ kind: keyof typeof FAULTS; count: number }>(
    sql`SELECT kind, COUNT(*) AS count FROM wq_events WHERE happened_at >= ${from} AND happened_at < ${to} GROUP BY kind UNION ALL
     SELECT outcome, COUNT(*) FROM wq_history WHERE finished_at >= ${from} AND finished_at < ${to} AND outcome IN ('broken', 'kept') GROUP BY outcome`,
  );
  return rows.map(({ kind, count }): Tally[number] => [FAULTS[kind] ?? kind, count]).sort((a, b) => b[1] - a[1]);
}

async function actionsIn(db: Queryable, { from, to }: Period): Promise<ReportData['actions']> {
  const rows = await db.all<ReportData['actions'][number]>(
    sql`SELECT actor, action, COUNT(*) AS count FROM wq_audit WHERE done_at >= ${from} AND done_at < ${to} AND status < 400 AND action NOT LIKE '%/auth/log%' GROUP BY actor, action`,
  );
  const actions = new Map<string, ReportData['actions'][number]>();
  for (const { actor, action: route, count } of rows) {
    // "POST /queue/unlock/12" becomes "queue unlock".
    const action = route
      .split('/')
      .slice(1)
      .filter((part) => !/\d/.test(part))
      .join(' ');
    actions.set(`${actor} ${action}`, {
      actor,
      action,
      count: count + (actions.get(`${actor} ${action}`)?.count ?? 0),
    });
  }
  return [...actions.values()].sort((a, b) => b.count - a.count).slice(0, 20);
}

export async function gatherReport(
  db: Queryable,
  { siteName, timeZone, assignmentsRoot }: SiteSettings,
  period: Period,
  scope: Scope,
): Promise<ReportData> {
  const measure = async (span: Period): Promise<ReportData['now']> => ({
    ...figuresOf(await finishedIn(db, span), span, timeZone),
    faults: await faultsIn(db, span),
  });
  const [now, before] = [await measure(period), await measure({ from: 2 * period.from - period.to, to: period.from })];
  const problems = await db.all<{ id: number; name: string }>(
    sql`SELECT id, name FROM problems WHERE id IN (${list([...now.slowest, ...now.mostFailed].map(({ id }) => id))})`,
  );
  return {
    ...period,
    site: siteName,
    timeZone,
    now,
    before,
    problemNames: Object.fromEntries(problems.map(({ id, name }) => [id, name])),
    actions: await actionsIn(db, period),
    advice: await adviceFor(db, assignmentsRoot, period, scope),
  };
}
