import type { Queryable } from '../db/database.ts';
import type { EventKind } from '../db/journal.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { list, sql } from '../db/sql.ts';
import type { Scope } from '../grades/scope.ts';
import { ACCEPTED } from '../judge/result/summary.ts';
import { FULL_SCORE } from '../judge/types.ts';
import { adviceFor } from './advice.ts';
import type { Period } from './calendar.ts';
import { type Figures, type Finished, figuresOf, type Tally } from './figures.ts';
import { type Mended, mendedIn, rejudgesIn } from './mending.ts';
import { type ReportedPair, similarIn } from './similar.ts';

export type PeriodFigures = Figures & { rejudges: number; faults: Tally };

export interface ReportData extends Period {
  site: string;
  timeZone: string;
  now: PeriodFigures;
  /** The period of the same length just before. */
  before: PeriodFigures;
  /** What an instructor should do. */
  advice: string[];
  mended: Mended[];
  similar: ReportedPair[];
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

/** After all rejudges. Without a record, as after one by PHP, only the score is known. */
const PRESENT_VERDICT = sql`CASE WHEN r.verdict IS NOT NULL THEN r.verdict WHEN s.pre_score = ${FULL_SCORE} THEN ${ACCEPTED}
  WHEN h.verdict = ${ACCEPTED} AND s.pre_score < h.score THEN 'No longer accepted' ELSE h.verdict END`;

/** The submissions that were first judged in the period. */
async function finishedIn(db: Queryable, { from, to }: Period): Promise<Finished[]> {
  const rows: (Finished & { id: number })[] = [];
  // We read in parts, so that a daemon goes on judging while it builds a long report.
  for (;;) {
    const part = await db.all<Finished & { id: number }>(
      sql`SELECT h.id, h.finished_at AS finishedAt, h.user_id AS userId, h.problem_id AS problemId, ${PRESENT_VERDICT} AS verdict,
        h.wait_ms AS waitMs, COALESCE(h.compile_ms, 0) + h.run_ms AS judgingMs
      FROM wq_history h LEFT JOIN submissions s ON s.id = h.submission_id
      LEFT JOIN wq_records r ON r.submission_id = s.id AND r.score = s.pre_score
      WHERE h.finished_at >= ${from} AND h.finished_at < ${to} AND h.type NOT IN ('rejudge', 'apply', 'undo')
        AND h.verdict IS NOT NULL AND h.id > ${rows.at(-1)?.id ?? 0} ORDER BY h.id LIMIT ${ROWS_AT_ONCE}`,
    );
    rows.push(...part);
    if (part.length < ROWS_AT_ONCE) return rows;
  }
}

async function faultsIn(db: Queryable, { from, to }: Period): Promise<Tally> {
  const rows = await db.all<{ kind: keyof typeof FAULTS; count: number }>(
    sql`SELECT kind, COUNT(*) AS count FROM wq_events WHERE happened_at >= ${from} AND happened_at < ${to} GROUP BY kind UNION ALL
     SELECT outcome, COUNT(*) FROM wq_history WHERE finished_at >= ${from} AND finished_at < ${to} AND outcome IN ('broken', 'kept') GROUP BY outcome`,
  );
  return rows.map(({ kind, count }): Tally[number] => [FAULTS[kind] ?? kind, count]).sort((a, b) => b[1] - a[1]);
}

export async function gatherReport(
  db: Queryable,
  site: SiteSettings,
  period: Period,
  scope: Scope,
): Promise<Omit<ReportData, 'actions'>> {
  const { siteName, timeZone } = site;
  const measure = async (span: Period): Promise<ReportData['now']> => ({
    ...figuresOf(await finishedIn(db, span), span, timeZone),
    rejudges: await rejudgesIn(db, span),
    faults: await faultsIn(db, span),
  });
  const now = await measure(period);
  const before = await measure({ from: 2 * period.from - period.to, to: period.from });
  const mended = await mendedIn(db, period, scope);
  const named = [
    ...[...now.slowest, ...now.mostFailed].map(({ id }) => id),
    ...mended.map(({ problemId }) => problemId),
  ];
  const problems = await db.all<{ id: number; name: string }>(
    sql`SELECT id, name FROM problems WHERE id IN (${list([...new Set(named)])})`,
  );
  return {
    ...period,
    site: siteName,
    timeZone,
    now,
    before,
    problemNames: Object.fromEntries(problems.map(({ id, name }) => [id, name])),
    mended,
    similar: await similarIn(db, period, scope),
    advice: await adviceFor(db, site, period, scope),
  };
}
