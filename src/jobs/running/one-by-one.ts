import type { Worker } from '../../pool/worker.ts';
import { setChargedTimeout } from '../../support/charged-timeout.ts';
import { messageOf } from '../../support/errors.ts';
import { residentKb } from '../../support/processes.ts';
import type { ClaimedJob, Settlement } from '../stores/store.ts';
import type { Assignment, AssignmentParts, Runnable } from './assignment.ts';
import { addToReport, callOf, isLeaseEnding, OBEY_WITHIN_MS, WATCH_EVERY_MS } from './assignment.ts';
import { LOAD_WITHIN_MS } from './catalog.ts';
import type { Failure, JobProgress, JobWorker } from './worker-protocol.ts';
import { PREFETCHED_START_WITHIN_MS } from './worker-protocol.ts';

/** Why a job did not succeed. */
type JobFault = { kind: 'failed' | 'unloadable' | 'unclear'; failure: Failure };

const SHARE_AFTER_MS = 3 * PREFETCHED_START_WITHIN_MS;
/** A worker answers much sooner, unless leftover work blocks it. */
const CHECK_WITHIN_MS = 2000;

/** Jobs that one worker runs one after another, each under its own limits of time and memory. */
export class OneByOne implements Assignment {
  readonly held: Set<ClaimedJob>;
  isRunning = true;
  readonly #faults = new Map<number, JobFault>();
  readonly #settling: Promise<void>[] = [];
  readonly #handedOver = new Set<number>();
  #now = { index: -1, since: performance.now(), isLoading: true };
  #sharedIndex: number | undefined;
  #firstAt: number | undefined;
  #idleKb = 0;
  #hasLeftoverThrown = false;
  #isChecking = false;
  #isFoundIdle = false;
  #cancelLoadTimeout: (() => void) | undefined;
  #stoppedBy: Failure | 'us' | undefined;

  constructor(
    readonly worker: Worker<JobWorker>,
    private readonly jobs: Runnable[],
    private readonly parts: AssignmentParts,
    public renewedAt: number,
  ) {
    this.held = new Set(jobs.map(({ claim }) => claim));
  }

  get task(): string | undefined {
    return this.isRunning ? `${this.#current?.name} ${this.#current?.id}` : undefined;
  }

  interrupt(): void {
    if (this.isRunning) this.worker.tell({ stop: -1 });
  }

  giveUp(lost: ClaimedJob[]): void {
    const { index } = this.#now;
    if (!this.#current || !lost.includes(this.#current) || this.#handedOver.has(index)) return;
    this.interrupt();
    setTimeout(() => this.stop(), OBEY_WITHIN_MS);
  }

  get #current(): ClaimedJob | undefined {
    return this.jobs[Math.max(0, this.#now.index)]?.claim;
  }

  /** A failed job may leave work running, which must not overlap its retry. Only killing the worker is sure to stop it. */
  get endsWorker(): boolean {
    return this.#stoppedBy !== undefined || this.#hasLeftoverThrown || (this.#faults.size > 0 && !this.#isFoundIdle);
  }

  stop(): void {
    if (!this.isRunning && !this.#isChecking) return;
    this.#end('us');
  }

  async run(onWorkerFree: (busyMs: number) => void): Promise<void> {
    // setImmediate lets a daemon that was suspended read the worker's messages before it checks the time limits.
    const watcher = setInterval(() => setImmediate(() => this.isRunning && this.#watch()), WATCH_EVERY_MS);
    this.#limitLoading();
    const ran = await this.#runInWorker().catch((error: unknown) => this.#blame(error));
    this.isRunning = false;
    this.#noteEnd();
    clearInterval(watcher);
    this.#cancelLoadTimeout?.();
    const busyMs = this.#firstAt === undefined ? 0 : performance.now() - this.#firstAt;
    if (this.#hasOnlyThrown) await this.#checkIdle();
    if (this.endsWorker) this.worker.retire();
    onWorkerFree(busyMs);
    if (this.endsWorker) await this.worker.ended;
    this.#settleAround(ran, ran);
    for (const [index, fault] of this.#faults) this.#settleFault(this.jobs[index] as Runnable, fault);
    await Promise.all(this.#settling);
  }

  /** Returns how many were run. */
  async #runInWorker(): Promise<number> {
    await this.worker.ready;
    const run = this.jobs.map(callOf);
    const onProgress = (progress: JobProgress): void => this.#note(progress);
    return (await this.worker.run({ run }, { signal: new AbortController().signal, onProgress })) as number;
  }

  /** Jobs have failed, but nothing else speaks against the worker. */
  get #hasOnlyThrown(): boolean {
    const faults = [...this.#faults.values()];
    return (
      !this.#stoppedBy && !this.#hasLeftoverThrown && faults.length > 0 && faults.every(({ kind }) => kind === 'failed')
    );
  }

  /** Every job has ended by now, so none is blamed if leftover work costs us the worker. */
  async #checkIdle(): Promise<void> {
    this.#isChecking = true;
    const cancelTimeout = setChargedTimeout(this.worker.pid, CHECK_WITHIN_MS, () => this.stop());
    const watcher = setInterval(() => isLeaseEnding(this.renewedAt) && this.stop(), WATCH_EVERY_MS);
    const context = { signal: new AbortController().signal, onProgress() {} };
    this.#isFoundIdle = (await this.worker.run('check idle', context).catch(() => false)) === true;
    this.#isChecking = false;
    cancelTimeout();
    clearInterval(watcher);
  }

  /** Decides which job, if any, is to blame for a lost worker. Returns how many were run. */
  #blame(lost: unknown): number {
    const { index, isLoading } = this.#now;
    if (this.#faults.has(index) || this.#handedOver.has(index)) return index + 1;
    if (index < 0 || this.#stoppedBy === 'us') return Math.max(0, index);
    const ownFault = isLoading ? 'unloadable' : 'failed';
    this.#faults.set(index, {
      kind: this.#sharedIndex === index ? 'unclear' : ownFault,
      failure: this.#stoppedBy ?? { error: `Its ${messageOf(lost)}`, stack: '' },
    });
    return index + 1;
  }

  #note(progress: JobProgress): void {
    const job = 'index' in progress ? (this.jobs[progress.index] as Runnable) : undefined;
    if (progress.event === 'loading' || progress.event === 'started') this.#noteEnd();
    if (!job || progress.event === 'leftover threw') this.#hasLeftoverThrown = true;
    else if (progress.event === 'report') addToReport(job.claim, progress.update);
    else if (progress.event === 'postponed') {
      this.#handedOver.add(progress.index);
      this.#track([job.claim], this.parts.postpone(job, progress));
    } else if (progress.event === 'shared') this.#sharedIndex = progress.index;
    else if ('failure' in progress)
      this.#faults.set(progress.index, { kind: progress.event, failure: progress.failure });
    else {
      this.#now = { index: progress.index, since: performance.now(), isLoading: progress.event === 'loading' };
      this.#limitLoading();
    }
    if (!job || progress.event !== 'started') return;
    this.parts.onStarted(job);
    this.#firstAt ??= this.#now.since;
    this.#idleKb = progress.idleKb ?? this.#idleKb;
  }

  #noteEnd(): void {
    const { index, since, isLoading } = this.#now;
    const hasSucceeded = !isLoading && !this.#stoppedBy && !this.#faults.has(index) && !this.#handedOver.has(index);
    if (hasSucceeded) this.parts.onRan(this.jobs[index] as Runnable, performance.now() - since);
  }

  #limitLoading(): void {
    this.#cancelLoadTimeout?.();
    if (!this.#now.isLoading) return;
    this.#cancelLoadTimeout = setChargedTimeout(this.worker.pid, LOAD_WITHIN_MS, () =>
      this.#fail(`It took longer than ${LOAD_WITHIN_MS / 1000} s`),
    );
  }

  #watch(): void {
    const { index, since, isLoading } = this.#now;
    const { timeout = 0, memory = 0 } = this.jobs[index]?.definition.options ?? {};
    if (!isLoading) {
      if (performance.now() - since > timeout * 1000) this.#fail(`It ran past its timeout of ${timeout} s`);
      else if (residentKb(this.worker.pid) - this.#idleKb > memory * 1024)
        this.#fail(`It used more than its ${memory} MB of memory`);
    }
    if (isLeaseEnding(this.renewedAt)) this.stop();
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
    const done: ClaimedJob[] = [];
    const released: ClaimedJob[] = [];
    for (const [index, { claim }] of this.jobs.entries()) {
      if (this.#handedOver.has(index) || this.#faults.has(index) || (index >= ended && index < unstarted)) continue;
      this.#handedOver.add(index);
      (index < ended ? done : released).push(claim);
    }
    this.#store(done, { kind: 'done' });
    this.#store(released, { kind: 'release' });
  }

  #settleFault(job: Runnable, { kind, failure }: JobFault): void {
    if (kind === 'failed') this.#track([job.claim], this.parts.fail(job, failure));
    else if (kind === 'unloadable') {
      this.parts.onUnloadable(job.definition, failure.error);
      this.#store([job.claim], { kind: 'park' });
    } else {
      this.held.delete(job.claim);
      this.#settling.push(this.parts.runAlone(job, this.renewedAt));
    }
  }

  #store(claims: ClaimedJob[], settlement: Settlement): void {
    if (claims.length > 0) this.#track(claims, this.parts.settle(claims, settlement));
  }

  #track(claims: ClaimedJob[], storing: Promise<void>): void {
    const stored = storing.then(() => {
      for (const claim of claims) this.held.delete(claim);
    });
    this.#settling.push(stored);
  }
}
