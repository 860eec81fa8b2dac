import type { Worker } from '../../pool/worker.ts';
import type { JobReport } from '../defining/report.ts';
import { mergeReports } from '../defining/report.ts';
import type { ClaimedJob, Settlement } from '../stores/store.ts';
import { JOB_LEASE_MS } from '../stores/store.ts';
import type { Call, Definition, Failure, JobWorker, Postponement } from './worker-protocol.ts';

// What the two ways of running jobs in a worker have in common: one-by-one.ts and side-by-side.ts.

export interface Runnable {
  claim: ClaimedJob;
  definition: Definition;
  connection: string;
  /** It has failed for good, and its `failed` hook is to be run before that is stored. */
  failedWith?: Failure;
}

export interface AssignmentParts {
  /** Stores what became of jobs. It never rejects. */
  settle: (jobs: ClaimedJob[], settlement: Settlement) => Promise<void>;
  /** Stores a try that failed, after the `failed` hook if it was the last. */
  fail: (job: Runnable, failure: Failure) => Promise<void>;
  postpone: (job: Runnable, postponement: Postponement) => Promise<void>;
  onUnloadable: (definition: Definition, error: string) => void;
  /** Takes over a job whose worker was lost while other work ran beside it: either may be to blame. */
  runAlone: (job: Runnable, renewedAt: number) => Promise<void>;
  /** Marks a job that shared a lost worker with other jobs, so that it runs alone next time. */
  suspect: (claim: ClaimedJob) => void;
  onStarted: (job: Runnable) => void;
  onRan: (job: Runnable, ms: number) => void;
}

/** Jobs that one worker has been given. */
export interface Assignment {
  readonly worker: Worker<JobWorker>;
  /** The jobs whose leases must be renewed. */
  readonly held: Set<ClaimedJob>;
  /** When the leases were last known to be valid. */
  renewedAt: number;
  /** What the worker is doing, in words. Undefined once it is free. */
  readonly task: string | undefined;
  readonly endsWorker: boolean;
  /** Resolves once every job is settled. The worker is free sooner. */
  run(onWorkerFree: (busyMs: number) => void): Promise<void>;
  /** Aborts the jobs' signals, and starts no more of them. */
  interrupt(): void;
  /** Stops the jobs whose leases this daemon has lost. */
  giveUp(lost: ClaimedJob[]): void;
  /** Kills the worker. What it has not finished goes back to the queue at no cost in tries. */
  stop(): void;
}

export const WATCH_EVERY_MS = 20;
/** How long a job whose lease is lost gets to obey its abort signal, before its worker is killed. */
export const OBEY_WITHIN_MS = 500;
const LEASE_MARGIN_MS = 500;

/** The lease may be about to pass to another daemon, and the job must not run in two places. */
export const isLeaseEnding = (renewedAt: number): boolean =>
  performance.now() - renewedAt > JOB_LEASE_MS - LEASE_MARGIN_MS;

export function callOf({ claim, definition: { name, file, options }, connection, failedWith }: Runnable): Call {
  return [name, file, claim.args, claim.id, claim.attempts + 1, options.timeout, connection, failedWith];
}

/** Adds progress, log lines, errors or a result to the job's report, and marks the report as not yet stored. */
export function addToReport(claim: ClaimedJob, update: JobReport): void {
  claim.report = mergeReports(claim.report, update);
  claim.hasUnsavedReport = true;
}
