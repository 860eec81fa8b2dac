import type { Alert } from '../alerts/kinds.ts';
import type { Queryable } from '../db/database.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import { includes, isIn, type Scope } from '../grades/scope.ts';
import { outdatedAlerts } from '../problems/outdated-alerts.ts';
import { withOtherDaemons } from '../problems/toolchains.ts';
import type { Change } from '../problems/versions/changes.ts';
import { describeChange } from '../problems/versions/sentences.ts';
import { truncate } from '../support/text.ts';
import type { Period } from './calendar.ts';

/** One edit of a problem. */
export interface Mended {
  problemId: number;
  at: number;
  changes: string;
}

const LONGEST_CHANGES = 120;

/** The edits of problems that already had results, oldest first. Earlier ones only prepared the problem. */
export async function mendedIn(db: Queryable, { from, to }: Period, scope: Scope): Promise<Mended[]> {
  const rows = await db.all<Mended>(
    sql`SELECT v.problem_id AS problemId, v.changed_at AS at, v.changes FROM wq_versions v
    JOIN (SELECT problem_id, MIN(finished_at) AS first_result FROM wq_history GROUP BY problem_id) h ON h.problem_id = v.problem_id
    WHERE v.changed_at >= ${from} AND v.changed_at < ${to} AND v.changed_at >= h.first_result AND v.changes <> '[]'
    AND ${isIn(sql`v.problem_id`, scope.problems)} ORDER BY v.id`,
  );
  return rows.map((row) => ({
    ...row,
    changes: truncate((JSON.parse(row.changes) as Change[]).map(describeChange).join('; '), LONGEST_CHANGES),
  }));
}

/** Of every kind. One that was staged and thrown away changed nothing. */
export async function rejudgesIn(db: Queryable, { from, to }: Period): Promise<number> {
  const row = await db.first<{ count: number }>(
    sql`SELECT COUNT(*) AS count FROM wq_rejudges WHERE queued_from >= ${from} AND queued_from < ${to}
    AND NOT (kind = 'staged' AND state = 'cancelled')`,
  );
  return row?.count ?? 0;
}

/** The alerts about them, as of now. */
export async function stillOutdated(
  db: Queryable,
  { outputLimitKb, timeZone }: SiteSettings,
  scope: Scope,
): Promise<Alert[]> {
  const toolchains = { digests: await withOtherDaemons(db, '', {}), outputLimitKb };
  return (await outdatedAlerts(db, toolchains, timeZone)).filter(
    ({ problem }) => problem === undefined || includes(scope.problems, problem),
  );
}
