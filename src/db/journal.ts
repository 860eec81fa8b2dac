import { truncate } from '../support/text.ts';
import type { Queryable } from './database.ts';
import { type Sql, sql } from './sql.ts';

// The audit log of operators' actions, and the log of faults and recoveries.

export interface AuditEntry {
  actor: string;
  action: string;
  detail: string;
  status: number;
  outcome: string;
}

export type EventKind =
  | 'reclaimed'
  | 'held'
  | 'set-aside'
  | 'stale-result'
  | 'worker-lost'
  | 'database-outage'
  | 'late-pending'
  | 'daemon-started'
  | 'job-failed';

export async function recordAudit(
  db: Queryable,
  { actor, action, detail, status, outcome }: AuditEntry,
): Promise<void> {
  const row = {
    actor: truncate(actor, 200),
    action: truncate(action, 255),
    detail: truncate(detail, 1000),
    outcome: truncate(outcome, 1000),
  };
  await db.insert('wq_audit', { ...row, status, done_at: await db.now() });
}

export async function recordEvent(db: Queryable, kind: EventKind, detail: string): Promise<void> {
  await db.insert('wq_events', { kind, detail: truncate(detail, 1000), happened_at: await db.now() });
}

const MOST_PRUNED_AT_ONCE = 10_000;

/** Keeps the newest rows of one of our tables. */
export async function keepNewest(db: Queryable, table: Sql, mostRows: number): Promise<void> {
  const span = await db.first<{ oldest: number | null; newest: number | null; step: number }>(
    sql`SELECT MIN(id) AS oldest, MAX(id) AS newest, ${db.dialect.idStep} AS step FROM ${table}`,
  );
  const lastSurplus = (span?.newest ?? 0) - mostRows * (span?.step ?? 1);
  const last = Math.min(lastSurplus, (span?.oldest ?? 0) + MOST_PRUNED_AT_ONCE);
  if (last >= (span?.oldest ?? 1)) await db.run(sql`DELETE FROM ${table} WHERE id <= ${last}`);
}

export async function pruneJournal(db: Queryable): Promise<void> {
  for (const table of [sql`wq_audit`, sql`wq_events`]) await keepNewest(db, table, 100_000);
}
