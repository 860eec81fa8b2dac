import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import type { CurrentJob } from './current-job.ts';

// A job may leave work behind in its worker: a timer, a promise, or a module's connection pool that later jobs use too.
// This tells whose code is running, so that what such work does is not charged to the job that happens to run then.

export interface JobRun {
  name: string;
  job?: CurrentJob;
  /** Work of an earlier run is about to run beside this one. Called once at most. */
  onShared?: () => void;
}

const origin = new AsyncLocalStorage<JobRun>();
let current: JobRun | undefined;
let runs = 0;

const sharing = createHook({
  before() {
    const onShared = current?.onShared;
    if (!current || !onShared || (origin.getStore() ?? current) === current) return;
    current.onShared = undefined;
    onShared();
  },
});

/** Whatever `work` starts belongs to `run`, also after it has ended. */
export async function runAs<Result>(run: JobRun, work: () => Promise<Result>): Promise<Result> {
  if (runs++ === 1) sharing.enable();
  current = run;
  try {
    return await origin.run(run, work);
  } finally {
    current = undefined;
  }
}

/** Like `runAs`, for jobs that run side by side in one worker. */
export function runBeside<Result>(run: JobRun, work: () => Promise<Result>): Promise<Result> {
  return origin.run(run, work);
}

/** The job whose `handle` or `failed` has called this. */
export function currentJob(): CurrentJob {
  const job = origin.getStore()?.job;
  if (!job)
    throw new Error(
      'currentJob() works only inside a job; in a test, run the job with runJob() from wecode-queue/testing',
    );
  return job;
}

/** Whose code threw, when asked from an `uncaughtException` listener. Undefined if that is not known. */
export function runThatThrew(): JobRun | undefined {
  return runs === 1 ? (current ?? origin.getStore()) : origin.getStore();
}
