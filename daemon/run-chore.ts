import type { Services } from '../src/control/services.ts';
import { databaseMessage, isLostConnection } from '../src/db/errors.ts';
import { FolderStalled } from '../src/support/errors.ts';
import { raiseDatabaseAlert } from './log-events.ts';

export interface Chore {
  /** Completes "Cannot …". */
  name: string;
  everyMs: number;
  run: () => Promise<void>;
}

/** A slow chore waits this many times its own duration, so that it cannot crowd out judging. */
const REST_FACTOR = 10;
const LONGEST_REST_MS = 5000;

/** Runs a chore once, and raises an alert if it fails. Returns how long to wait before the next time. */
export async function runChore({ db, alerts }: Services, chore: Chore): Promise<number> {
  const began = performance.now();
  try {
    await chore.run();
    alerts.clear({ kind: 'chore', name: chore.name });
    const restMs = Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS);
    return Math.max(chore.everyMs, restMs);
  } catch (error) {
    const retryMs = Math.min(chore.everyMs, LONGEST_REST_MS);
    // A stall has an alert of its own.
    if (error instanceof FolderStalled) return retryMs;
    const why = isLostConnection(error) ? 'the connection to the database was lost' : databaseMessage(error);
    if (await db.isReachable()) alerts.raise({ kind: 'chore', name: chore.name }, `Cannot ${chore.name}: ${why}`);
    else raiseDatabaseAlert(alerts, error);
    return retryMs;
  }
}
