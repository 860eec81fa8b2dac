import type { Job, Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { unlessRefused } from './redis-refusals.ts';
import type { Link } from './store.ts';

// How our jobs are kept as BullMQ's.

export interface Data {
  args: string;
  dueAt: number;
  /** By Redis's clock, which all hosts share. Jobs of release 0.2.0 lack it. */
  dispatchedAt?: number;
  limitKey?: string;
  link?: Pick<Link, 'kind' | 'total'>;
  /** Its `dueAt` while it last waited for a retried job. That wait does not count towards `expire`. */
  blockedAgainAt?: number;
  /** It gave up its unique key when it started. */
  isKeyFree?: boolean;
  /** The leases that it had lost when it was last retried. */
  earlierLosses?: number;
  /** Its error at that time, which BullMQ's retry drops. */
  earlierError?: string;
}

export type BullJob = Job<Data>;

/** In BullMQ lower goes first. */
export const USUAL_PRIORITY = 2000;
/** Release 0.2.0 used 0. */
export const FORCED_PRIORITY = 1;

/** A parked job is one that is delayed for this long. */
export const PARKED_FOR_MS = 25 * 365 * 86_400_000;
/** Longer than any real delay. */
export const PARKED_BEYOND_MS = 15 * 365 * 86_400_000;
export const isParkedDelay = (delayMs: number): boolean => delayMs > PARKED_BEYOND_MS;

export const ANSWER_WITHIN_MS = 5000;
const PROMOTED_AT_ONCE = 1000;

/** BullMQ asks for Redis's version only once, and if that one question failed, so would every later call. */
export function bullOptions(connection: Redis): { connection: Redis; skipVersionCheck: true } {
  return { connection, skipVersionCheck: true };
}

/** Puts a waiting job before the others of its priority. Those that are put there go by their ids. */
export const toFront = (job: BullJob): Promise<boolean> =>
  unlessRefused(job.changePriority({ priority: job.priority, lifo: true }));

/** BullMQ queues a due job only at the next claim. Call this before queueing another, which would overtake it. */
export async function queueDueJobs(queue: Queue<Data>): Promise<void> {
  for (let count = PROMOTED_AT_ONCE; count === PROMOTED_AT_ONCE; ) {
    const now = Date.now();
    count = Math.min(await queue.getDelayedCount(now), PROMOTED_AT_ONCE);
    const first = count > 0 ? await queue.getDelayed(0, count - 1) : [];
    // A claim may have taken some meanwhile.
    const due = first.filter(({ data, delay }) => data.dueAt <= now && !isParkedDelay(delay));
    await Promise.all(due.map((job) => unlessRefused(job.promote())));
    count = due.length;
  }
}
