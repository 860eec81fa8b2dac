import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import type { Pool } from '../pool/pool.ts';
import type { Worker } from '../pool/worker.ts';

import { Loop, pause } from '../support/loop.ts';
import { residentKb } from '../support/processes.ts';
import { Batch, type BatchParts, type Runnable } from './batch.ts';
import type { Catalog } from './catalog.ts';
import type { JobWorker } from './job-worker.ts';
import type { JobOptions } from './options.ts';
import type { ClaimedJob, JobStore, Settlement } from './stores/store.ts';

export interface RunnerParts {
  store: () => Promise<JobStore>;
  pool: Pool<JobWorker>;
  catalog: Catalog;
  /** For a connection that has work so seldom that no worker is kept warm for it. */
  isRare: boolean;
}

interface RunnerEvents {
  settled: [ClaimedJob[], Settlement];
  /** With the error while the store fails, and with nothing once it answers. */
  health: [unknown];
}

const [BUSY_POLL_MS, QUIET_POLL_MS, RARE_POLL_MS, QUIET_AFTER_MS] = [50, 500, 2000, 60_000];
const RENEW_EVERY_MS = 1000;
/** By then whichever daemon ran an unlocked job has noticed, and stopped it. */
export const UNLOCK_TAKES_MS = 3 * RENEW_EVERY_MS;
/** The prefetch doubles only while whole batches are quicker than this, so that slow jobs are not hoarded. */
const QUICK_BATCH_MS = 40;
const LARGEST_BATCH = 512;
const MOST_UNSETTLED_BATCHES = 8;
const LEAK_KB = 96 * 1024;
const HOST = hostname();

function hasExpired({ waitedMs }: ClaimedJob, { expire = Number.POSITIVE_INFINITY, force }: JobOptions): boolean {
  return waitedMs > expire * 1000 && !force;
}

/** Feeds the jobs of one connection to the job workers. */
export class JobRunner extends EventEmitter<RunnerEvents> {
  readonly batches = new Map<Batch, Promise<void>>();
  isFailing = false;
  readonly #poller = new Loop(() => this.#poll());
  readonly #renewer = new Loop(() => this.renewLeases().then(() => RENEW_EVERY_MS));
  readonly #firstKb = new WeakMap<Worker<JobWorker>, number>();
  readonly #givingUp = new AbortController();
  readonly #batchParts: BatchParts = {
    settle: (claims, settlement) => this.#settle(claims, settlement),
    onUnloadable: ({ file }, error) => void this.parts.catalog.errors.set(file, error),
    runAlone: async (job, renewedAt) => {
      if (this.#isStopping) await this.#settle([job.claim], { kind: 'release' });
      else this.#start(this.parts.pool.reserveNew(), [job], 1, renewedAt);
    },
  };
  #prefetch = 1;
  #lastBusyAt = performance.now();
  #isRenewing = false;
  #isStopping = false;

  constructor(private readonly parts: RunnerParts) {
    super();
    this.on('health', (error) => {
      this.isFailing = error !== undefined;
    });
  }

  wake(): void {
    this.#poller.wake();
  }

  /** Runs the next job now, past the number of slots. */
  async force(): Promise<void> {
    await this.#claimFor(await this.parts.pool.reserveExtra(), 1);
  }

  /** Also stops a job that has been taken from us. */
  async renewLeases(): Promise<void> {
    const renew = async (batch: Batch): Promise<void> => {
      const [askedAt, running] = [performance.now(), batch.current];
      const lost = await (await this.parts.store()).renew([...batch.held]);
      batch.renewedAt = askedAt;
      if (running && running === batch.current && lost.includes(running)) batch.stop();
    };
    // A batch stops by itself if this keeps failing. One that is only a moment old needs no renewal.
    await Promise.allSettled(
      [...this.batches.keys()].filter(({ renewedAt }) => performance.now() - renewedAt > QUICK_BATCH_MS).map(renew),
    );
  }

  /** Takes nothing new, lets running jobs finish until `cutOff` resolves, and releases the rest. */
  async stop(cutOff: Promise<unknown>): Promise<void> {
    this.#isStopping = true;
    await this.#poller.stop();
    const allEnded = Promise.all(this.batches.values());
    await Promise.race([allEnded, cutOff]);
    this.#givingUp.abort();
    for (const batch of this.batches.keys()) batch.stop();
    await allEnded;
    await this.#renewer.stop();
  }

  async #poll(): Promise<number> {
    const { pool, isRare, store } = this.parts;
    try {
      const canTakeMore = (): boolean =>
        !this.#isStopping && this.batches.size < MOST_UNSETTLED_BATCHES + pool.members.length;
      if (isRare) {
        const { waiting, delayed, running } = await (await store()).counts();
        if (this.batches.size === 0 && waiting + delayed + running > 0 && canTakeMore())
          await this.#claimRare(await store());
      } else
        while (
          canTakeMore() &&
          pool.hasIdle &&
          (await this.#claimFor(pool.reserve() as Worker<JobWorker>, this.#prefetch))
        );
      this.emit('health', undefined);
    } catch (error) {
      this.emit('health', error);
      return RARE_POLL_MS;
    }
    return isRare ? RARE_POLL_MS : performance.now() - this.#lastBusyAt < QUIET_AFTER_MS ? BUSY_POLL_MS : QUIET_POLL_MS;
  }

  /** The job is claimed first here, so that a worker is started only when there is one. */
  async #claimRare(store: JobStore): Promise<void> {
    const askedAt = performance.now();
    const jobs = await this.#sort(await store.claim(1, HOST));
    if (jobs.length > 0) this.#start(await this.parts.pool.reserveExtra(), jobs, 1, askedAt);
  }

  /** False if nothing was waiting. */
  async #claimFor(worker: Worker<JobWorker>, count: number): Promise<boolean> {
    let jobs: Runnable[] = [];
    const askedAt = performance.now();
    try {
      const claims = await (await this.parts.store()).claim(count, `${HOST} ${worker.pid}`);
      jobs = await this.#sort(claims);
      if (claims.length < count) this.#prefetch = Math.max(1, claims.length);
      // Jobs that cannot run must not keep those behind them waiting.
      else if (jobs.length === 0) this.#prefetch = Math.min(2 * count, LARGEST_BATCH);
      return claims.length > 0;
    } finally {
      if (jobs.length > 0) this.#start(worker, jobs, count, askedAt);
      else this.parts.pool.release(worker);
    }
  }

  /** Settles the jobs that have no code or have expired, and returns the others. */
  async #sort(claims: ClaimedJob[]): Promise<Runnable[]> {
    const [jobs, parked]: [Runnable[], ClaimedJob[]] = [[], []];
    for (const claim of claims) {
      const definition = this.parts.catalog.find(claim.name);
      if (typeof definition === 'string') parked.push(claim);
      else if (hasExpired(claim, definition.options)) await this.#settle([claim], { kind: 'expire' });
      else jobs.push({ claim, definition });
    }
    if (parked.length > 0) await this.#settle(parked, { kind: 'park' });
    return jobs;
  }

  #start(worker: Worker<JobWorker>, jobs: Runnable[], wanted: number, askedAt: number): void {
    const batch = new Batch(worker, jobs, this.#batchParts, askedAt);
    const onWorkerFree = (busyMs: number): void => {
      this.#lastBusyAt = performance.now();
      if (busyMs > 2 * QUICK_BATCH_MS) this.#prefetch = Math.max(1, Math.floor(jobs.length / 4));
      else if (busyMs < QUICK_BATCH_MS && jobs.length === wanted) this.#prefetch = Math.min(2 * wanted, LARGEST_BATCH);
      const kb = residentKb(worker.pid);
      if (!this.#firstKb.has(worker)) this.#firstKb.set(worker, kb);
      // A handler that leaks must not grow its worker without end.
      if (batch.endsWorker || kb - (this.#firstKb.get(worker) ?? kb) > LEAK_KB) this.parts.pool.replace(worker);
      else this.parts.pool.release(worker);
      this.wake();
    };
    this.batches.set(
      batch,
      batch.run(onWorkerFree).then(() => {
        this.batches.delete(batch);
        this.wake();
      }),
    );
    if (!this.#isRenewing) this.#renewer.wake();
    this.#isRenewing = true;
  }

  /** Keeps trying while the store is away, so that a job that has run is not run again. */
  async #settle(claims: ClaimedJob[], settlement: Settlement): Promise<void> {
    for (;;) {
      try {
        await (await this.parts.store()).settle(claims, settlement);
        return void this.emit('settled', claims, settlement);
      } catch (error) {
        this.emit('health', error);
        if (this.#givingUp.signal.aborted) return;
        await pause(500, this.#givingUp.signal);
      }
    }
  }
}
