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

export interface BatchParts {
  /** Stores what became of jobs. It never rejects. */
  settle: (jobs: ClaimedJob[], settlement: Settlement) => Promise<void>;
  onUnloadable: (definition: Definition, error: string) => void;
  /** Takes over a job whose worker was lost while an earlier job's work ran beside it: either may be to blame. */
  runAlone: (job: Runnable, renewedAt: number) => Promise<void>;
}

/** Why a job did not succeed. */
type Mishap = { kind: 'failed' | 'unloadable' | 'unclear'; failure: Failure };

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
  readonly #mishaps = new Map<number, Mishap>();
  readonly #settling: Promise<void>[] = [];
  readonly #handedOver = new Set<number>();
  #now = { index: -1, since: performance.now(), isLoading: true };
  #sharedIndex: number | undefined;
  #firstAt: number | undefined;
  #idleKb = 0;
  #isSpoiled = false;
  #stoppedBy: Failure | 'us' | undefined;

  constructor(
    readonly worker: Worker<JobWorker>,
    private readonly jobs: Runnable[],
    private readonly parts: BatchParts,
    /** When the leases were last known to stand. */
    public renewedAt: number,
  ) {
    this.held = new Set(jobs.map(({ claim }) => claim));
  }

  get current(): ClaimedJob | undefined {
    return this.jobs[Math.max(0, this.#now.index)]?.claim;
  }

  /** Only the end of its process ends all that a failed job has started, which must not run beside its retry. */
  get endsWorker(): boolean {
    return this.#stoppedBy !== undefined || this.#isSpoiled || this.#mishaps.size > 0;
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
    const ran = await this.#runInWorker().catch((error: unknown) => this.#blame(error));
    this.isRunning = false;
    clearInterval(watcher);
    if (this.endsWorker) this.worker.retire();
    onWorkerFree(this.#firstAt === undefined ? 0 : performance.now() - this.#firstAt);
    if (this.endsWorker) await this.worker.ended;
    this.#settleAround(ran, ran);
    for (const [index, mishap] of this.#mishaps) this.#settleMishap(this.jobs[index] as Runnable, mishap);
    await Promise.all(this.#settling);
  }

  /** Returns how many were run. */
  async #runInWorker(): Promise<number> {
    await this.worker.ready;
    const run = this.jobs.map(({ claim, definition: { name, file } }): [string, string, string] => [
      name,
      file,
      claim.args,
    ]);
    const onProgress = (progress: JobProgress): void => this.#note(progress);
    return (await this.worker.run({ run }, { signal: new AbortController().signal, onProgress })) as number;
  }

  /** For a worker that was lost. Returns how many were run. */
  #blame(lost: unknown): number {
    const { index, isLoading } = this.#now;
    if (this.#mishaps.has(index)) return index + 1;
    if (index < 0 || this.#stoppedBy === 'us') return Math.max(0, index);
    this.#mishaps.set(index, {
      kind: this.#sharedIndex === index ? 'unclear' : isLoading ? 'unloadable' : 'failed',
      failure: this.#stoppedBy ?? { error: `Its ${messageOf(lost)}`, stack: '' },
    });
    return index + 1;
  }

  #note(progress: JobProgress): void {
    if (progress.event === 'spoiled') this.#isSpoiled = true;
    else if (progress.event === 'shared') this.#sharedIndex = progress.index;
    else if ('failure' in progress)
      this.#mishaps.set(progress.index, { kind: progress.event, failure: progress.failure });
    else this.#now = { index: progress.index, since: performance.now(), isLoading: progress.event === 'loading' };
    if (progress.event !== 'started') return;
    this.#firstAt ??= this.#now.since;
    this.#idleKb = progress.idleKb ?? this.#idleKb;
  }

  #watch(): void {
    const { index, since, isLoading } = this.#now;
    const { timeout = 0, memory = 0 } = this.jobs[index]?.definition.options ?? {};
    const tookMs = performance.now() - since;
    if (isLoading) {
      if (tookMs > LOAD_WITHIN_MS) this.#fail(`It took longer than ${LOAD_WITHIN_MS / 1000} s`);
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

  /** Settles the jobs before `ended` that succeeded, and releases those from `unstarted` on. */
  #settleAround(ended: number, unstarted: number): void {
    const [done, released]: [ClaimedJob[], ClaimedJob[]] = [[], []];
    for (const [index, { claim }] of this.jobs.entries()) {
      if (this.#handedOver.has(index) || this.#mishaps.has(index) || (index >= ended && index < unstarted)) continue;
      this.#handedOver.add(index);
      (index < ended ? done : released).push(claim);
    }
    this.#store(done, { kind: 'done' });
    this.#store(released, { kind: 'release' });
  }

  #settleMishap(job: Runnable, { kind, failure }: Mishap): void {
    if (kind === 'failed') this.#store([job.claim], settlementFor(job, failure));
    else if (kind === 'unloadable') {
      this.parts.onUnloadable(job.definition, failure.error);
      this.#store([job.claim], { kind: 'park' });
    } else {
      this.held.delete(job.claim);
      this.#settling.push(this.parts.runAlone(job, this.renewedAt));
    }
  }

  #store(claims: ClaimedJob[], settlement: Settlement): void {
    if (claims.length === 0) return;
    const stored = this.parts.settle(claims, settlement).then(() => {
      for (const claim of claims) this.held.delete(claim);
    });
    this.#settling.push(stored);
  }
}
