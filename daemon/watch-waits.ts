import { readSituation } from '../src/control/queries/alerts.ts';
import { readWaits } from '../src/control/queries/long-wait.ts';
import type { Services } from '../src/control/services.ts';

// Far apart, so that a wait which hovers around either does not make the alert come and go.
const BEGINS_AT_MS = 3 * 60_000;
const ENDS_BELOW_MS = 60_000;

/**
 * Returns the chore that decides whether students wait long. The status adds today's figures and the advice.
 * An item that is retried or restored is old when it arrives, so a wait must be long in two passes in a row.
 */
export function waitWatcher(services: Services): () => Promise<void> {
  const { db, alerts } = services;
  let wasLong = false;
  return async () => {
    const { waitingMs, unfinishedMs } = await readWaits(db);
    const isLong = alerts.has('long-wait') ? unfinishedMs >= ENDS_BELOW_MS : waitingMs >= BEGINS_AT_MS;
    const isUnexplained = isLong && !(await readSituation(services)).isWaitExplained;
    alerts.set(
      'long-wait',
      isUnexplained && wasLong && 'Students are waiting long for their results; "wecode status" says what would help',
    );
    wasLong = isUnexplained;
  };
}
