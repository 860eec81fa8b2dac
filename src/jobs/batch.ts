import type { Worker } from '../pool/worker.ts';
import { messageOf } from '../support/errors.ts';
import { residentKb } from '../support/processes.ts';
import { LOAD_WITHIN_MS } from './catalog.ts';
import {
  BATCH_STARTS_WITHIN_MS,
  type Definition,
  type Failure,
  type JobProgress,
  type JobWorker,
} from './job-worker.ts';
import { type ClaimedJob, JOB_LEASE_MS, type Settlement } from './stores/store.ts';

export interface Runnable {
  claim: ClaimedJob;
  definition: Definition;
}

/** Stores what became of jobs. It never rejects. */
export type Settle = (jobs: ClaimedJob[], settlement: Settlement) => Promise<void>;

const WATCH_EVERY_MS = 20;
const LEASE_MARGIN_MS = 500;
const SHARE_AFTER_MS = 3 * BATCH_STARTS_WITHIN_MS;

function settlementFor({ claim, definition: { options } }: Runnable, failure: Failure): Settlement {
  const { tries, delayBeforeRetry: waits } = options;
  const waitSeconds = waits[Math.min(claim.attempts, waits.length - 1)] ?? 0;
  return { kind: 'fail', ...failure, retryInMs: claim.attempts + 1 < tries ? waitSeconds * 1000 : undefined };
}

/** Jobs that one worker runs one after another, each under its own limits of time and memory. */
export class Batch {
  /** Those whose leases must be kept up. */
  readonly held: Set<ClaimedJob>;

  isRunning = true;
  readonly #failures = new Map<number, Failure>();
  readonly #settling: Promise<void>[] = [];
  readonly #handedOver = new Set<number>();
  #now = { index: -1, since: performance.now(), isLoading: true };
  #firstAt: number | undefined;
  #idleKb = 0;
  #stoppedBy: Failure | 'us' | undefined;

  constructor(
    readonly worker: Worker<JobWorker>,
    private readonly jobs: Runnable[],
    private readonly settle: Settle,
    /** When the leases were last known to stand. */
    public renewedAt: number,
  ) {
    this.held = new Set(jobs.map(({ claim }) => claim));
  }

  get current(): ClaimedJob | undefined {
    return this.jobs[Math.max(0, this.#now.index)]?.claim;
  }

  get wasStopped(): boolean {
    return this.#stoppedBy !== undefined;
  }

  /** Kills the worker. What it has not finished goes back to the queue at no cost in tries. */
  stop(): void {
    if (!this.isRunning) return;
    this.#end('us');
  }

  /** Resolves once every job is settled. The worker is free sooner. */
  async run(onWorkerFree: (busyMs: number) => void): Promise<void> {
    // A turn later, so that a daemon that was frozen first reads what the worker has told it meanwhile.
    const watcher = setInterval(() => setImmediate(() => this.isRunning && this.#watch()), WATCH_EVERY_MS);
    let ran: number;
    const began = performance.now();
    try {
      const task = { run: this.jobs.map(({ claim, definition }): [string, string] => [definition.file, claim.args]) };
      ran = (await this.worker.run(task, {
        signal: new AbortController().signal,
        onProgress: (progress) => this.#note(progress),
      })) as number;
    } catch (error) {
      const { index } = this.#now;
      const isBlamed = index >= 0 && this.#stoppedBy !== 'us';
      if (isBlamed && !this.#failures.has(index))
        this.#failures.set(
          index,
          (this.#stoppedBy as Failure | undefined) ?? { error: `Its ${messageOf(error)}`, stack: '' },
        );
      ran = isBlamed ? index + 1 : Math.max(0, index);
    }
    this.isRunning = false;
    clearInterval(watcher);
    onWorkerFree(performance.now() - began);
    this.#settleAround(ran, ran);
    await Promise.all(this.#settling);
  }

  #note({ index, isLoading, idleKb, failure }: JobProgress): void {
    if (failure) return void this.#failures.set(index, failure);
    this.#now = { index, since: performance.now(), isLoading: isLoading ?? false };
    this.#firstAt ??= this.#now.since;
    this.#idleKb = idleKb ?? this.#idleKb;
  }

  #watch(): void {
    const { index, since, isLoading } = this.#now;
    const { timeout = 0, memory = 0 } = this.jobs[index]?.definition.options ?? {};
    const tookMs = performance.now() - since;
    if (isLoading) {
      if (tookMs > LOAD_WITHIN_MS) this.#fail(`Its file did not load within ${LOAD_WITHIN_MS / 1000} s`);
    } else if (tookMs > timeout * 1000) this.#fail(`It ran past its timeout of ${timeout} s`);
    else if (residentKb(this.worker.pid) - this.#idleKb > memory * 1024)
      this.#fail(`It used more than its ${memory} MB of memory`);
    // The lease may be about to pass to another daemon, and the job must not run in two places.
    if (performance.now() - this.renewedAt > JOB_LEASE_MS - LEASE_MARGIN_MS) this.stop();
    // One job has turned out slow: do not keep the others waiting behind it.
    if (this.#firstAt !== undefined && performance.now() - this.#firstAt > SHARE_AFTER_MS)
      this.#settleAround(index, index + 1);
  }

  #fail(error: string): void {
    this.#end({ error, stack: '' });
  }

  #end(because: Failure | 'us'): void {
    this.#stoppedBy ??= because;
    this.worker.retire();
  }

  /** Settles the jobs before `ended` as they went, and releases those from `unstarted` on. */
  #settleAround(ended: number, unstarted: number): void {
    const [done, released]: [ClaimedJob[], ClaimedJob[]] = [[], []];
    for (const [index, job] of this.jobs.entries()) {
      if (this.#handedOver.has(index) || (index >= ended && index < unstarted)) continue;
      this.#handedOver.add(index);
      const failure = index < ended ? this.#failures.get(index) : undefined;
      if (failure) this.#store([job.claim], settlementFor(job, failure));
      else (index < ended ? done : released).push(job.claim);
    }
    this.#store(done, { kind: 'done' });
    this.#store(released, { kind: 'release' });
  }

  #store(claims: ClaimedJob[], settlement: Settlement): void {
    if (claims.length === 0) return;
    const stored = this.settle(claims, settlement).then(() => {
      for (const claim of claims) this.held.delete(claim);
    });
    this.#settling.push(stored);
  }
}
