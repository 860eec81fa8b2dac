import type { Alerts } from '../../alerts/alerts.ts';
import { type Alert, alertOf } from '../../alerts/kinds.ts';
import type { Database } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import type { Logger } from '../../support/log.ts';
import { countOf } from '../../support/text.ts';
import { type Listener, readListeners, setListener } from './listeners.ts';

// A file that is gone may be on another host, or come back in a moment. So every daemon counts each listener's minutes up,
// and a daemon that has its code sets them back. Time in which no daemon runs does not count.

const MINUTE_MS = 60_000;
const ALERT_AFTER_MINUTES = 3;
export const FORGOTTEN_AFTER_MINUTES = 7 * 24 * 60;

async function alertsOf(db: Database, { id, job, missingMinutes }: Listener): Promise<Alert[]> {
  const isMissing = missingMinutes >= ALERT_AFTER_MINUTES;
  const { count = 0, error = '' } =
    (await db.first<{ count: number; error: string | null }>(
      sql`SELECT COUNT(*) AS count, MIN(error) AS error FROM wq_outbox
      WHERE listener_id = ${id} ${isMissing ? sql`` : sql`AND error IS NOT NULL`}`,
    )) ?? {};
  if (count === 0) return [];
  const why = isMissing
    ? 'no daemon has its code. Bring its file back, or they are dropped after a week'
    : `its unique or limitKey fails: ${error}. Correct its file, and reload the daemon`;
  const waiting = `${countOf(count, 'event')} ${count === 1 ? 'waits' : 'wait'}`;
  return [alertOf({ kind: 'listener', name: job }, `${waiting} for ${job}, since ${why}`)];
}

/** Raises an alert for each listener whose events cannot be dispatched, and forgets those that are long gone. */
export async function reviewListeners(db: Database, alerts: Alerts, log: Logger): Promise<void> {
  const { nowMs } = db.dialect;
  const current: Alert[] = [];
  for (const listener of await readListeners(db)) {
    const { id, job, missingMinutes } = listener;
    if (missingMinutes >= FORGOTTEN_AFTER_MINUTES) {
      await setListener(db, job, []);
      log.warn(`No daemon has had the code of ${job} for a week, so it no longer listens, and its events are dropped`);
      continue;
    }
    await db.run(
      sql`UPDATE wq_listeners SET missing_minutes = missing_minutes + 1, counted_at = ${nowMs}
      WHERE id = ${id} AND counted_at <= ${nowMs} - ${MINUTE_MS}`,
    );
    current.push(...(await alertsOf(db, listener)));
  }
  alerts.setAll(['listener'], current);
}
