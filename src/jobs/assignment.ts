import type { Worker } from '../pool/worker.ts';
import type { JobReport } from './report.ts';
import { withNews } from './report.ts';
import type { ClaimedJob, Settlement } from './stores/store.ts';
import { JOB_LEASE_MS } from './stores/store.ts';
import type { Call, Definition, Failure, JobWorker } from './worker-protocol.ts';

// What the two ways of running jobs in a worker have in common: batch.ts and side-by-side.ts.

export interface Runnable {
  claim: ClaimedJob;
  definition: Definition;
  /** It has failed for good, and its `failed` hook is to be run before that is stored. */
  failedWith?: Failure;
}

export interface AssignmentParts {
  /** Stores what became of jobs. It never rejects. */
  settle: (jobs: ClaimedJob[], settlement: Settlement) => Promise<void>;
  /** Stores a try that failed, after the `failed` hook if it was the last. */
  fail: (job: Runnable, failure: Failure) => Promise<void>;
  onUnloadable: (definition: Definition, error: string) => void;
  /** Takes over a job whose worker was lost while other work ran beside it: either may be to blame. */
  runAlone: (job: Runnable, renewedAt: number) => Promise<void>;
  /** The same for many at once, which are given back. */
  suspect: (claim: ClaimedJob) => void;
  onStarted: (job: Runnable) => void;
  onRan: (job: Runnable, ms: number) => void;
}

/** Jobs that one worker has been given. */
export interface Assignment {
  readonly worker: Worker<JobWorker>;
  /** Those whose leases must be kept up. */
  readonly held: Set<ClaimedJob>;
  /** When the leases were last known to stand. */
  renewedAt: number;
  /** What the worker is doing, in words. Undefined once it is free. */
  readonly task: string | undefined;
  readonly endsWorker: boolean;
  /** Resolves once every job is settled. The worker is free sooner. */
  run(onWorkerFree: (busyMs: number) => void): Promise<void>;
  /** Aborts the jobs' signals, and starts no more of them. */
  interrupt(): void;
  /** Ends the runs of jobs that have been taken from us. */
  giveUp(lost: ClaimedJob[]): void;
  /** Kills the worker. What it has not finished goes back to the queue at no cost in tries. */
  stop(): void;
}

export const WATCH_EVERY_MS = 20;
/** How long a job that was taken from us may take to obey its signal. */
export const OBEY_WITHIN_MS = 500;
const LEASE_MARGIN_MS = 500;

/** The lease may be about to pass to another daemon, and the job must not run in two places. */
export const isLeaseEnding = (renewedAt: number): boolean =>
  performance.now() - renewedAt > JOB_LEASE_MS - LEASE_MARGIN_MS;

export function callOf({ claim, definition: { name, file, options }, failedWith }: Runnable): Call {
  return [name, file, claim.args, claim.id, claim.attempts + 1, options.timeout, failedWith];
}

export function addNews(claim: ClaimedJob, news: JobReport): void {
  [claim.report, claim.hasNews] = [withNews(claim.report, news), true];
}
