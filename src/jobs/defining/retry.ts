import type { JobOptions } from './options.ts';

/** How long to wait after the failure of try number `attempt`. Undefined if the job has failed for good. */
export function retryInMs(
  { tries, delayBeforeRetry: waits }: JobOptions,
  attempt: number,
  random: () => number = Math.random,
): number | undefined {
  if (attempt >= tries) return undefined;
  if (Array.isArray(waits)) return 1000 * (waits[Math.min(attempt, waits.length) - 1] ?? 0);
  // Jobs that failed together, as in an outage, must not all come back together.
  return 1000 * Math.min(waits.exponential * 2 ** (attempt - 1), waits.max) * (1 - random() / 2);
}
