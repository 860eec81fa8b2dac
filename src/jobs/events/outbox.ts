import { randomUUID } from 'node:crypto';
import type { Database } from '../../db/database.ts';
import { manyRows } from '../../db/sets.ts';
import { list, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import type { GradeChanged, SubmissionJudged } from '../defining/events.ts';

// How events leave the outbox. A job is stored before its event is deleted, so a crash in between repeats the job.

export interface StoredEvent {
  id: number;
  event: GradeChanged | SubmissionJudged;
}

/** Many, since a busy daemon has to start a worker to prepare them. */
const EVENTS_AT_ONCE = 5000;
const LEASE_MS = 10_000;
const RETRY_MS = 60_000;

/** The oldest that are due. None while another daemon is dispatching them. */
export async function nextEvents(db: Database, listenerId: number): Promise<StoredEvent[]> {
  const { nowMs } = db.dialect;
  const rows = await manyRows<GradeChanged & { id: number; submission: number | null }>(
    db,
    ['id', 'assignment', 'problem', 'username', 'submission'],
    sql`SELECT id, assignment_id AS assignment, problem_id AS problem, username, submission_id AS submission FROM wq_outbox
    WHERE listener_id = ${listenerId} AND retry_at <= ${nowMs}
      AND EXISTS (SELECT 1 FROM wq_listeners l WHERE l.id = ${listenerId} AND l.lease_ends_at <= ${nowMs})
    ORDER BY id LIMIT ${EVENTS_AT_ONCE}`,
  );
  return rows.map(({ id, submission, ...event }) => ({
    id,
    event: submission === null ? event : { ...event, submission },
  }));
}

/** Calls `deliver` with those of the events that still wait, and then deletes them. False if another daemon is at it. */
export async function deliverEvents<Event extends { id: number }>(
  db: Database,
  listenerId: number,
  events: Event[],
  deliver: (waiting: Event[]) => Promise<unknown>,
): Promise<boolean> {
  const { nowMs } = db.dialect;
  const lease = randomUUID();
  const isTaken = await db.run(
    sql`UPDATE wq_listeners SET lease = ${lease}, lease_ends_at = ${nowMs} + ${LEASE_MS}
    WHERE id = ${listenerId} AND lease_ends_at <= ${nowMs}`,
  );
  if (!isTaken) return false;
  try {
    const from = sql`FROM wq_outbox WHERE id IN (${list(events.map(({ id }) => id))})`;
    const rows = await manyRows<{ id: number }>(db, ['id'], sql`SELECT id ${from}`);
    const waiting = new Set(rows.map(({ id }) => id));
    await deliver(events.filter(({ id }) => waiting.has(id)));
    await db.run(sql`DELETE ${from}`);
    return true;
  } finally {
    await db.run(sql`UPDATE wq_listeners SET lease_ends_at = 0 WHERE id = ${listenerId} AND lease = ${lease}`);
  }
}

/** Keeps events for later, and lets the others pass. With no key, an event has no place in any order. */
export async function postponeEvents(db: Database, failures: { id: number; error: string }[]): Promise<void> {
  for (const [error, same] of groupBy(failures, (each) => each.error))
    await db.run(
      sql`UPDATE wq_outbox SET error = ${error}, retry_at = ${db.dialect.nowMs} + ${RETRY_MS}
      WHERE id IN (${list(same.map(({ id }) => id))})`,
    );
}

/** For when the job's code may have been corrected. */
export async function retryEvents(db: Database, listenerId: number): Promise<void> {
  await db.run(sql`UPDATE wq_outbox SET retry_at = 0 WHERE listener_id = ${listenerId} AND retry_at > 0`);
}
