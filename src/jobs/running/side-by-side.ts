import type { Worker } from '../../pool/worker.ts';
import { setChargedTimeout } from '../../support/charged-timeout.ts';
import { residentKb } from '../../support/processes.ts';
import type { ClaimedJob } from '../stores/store.ts';
import type { Assignment, AssignmentParts, Runnable } from './assignment.ts';
import { addToReport, callOf, isLeaseEnding, OBEY_WITHIN_MS, WATCH_EVERY_MS } from './assignment.ts';
import { LOAD_WITHIN_MS } from './catalog.ts';
import type { Call, Definition, JobProgress, JobWorker } from './worker-protocol.ts';

interface Slot {
  job: Runnable;
  since: number;
  isStarted: boolean;
  /** What is stored once it has ended, if not success. */
  outcome?: Extract<JobProgress, { event: 'failed' | 'unloadable' | 'postponed' }>;
}

/** How long the other jobs get to finish, once one has passed its timeout. */
const OTHERS_FINISH_WITHIN_MS = 5000;

/** Jobs of one class that one worker runs at the same time. It takes more until the last one has ended. */
export class SideBySide implements Assignment {
  readonly held = new Set<ClaimedJob>();
  endsWorker = false;
  readonly #slots = new Map<number, Slot>();
  readonly #settling = new Set<Promise<void>>();
  #unsent: Call[] | undefined = [];
  #done: ClaimedJob[] = [];
  #count = 0;
  #unstarted = 0;
  #isClosed = false;
  #isRunning = true;
  #idleKb: number | undefined;
  #killAt = Number.POSITIVE_INFINITY;
  #isKilledByUs = false;
  #isLoadOverdue = false;
  #cancelLoadTimeout: (() => void) | undefined;

  constructor(
    readonly worker: Worker<JobWorker>,
    readonly definition: Definition,
    private readonly parts: AssignmentParts & { onRoom: () => void },
    public renewedAt: number,
  ) {}

  get room(): number {
    return this.#isClosed ? 0 : this.definition.options.perWorker - this.#slots.size;
  }

  get task(): string | undefined {
    return this.#isRunning ? `${this.#slots.size} × ${this.definition.name}` : undefined;
  }

  add(job: Runnable, claimedAt: number): void {
    this.renewedAt = Math.min(this.renewedAt, claimedAt);
    this.held.add(job.claim);
    this.#slots.set(this.#count++, { job, since: performance.now(), isStarted: false });
    if (++this.#unstarted === 1) this.#limitLoading();
    if (this.#unsent) this.#unsent.push(callOf(job));
    else this.worker.tell({ add: [callOf(job)] });
  }

  interrupt(): void {
    this.#isClosed = true;
    if (this.#isRunning) this.worker.tell({ stop: -1 });
  }

  giveUp(lost: ClaimedJob[]): void {
    for (const [index, { job }] of this.#slots) {
      if (!lost.includes(job.claim)) continue;
      this.worker.tell({ stop: index });
      setTimeout(() => this.#slots.has(index) && this.stop(), OBEY_WITHIN_MS);
    }
  }

  stop(): void {
    if (!this.#isRunning) return;
    this.#isKilledByUs = true;
    this.#isClosed = true;
    this.worker.retire();
  }

  async run(onWorkerFree: (busyMs: number) => void): Promise<void> {
    const watcher = setInterval(() => setImmediate(() => this.#isRunning && this.#watch()), WATCH_EVERY_MS);
    await this.worker.ready;
    const running = this.worker.run('run side by side', {
      signal: new AbortController().signal,
      onProgress: (progress) => this.#note(progress),
    });
    this.worker.tell({ add: this.#unsent ?? [] });
    this.#unsent = undefined;
    await running.catch(() => {
      this.endsWorker = true;
    });
    this.#isRunning = false;
    this.#isClosed = true;
    clearInterval(watcher);
    this.#cancelLoadTimeout?.();
    if (this.endsWorker) this.worker.retire();
    onWorkerFree(Number.POSITIVE_INFINITY);
    if (this.endsWorker) await this.worker.ended;
    this.#storeDone();
    this.#settleUnfinished();
    await Promise.all(this.#settling);
  }

  #note(progress: JobProgress): void {
    if (progress.event === 'leftover threw') {
      this.#isClosed = true;
      this.endsWorker = true;
    }
    const slot = 'index' in progress ? this.#slots.get(progress.index) : undefined;
    if (!slot) return;
    if (progress.event === 'started') {
      slot.since = performance.now();
      slot.isStarted = true;
      this.#idleKb = this.#idleKb ?? progress.idleKb;
      this.#unstarted--;
      this.#limitLoading();
      this.parts.onStarted(slot.job);
    } else if (progress.event === 'report') addToReport(slot.job.claim, progress.update);
    else if ('failure' in progress || progress.event === 'postponed') slot.outcome = progress;
    else if (progress.event === 'ended') {
      this.#slots.delete(progress.index);
      this.#settleEnded(slot);
      if (this.#slots.size > 0) return void this.parts.onRoom();
      this.#isClosed = true;
      this.worker.tell('no more');
    }
  }

  /** While jobs wait to start, the worker must start the next one in time. */
  #limitLoading(): void {
    this.#cancelLoadTimeout?.();
    this.#isLoadOverdue = false;
    if (this.#unstarted === 0) return;
    this.#cancelLoadTimeout = setChargedTimeout(this.worker.pid, LOAD_WITHIN_MS, () => {
      this.#isLoadOverdue = true;
    });
  }

  #isOverdue({ since, isStarted }: Slot): boolean {
    return isStarted ? performance.now() - since > this.definition.options.timeout * 1000 : this.#isLoadOverdue;
  }

  #watch(): void {
    const now = performance.now();
    const overdue = [...this.#slots.values()].filter((slot) => this.#isOverdue(slot));
    if (overdue.length > 0) {
      this.#isClosed = true;
      this.#killAt = Math.min(this.#killAt, now + OTHERS_FINISH_WITHIN_MS);
    }
    const isTooLarge =
      this.#idleKb !== undefined && residentKb(this.worker.pid) - this.#idleKb > this.definition.options.memory * 1024;
    if (isLeaseEnding(this.renewedAt)) this.stop();
    else if (isTooLarge || (overdue.length > 0 && (overdue.length === this.#slots.size || now > this.#killAt))) {
      this.#isClosed = true;
      this.worker.retire();
    }
  }

  #settleEnded(slot: Slot): void {
    const { job, outcome, since } = slot;
    if (outcome?.event === 'postponed') this.#track([job.claim], this.parts.postpone(job, outcome));
    else if (outcome?.event === 'unloadable') {
      this.#isClosed = true;
      this.endsWorker = true;
      this.parts.onUnloadable(job.definition, outcome.failure.error);
      this.#track([job.claim], this.parts.settle([job.claim], { kind: 'park' }));
    } else if (outcome) this.#track([job.claim], this.parts.fail(job, outcome.failure));
    else {
      this.parts.onRan(job, performance.now() - since);
      // Those that end together are stored together.
      if (this.#done.push(job.claim) === 1) setTimeout(() => this.#storeDone(), WATCH_EVERY_MS);
    }
  }

  #storeDone(): void {
    const done = this.#done;
    this.#done = [];
    if (done.length > 0) this.#track(done, this.parts.settle(done, { kind: 'done' }));
  }

  /** Settles the jobs of a lost worker. One job's busy loop delays them all, so each must run alone to find the culprit. */
  #settleUnfinished(): void {
    const slots = [...this.#slots.values()];
    this.#slots.clear();
    const [only] = slots.length === 1 ? slots : [];
    if (only?.isStarted && !only.outcome && !this.#isKilledByUs && this.#isOverdue(only) && this.#count > 1)
      only.outcome = {
        event: 'failed',
        index: 0,
        failure: { error: `It ran past its timeout of ${this.definition.options.timeout} s`, stack: '' },
      };
    for (const slot of slots) if (slot.outcome) this.#settleEnded(slot);
    const claims = slots.flatMap(({ job, outcome }) => (outcome ? [] : job.claim));
    if (!this.#isKilledByUs) for (const claim of claims) this.parts.suspect(claim);
    if (claims.length > 0) this.#track(claims, this.parts.settle(claims, { kind: 'release' }));
  }

  #track(claims: ClaimedJob[], storing: Promise<void>): void {
    const stored = storing.then(() => {
      for (const claim of claims) this.held.delete(claim);
      this.#settling.delete(stored);
    });
    this.#settling.add(stored);
  }
}
