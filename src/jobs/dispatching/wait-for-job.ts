import { isDeepStrictEqual } from 'node:util';
import { checkOptionNames, describeType } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import { pause } from '../../support/loop.ts';
import type { JobProgressValue } from '../defining/report.ts';
import type { ResultOf, ThroughJson } from '../defining/result-types.ts';
import { progressOf } from '../stores/store.ts';
import type { Dispatched } from './dispatcher.ts';
import { findDispatched } from './dispatcher.ts';

export interface WaitOptions {
  /** In seconds. The job itself goes on after it. */
  timeout?: number;
  signal?: AbortSignal;
  /** Called when the job's progress changes, or that of the batch which it waits for. */
  onProgress?: (progress: JobProgressValue) => void;
}

const FIRST_POLL_MS = 5;
const LONGEST_POLL_MS = 500;

type JobReference = Pick<Dispatched, 'id' | 'connection'>;

/**
 * Resolves with what the job's `handle` returned. Rejects if it has failed for good, has expired or is gone.
 * The result's type comes from `handle`, unless you state one, like `waitForJob<number>(…)`.
 */
export async function waitForJob<
  Stated = unknown,
  Given extends JobReference = JobReference,
  // Inferred from the variable that takes the result, which may narrow the type.
  Result extends ResultOf<Given> | ThroughJson<ResultOf<Given>> = Stated & ThroughJson<ResultOf<Given>>,
>(job: Given, options: WaitOptions = {}): Promise<Result> {
  if (typeof job?.id !== 'string')
    throw new UserError(`waitForJob() takes what dispatch() resolves with, not ${describeType(job)}`);
  checkOptionNames('waitForJob()', options, ['timeout', 'signal', 'onProgress']);
  const { timeout = Number.POSITIVE_INFINITY, signal, onProgress } = options;
  if (typeof timeout !== 'number' || !(timeout >= 0))
    throw new UserError('waitForJob(): timeout must be a number of seconds');
  const deadline = performance.now() + 1000 * timeout;
  let told: JobProgressValue | undefined;
  for (let pollMs = FIRST_POLL_MS; ; pollMs = Math.min(1.5 * pollMs, LONGEST_POLL_MS)) {
    signal?.throwIfAborted();
    const found = await findDispatched(job);
    if (!found) throw new Error(`Job ${job.id} is not kept: it was removed, or it ended a while ago`);
    const { name, state, error, report } = found;
    const progress = progressOf(found);
    if (progress && !isDeepStrictEqual(progress, told)) onProgress?.(progress);
    told = progress;
    if (state === 'failed' || state === 'expired')
      throw new Error(`${name} ${job.id} has ${state}${error ? `: ${error}` : ''}`);
    if (state === 'done' && report.lostResult)
      throw new Error(`${name} ${job.id} succeeded, but its result was not kept: ${report.lostResult}`);
    if (state === 'done') return (report.result === undefined ? undefined : JSON.parse(report.result)) as Result;
    if (performance.now() >= deadline) throw new Error(`${name} ${job.id} is still ${state} after ${timeout} s`);
    await pause(Math.min(pollMs, deadline - performance.now()), signal);
  }
}
