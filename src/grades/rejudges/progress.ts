import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { toWecodeTime } from '../../db/time.ts';
import { NotFound } from '../../support/errors.ts';
import type { NewRejudge } from './entries.ts';
import { WEB_GAP_MS } from './entries.ts';

export interface Rejudge extends NewRejudge {
  id: number;
  kind: 'staged' | 'plain' | 'web';
  state: 'staged' | 'applied' | 'undone' | 'cancelled';
  /** Only in a rejudge that release 0.2.0 staged: JSON whose keys are its problems. */
  versions: string | null;
  queuedFrom: number;
  queuedUntil: number;
}

export const REJUDGE_COLUMNS = sql`id, kind, state, subject, actor, versions, queued_from AS queuedFrom, queued_until AS queuedUntil`;

/** The FROM and WHERE of the items that a rejudge still has in either queue, as `q`. */
export function fromItemsLeft({ id, kind, queuedFrom, queuedUntil }: Rejudge): Sql {
  const waiting = sql`FROM wq_rejudge_entries e WHERE e.state = 'waiting'`;
  if (kind === 'staged')
    return sql`FROM wq_staged_items q WHERE q.id IN (SELECT -e.id ${waiting} AND e.rejudge_id = ${id})`;
  const gap = kind === 'web' ? WEB_GAP_MS : 0;
  const isOwn =
    kind === 'web'
      ? sql`NOT EXISTS (SELECT 1 ${waiting} AND e.submission_id = q.submission_id AND e.rejudge_id IN
          (SELECT id FROM wq_rejudges WHERE kind = 'plain' AND queued_until >= ${queuedFrom - gap}))`
      : sql`EXISTS (SELECT 1 ${waiting} AND e.submission_id = q.submission_id AND e.rejudge_id = ${id})`;
  return sql`FROM queue_items q WHERE q.type = 'rejudge' AND ${isOwn}
    AND q.created_at BETWEEN ${toWecodeTime(queuedFrom - gap)} AND ${toWecodeTime(queuedUntil + gap)}`;
}

export async function findRejudge(db: Queryable, id: number, lock: Sql = sql``): Promise<Rejudge> {
  const rejudge = await db.first<Rejudge>(sql`SELECT ${REJUDGE_COLUMNS} FROM wq_rejudges WHERE id = ${id} ${lock}`);
  if (!rejudge) throw new NotFound(`There is no rejudge ${id}; "wecode rejudge list" shows those that are kept`);
  return rejudge;
}

/** Also those of the items that still wait: a rejudge from the web page has no entry for them yet. */
export async function assignmentsOfRejudge(db: Queryable, rejudge: Rejudge): Promise<number[]> {
  const waiting = rejudge.kind === 'web' ? sql`UNION SELECT q.submission_id ${fromItemsLeft(rejudge)}` : sql``;
  const rows = await db.all<{ id: number }>(
    sql`SELECT DISTINCT s.assignment_id AS id FROM submissions s
    JOIN (SELECT submission_id FROM wq_rejudge_entries WHERE rejudge_id = ${rejudge.id} ${waiting}) own ON own.submission_id = s.id`,
  );
  return rows.map(({ id }) => id);
}
