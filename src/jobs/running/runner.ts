import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import type { Pool } from '../../pool/pool.ts';
import type { Worker } from '../../pool/worker.ts';
import { Loop, restAfter } from '../../support/loop.ts';
import { residentKb } from '../../support/processes.ts';
import type { Timings } from '../../support/timings.ts';
import type { ClaimedJob, JobStore, Settlement } from '../stores/store.ts';
import { Admission } from './admission.ts';
import type { Assignment, AssignmentParts, Runnable } from './assignment.ts';
import type { Catalog } from './catalog.ts';
import { OneByOne } from './one-by-one.ts';
import { reserveIdleOrExtra } from './reserve-worker.ts';
import { Settler } from './settler.ts';
import { SideBySide } from './side-by-side.ts';
import type { Definition, JobWorker } from './worker-protocol.ts';

interface RunnerParts {
  connection: string;
  store: () => Promise<JobStore>;
  pool: Pool<JobWorker>;
  catalog: Catalog;
  timings: Timings;
  /** For a connection that has work so seldom that no worker is kept warm for it. */
  startsWorkersOnDemand: boolean;
  isJudging: () => boolean;
  onRan: (name: string, ms: number) => void;
}

interface RunnerEvents {
  settled: [ClaimedJob[], Settlement];
  /** With the error while the store fails, and with nothing once it answers. */
  health: [unknown];
}

const QUIET_POLL_MS = 500;
const SLOW_POLL_MS = 2000;
const QUIET_AFTER_MS = 60_000;
const RENEW_EVERY_MS = 1000;
/** By then whichever daemon ran an unlocked job has noticed, and stopped it. */
export const UNLOCK_TAKES_MS = 3 * RENEW_EVERY_MS;
/** The prefetch doubles only while a worker runs all its jobs within this, so that one worker does not claim many slow jobs. */
const QUICK_RUN_MS = 40;
const SLOW_ADMISSION_MS = 200;
const LARGEST_PREFETCH = 512;
const MOST_UNSETTLED_ASSIGNMENTS = 8;
const MOST_SUSPECTS = 10_000;
/** How long a `failed` hook waits for a busy worker, before a process is started for it. */
const HOOK_WAITS_MS = 500;
const LEAK_KB = 96 * 1024;
const HOST = hostname();

/** Feeds the jobs of one connection to the job workers. */
export class JobRunner extends EventEmitter<RunnerEvents> {
  readonly assignments = new Map<Assignment, Promise<void>>();
  readonly admission: Admission;
  isFailing = false;
  readonly #poller = new Loop(() => this.#poll());
  readonly #renewer = new Loop(() => this.renewLeases().then(() => RENEW_EVERY_MS));
  readonly #firstKb = new WeakMap<Worker<JobWorker>, number>();
  readonly #settler: Settler = new Settler({
    store: () => this.parts.store(),
    reserveWorker: (stopping) => reserveIdleOrExtra(this.parts.pool, HOOK_WAITS_MS, stopping),
    run: (worker, job, overrides) =>
      this.#start(new OneByOne(worker, [job], { ...this.#assignmentParts, ...overrides }, performance.now())),
    onStored: (claims, settlement) => this.emit('settled', claims, settlement),
    onStoreError: (error) => this.emit('health', error),
    afterStoring: (claims, settlement) => this.#afterStoring(claims, settlement),
  });
  /** Jobs that ran side by side in a worker that was lost. They run alone next time. */
  readonly #suspects = new Set<string>();
  readonly #assignmentParts: AssignmentParts = {
    settle: (claims, settlement) => this.#settler.settle(claims, settlement),
    fail: (job, failure) => this.#settler.fail(job, failure),
    postpone: async (job, { inMs, holdsLimit }) => {
      // Its limit then holds it back, and it keeps its place in the line.
      const isHeld = holdsLimit && (await this.admission.hold(job, inMs)) && !job.claim.isForced;
      await this.#settler.settle([job.claim], { kind: 'release', inMs: isHeld ? 0 : inMs });
    },
    onUnloadable: ({ file }, error) => void this.parts.catalog.errors.set(file, error),
    runAlone: async (job, renewedAt) => {
      if (this.#isStopping) await this.#settler.settle([job.claim], { kind: 'release' });
      else this.#startOneByOne(this.parts.pool.reserveNew(), [job], 1, renewedAt);
    },
    suspect: ({ id }) => {
      if (this.#suspects.size >= MOST_SUSPECTS) this.#suspects.clear();
      this.#suspects.add(id);
    },
    onStarted: (job) => void this.admission.noteStart(job),
    onRan: ({ definition }, ms) => this.parts.onRan(definition.name, ms),
  };
  #prefetch = 1;
  /** The next job needs a worker of its own, so those that run jobs side by side get no more until one is free. */
  #isHeadBlocked = false;
  #lastBusyAt = performance.now();
  #isRenewing = false;
  #isStopping = false;

  constructor(private readonly parts: RunnerParts) {
    super();
    this.admission = new Admission({
      ...parts,
      settle: this.#assignmentParts.settle,
      onOpened: () => this.#poller.wake(),
    });
    this.on('health', (error) => {
      this.isFailing = error !== undefined;
    });
  }

  wake(): void {
    this.#poller.wake();
    this.admission.wake();
  }

  /** Runs the next job now, past the number of slots. */
  async force(): Promise<void> {
    await this.#claimFor(await this.parts.pool.reserveExtra(), 1);
  }

  /** Also stores the jobs' progress and logs, and stops any job whose lease is lost. */
  async renewLeases(): Promise<void> {
    const renew = async (assignment: Assignment): Promise<void> => {
      const askedAt = performance.now();
      const held = [...assignment.held];
      const store = await this.parts.store();
      const lost = await store.claims.renew(held);
      assignment.renewedAt = askedAt;
      assignment.giveUp(lost);
      for (const claim of held)
        if (claim.hasUnsavedReport && assignment.held.has(claim)) await store.claims.storeReport(claim);
    };
    // A worker is stopped if this keeps failing. Jobs that were claimed a moment ago need no renewal.
    const due = [...this.assignments.keys()].filter(({ renewedAt }) => performance.now() - renewedAt > QUICK_RUN_MS);
    await Promise.allSettled(due.map(renew));
  }

  /** Aborts the signals of the running jobs. */
  interrupt(): void {
    for (const assignment of this.assignments.keys()) assignment.interrupt();
  }

  /** Takes nothing new, lets running jobs finish until `cutOff` resolves, and releases the rest. */
  async stop(cutOff: Promise<unknown>): Promise<void> {
    this.#isStopping = true;
    await Promise.all([this.#poller.stop(), this.admission.stop()]);
    const allEnded = Promise.all(this.assignments.values());
    await Promise.race([allEnded, cutOff]);
    this.#settler.giveUp();
    for (const assignment of this.assignments.keys()) assignment.stop();
    await allEnded;
    await this.#renewer.stop();
  }

  get #sideBySide(): SideBySide[] {
    return [...this.assignments.keys()].filter((assignment) => assignment instanceof SideBySide);
  }

  async #poll(): Promise<number> {
    const { pool, startsWorkersOnDemand, isJudging, store } = this.parts;
    try {
      const canTakeMore = (): boolean =>
        !this.#isStopping && this.assignments.size < MOST_UNSETTLED_ASSIGNMENTS + pool.members.length;
      if (startsWorkersOnDemand) {
        const { waiting, delayed, running } = await (await store()).counts();
        if (this.assignments.size === 0 && waiting + delayed + running > 0 && canTakeMore())
          await this.#claimOnDemand(await store());
      } else {
        while (canTakeMore()) {
          await this.admission.readPauses();
          const worker = pool.reserve();
          const sharedRoom = this.#sideBySide.reduce((sum, each) => sum + each.room, 0);
          const room = Math.min(sharedRoom, LARGEST_PREFETCH);
          if (!worker && (room === 0 || this.#isHeadBlocked)) break;
          const began = performance.now();
          if (!(await this.#claimFor(worker, room || this.#prefetch))) break;
          if (isJudging()) await restAfter(began);
        }
      }
      this.emit('health', undefined);
    } catch (error) {
      this.emit('health', error);
      return SLOW_POLL_MS;
    }
    if (startsWorkersOnDemand) return SLOW_POLL_MS;
    return performance.now() - this.#lastBusyAt < QUIET_AFTER_MS ? this.parts.timings.jobPollMs : QUIET_POLL_MS;
  }

  /** The job is claimed first here, so that a worker is started only when there is one. */
  async #claimOnDemand(store: JobStore): Promise<void> {
    await this.admission.readPauses();
    const askedAt = performance.now();
    const jobs = await this.admission.sort(await store.claims.claim(1, HOST));
    if (jobs.length > 0) this.#startOneByOne(await this.parts.pool.reserveExtra(), jobs, 1, askedAt);
  }

  /** Without a worker, only jobs that join others can start. False if nothing was waiting. */
  async #claimFor(worker: Worker<JobWorker> | undefined, count: number): Promise<boolean> {
    const askedAt = performance.now();
    let free = worker;
    try {
      const pid = (worker ?? this.#sideBySide[0]?.worker)?.pid;
      const claims = await (await this.parts.store()).claims.claim(count, `${HOST} ${pid}`);
      const claimedAt = performance.now();
      const jobs = await this.admission.sort(claims);
      // Each limit key takes statements of its own, and no lease is renewed meanwhile.
      const wasSlow = performance.now() - claimedAt > SLOW_ADMISSION_MS;
      if (wasSlow) this.#prefetch = Math.ceil(count / 2);
      else if (claims.length < count) this.#prefetch = Math.min(this.#prefetch, Math.max(1, claims.length));
      // Jobs that cannot run must not keep those behind them waiting.
      else if (jobs.length < count / 2) this.#prefetch = Math.min(2 * count, LARGEST_PREFETCH);
      const alone: Runnable[] = [];
      const left: ClaimedJob[] = [];
      for (const job of jobs) {
        const isShared = job.definition.options.perWorker > 1 && !this.#suspects.has(job.claim.id);
        let group = isShared
          ? this.#sideBySide.find(({ definition, room }) => definition === job.definition && room > 0)
          : undefined;
        if (isShared && !group && free && alone.length === 0) {
          group = this.#startSideBySide(free, job.definition, askedAt);
          free = undefined;
        }
        if (group) group.add(job, askedAt);
        else if (free && !isShared) alone.push(job);
        else left.push(job.claim);
      }
      if (free && alone.length > 0) {
        this.#startOneByOne(free, alone, wasSlow ? Number.POSITIVE_INFINITY : count, askedAt);
        free = undefined;
      }
      this.#isHeadBlocked = left.length > 0;
      if (left.length > 0) await this.#settler.settle(left, { kind: 'release' });
      return claims.length > 0;
    } finally {
      if (free) this.parts.pool.release(free);
    }
  }

  #startOneByOne(worker: Worker<JobWorker>, jobs: Runnable[], wanted: number, askedAt: number): Promise<void> {
    return this.#start(new OneByOne(worker, jobs, this.#assignmentParts, askedAt), (busyMs) => {
      if (busyMs > 2 * QUICK_RUN_MS) this.#prefetch = Math.max(1, Math.floor(jobs.length / 4));
      else if (busyMs < QUICK_RUN_MS && jobs.length === wanted) this.#prefetch = Math.min(2 * wanted, LARGEST_PREFETCH);
    });
  }

  #startSideBySide(worker: Worker<JobWorker>, definition: Definition, askedAt: number): SideBySide {
    const group = new SideBySide(
      worker,
      definition,
      { ...this.#assignmentParts, onRoom: () => this.#poller.wake() },
      askedAt,
    );
    void this.#start(group);
    return group;
  }

  #start(assignment: Assignment, onBusyFor?: (ms: number) => void): Promise<void> {
    const { worker } = assignment;
    const onWorkerFree = (busyMs: number): void => {
      this.#lastBusyAt = performance.now();
      onBusyFor?.(busyMs);
      const kb = residentKb(worker.pid);
      if (!this.#firstKb.has(worker)) this.#firstKb.set(worker, kb);
      // A handler that leaks must not grow its worker without end.
      if (assignment.endsWorker || kb - (this.#firstKb.get(worker) ?? kb) > LEAK_KB) this.parts.pool.replace(worker);
      else this.parts.pool.release(worker);
      this.#poller.wake();
    };
    const ended = assignment.run(onWorkerFree).then(() => {
      this.assignments.delete(assignment);
      this.#poller.wake();
    });
    this.assignments.set(assignment, ended);
    if (!this.#isRenewing) this.#renewer.wake();
    this.#isRenewing = true;
    return ended;
  }

  async #afterStoring(claims: ClaimedJob[], settlement: Settlement): Promise<void> {
    if (this.#suspects.size > 0 && settlement.kind === 'done') for (const { id } of claims) this.#suspects.delete(id);
    await this.admission.afterSettling(claims);
  }
}
