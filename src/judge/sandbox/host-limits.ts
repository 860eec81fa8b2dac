import type { RunResult } from './protocol.ts';

/** Call it for a run that crashed. It throws if a limit of the daemon's own process may be to blame. */
export function requireNoHostLimit({ hostLimits = [] }: RunResult, { mayBeStack }: { mayBeStack: boolean }): void {
  const limit = hostLimits.find((name) => mayBeStack || name !== 'stack');
  if (limit)
    throw new Error(
      `a program crashed, perhaps because the judge's own limit on ${limit} is too low; raise it with ulimit in a shell, or for a daemon as "wecode doctor" says`,
    );
}
