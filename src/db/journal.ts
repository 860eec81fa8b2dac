import { truncate } from '../support/text.ts';
import type { Sql } from './database.ts';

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

export async function recordAudit(sql: Sql, { actor, action, detail, status, outcome }: AuditEntry): Promise<void> {
  const row = {
    actor: truncate(actor, 200),
    action: truncate(action, 255),
    detail: truncate(detail, 1000),
    outcome: truncate(outcome, 1000),
  };
  await sql.insert('wq_audit', { ...row, status, done_at: await sql.now() });
}

export async function recordEvent(sql: Sql, kind: EventKind, detail: string): Promise<void> {
  await sql.insert('wq_events', { kind, detail: truncate(detail, 1000), happened_at: await sql.now() });
}

const MOST_PRUNED_AT_ONCE = 10_000;

/** Keeps the newest rows of one of our tables. */
export async function keepNewest(sql: Sql, table: string, mostRows: number): Promise<void> {
  const span = await sql.first<{ oldest: number | null; newest: number | null }>(
    `SELECT MIN(id) AS oldest, MAX(id) AS newest FROM ${table}`,
  );
  const last = Math.min((span?.newest ?? 0) - mostRows, (span?.oldest ?? 0) + MOST_PRUNED_AT_ONCE);
  if (last >= (span?.oldest ?? 1)) await sql.run(`DELETE FROM ${table} WHERE id <= $last`, { last });
}

export async function pruneJournal(sql: Sql): Promise<void> {
  for (const table of ['wq_audit', 'wq_events']) await keepNewest(sql, table, 100_000);
}
