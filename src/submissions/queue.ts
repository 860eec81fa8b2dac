import { EventEmitter } from 'node:events';
import { availableParallelism } from 'node:os';
import { MOST_WORKERS } from '../config/schema.ts';
import type { SiteSettings, SiteSettingsReader } from '../db/site-settings.ts';
import type { Attempt } from '../grades/history.ts';
import type { FolderProof } from '../grades/one-folder/proof.ts';
import type { JudgeWorker } from '../judge/testers/task.ts';
import type { Pool } from '../pool/pool.ts';
import type { Worker } from '../pool/worker.ts';
import { Loop } from '../support/loop.ts';
import type { Timings } from '../support/timings.ts';
import { acquire, acquireByForce, peek } from './acquire.ts';
import { Costs } from './costs.ts';
import { enqueue } from './enqueue.ts';
import { renewLeases } from './leases.ts';
import type { RecheckPass } from './recheck.ts';
import { type Reclaimed, reclaim } from './reclaim.ts';
import { Run, type RunEnd, type RunParts } from './run.ts';
import { doOthersWait, type SearchCache } from './turns.ts';
import type { Claim, Holder, ItemType } from './types.ts';
import { unlock } from './unlock.ts';

interface QueueParts extends Pick<RunParts, 'db' | 'testers' | 'versions' | 'keepsRecords'> {
  pool: Pool<JudgeWorker>;
  site: SiteSettingsReader;
  folder: Pick<FolderProof, 'isUsable' | 'require' | 'guard'>;
  holder: Holder;
  onWebHost: boolean;
  timings: Timings;
  /** Slots for this daemon alone, in place of the site-wide limit. */
  workers: number | undefined;
  /** Undefined on a daemon that has no built-in tester, or keeps no records. */
  recheck: RecheckPass | undefined;
}

interface QueueEvents {
  ended: [Attempt, RunEnd];
  reclaimed: [Reclaimed];
  pollFailed: [unknown];
}

// The web app cannot tell us of a new item, so we poll: fast while a class is at work, slowly after a quiet minute.
const QUIET_POLL_MS = 250;
const QUIET_AFTER_MS = 60_000;
const FAILED_POLL_MS = 500;
/** How often a daemon with a full queue looks for items that need no slot. */
const BUSY_RECHECK_MS = 400;
const CORES = availableParallelism();
const COSTS_KEPT_MS = 5000;
/** Looking for other students is slow in a deep queue of one, so the next look waits this many times as long. */
const REST_FACTOR = 5;

/** Feeds the items of queue_items to this daemon's workers. */
export class SubmissionQueue extends EventEmitter<QueueEvents> {
  readonly #runs = new Map<string, Run>();
  readonly #poller = new Loop(() => this.#poll());
  readonly #forcedStarts = new Set<Promise<unknown>>();
  #site: Pick<SiteSettings, 'limit' | 'isPaused'> = { limit: 0, isPaused: false };
  /** 1 from a forced start until the queue is empty. */
  #extraSlots = 0;
  #lastBusyAt = performance.now();
  #isStopping = false;
  /** The latest claim got an item, so the next is tried without asking first whether any waits. */
  #hasBacklog = false;
  readonly #searchCache: SearchCache = new Map();
  #costs: { known: Costs; readAt: number } | undefined;
  #nextLookForOthersAt = 0;
  #nextRecheckAt = 0;

  constructor(private readonly parts: QueueParts) {
    super();
    parts.pool.on('ready', () => this.#poller.wake());
    parts.folder.guard.on('stalled', () => {
      for (const run of this.runs) run.stop('stalled');
    });
  }

  get runs(): Run[] {
    return [...this.#runs.values()];
  }

  get isJudging(): boolean {
    return this.#runs.size > 0;
  }

  /** Looks for items now. With `force`, one more worker than the limit allows takes part until none waits. */
  work({ force = false } = {}): void {
    if (force) this.#setExtraSlots(1);
    this.#nextRecheckAt = 0;
    this.#poller.wake();
  }

  /** Queues submissions, to be found by the next poll of any daemon. */
  add(submissionIds: number[], type: ItemType): Promise<number> {
    return enqueue(this.parts.db, submissionIds, type);
  }

  async addAndProcess(submissionIds: number[], type: ItemType): Promise<number> {
    const added = await this.add(submissionIds, type);
    this.work();
    return added;
  }

  /** Starts an item now, past the limit. */
  force(id: number): Promise<'started' | 'gone' | 'running'> {
    if (this.#isStopping) return Promise.reject(new Error('the daemon is stopping'));
    const forcing = this.#force(id).finally(() => this.#forcedStarts.delete(forcing));
    this.#forcedStarts.add(forcing);
    return forcing;
  }

  /** Makes an item wait again, and stops its run if that is ours. Another daemon notices within a second. */
  async unlock(id: number): ReturnType<typeof unlock> {
    const outcome = await unlock(this.parts.db, id);
    await this.renewLeases();
    this.work();
    return outcome;
  }

  /** Takes back the items of holders that are dead or silent. */
  async reclaim(): ReturnType<typeof reclaim> {
    const { db, holder, onWebHost } = this.parts;
    const outcome = await reclaim(db, { hostId: holder.hostId, onWebHost, isOurs: (token) => this.#runs.has(token) });
    for (const each of outcome.reclaimed) this.emit('reclaimed', each);
    return outcome;
  }

  /** Re-reads the limit and sizes the pool to it. */
  async followLimit(): Promise<void> {
    this.#applyLimit(await this.parts.site.read(this.parts.db));
  }

  /** Also stops the runs whose item has been taken from them. */
  async renewLeases(): Promise<void> {
    const claims = this.runs.map((run) => run.claim);
    const lost = await renewLeases(this.parts.db, claims);
    for (const { token } of lost) this.#runs.get(token)?.stop('stale');
  }

  /** Takes nothing new, lets running work finish until `cutOff` resolves, and releases the rest. */
  async stop(cutOff: Promise<unknown>): Promise<void> {
    this.#isStopping = true;
    await Promise.allSettled([this.#poller.stop(), ...this.#forcedStarts]);
    const allEnded = Promise.all(this.runs.map((run) => run.ended));
    await Promise.race([allEnded, cutOff]);
    for (const run of this.runs) run.stop('shutting down');
    await allEnded;
  }

  /** Undefined for a daemon that follows the site's limit. */
  get ownSlots(): number | undefined {
    return this.parts.workers;
  }

  setOwnSlots(count: number | undefined): void {
    this.parts.workers = count;
    this.#applyLimit(this.#site);
  }

  /** How many items may be locked site-wide for us to take another. With slots of our own, the pool's size decides. */
  get #siteWideLimit(): number {
    if (this.#site.isPaused) return 0;
    return this.parts.workers === undefined ? this.#site.limit + this.#extraSlots : Number.POSITIVE_INFINITY;
  }

  #applyLimit(site: Pick<SiteSettings, 'limit' | 'isPaused'>): void {
    this.#site = site;
    if (this.#isStopping) return;
    const slots = Math.min(this.parts.workers ?? site.limit, MOST_WORKERS);
    this.parts.pool.resize(slots + this.#extraSlots);
  }

  #setExtraSlots(count: number): void {
    this.#extraSlots = count;
    this.#applyLimit(this.#site);
  }

  async #poll(): Promise<number> {
    if (!this.parts.folder.isUsable) return QUIET_POLL_MS;
    try {
      const isBusy = this.#hasBacklog || !this.parts.pool.hasIdle;
      if (isBusy && performance.now() >= this.#nextRecheckAt) await this.#recheck();
      if (this.parts.pool.hasIdle) await this.#fillSlots();
      else this.#lend(0);
      await this.#freeSlotForOthers();
    } catch (error) {
      this.emit('pollFailed', error);
      return FAILED_POLL_MS;
    }
    const isQuiet = performance.now() - this.#lastBusyAt >= QUIET_AFTER_MS;
    return isQuiet ? QUIET_POLL_MS : this.parts.timings.queuePollMs;
  }

  async #fillSlots(): Promise<void> {
    if (this.#hasBacklog) await this.#claimWhileIdle();
    if (this.#hasBacklog) return;
    const { locked, hasReady } = await peek(this.parts.db);
    if (!hasReady && this.#extraSlots > 0) this.#setExtraSlots(0);
    if (locked > 0) this.#lastBusyAt = performance.now();
    this.#lend(hasReady ? 0 : this.#idleSlots(locked));
    if (!hasReady) return this.parts.recheck?.restart();
    await this.#recheck();
    if (locked < this.#siteWideLimit) await this.#claimWhileIdle();
  }

  /** One step of the pass over the items that need no run. Slots are filled before the next. */
  async #recheck(): Promise<void> {
    this.#nextRecheckAt = performance.now() + BUSY_RECHECK_MS;
    if (!this.#mayJudge) return;
    try {
      const finished = await this.parts.recheck?.step(async () => {
        const site = await this.#readSite();
        return this.#mayJudge ? site : undefined;
      });
      for (const { attempt, end } of finished ?? []) this.emit('ended', attempt, end);
      if (!finished) return;
      this.#lastBusyAt = performance.now();
      this.work();
    } catch (error) {
      // The workers get these items.
      this.emit('pollFailed', error);
    }
  }

  get #mayJudge(): boolean {
    return this.#siteWideLimit > 0 && this.ownSlots !== 0 && !this.#isStopping;
  }

  /** Read before any work is taken, so that a limit or a folder that was just changed already holds. */
  async #readSite(): Promise<SiteSettings> {
    const site = await this.parts.site.read(this.parts.db);
    this.#applyLimit(site);
    await this.parts.folder.require(site.assignmentsRoot);
    return site;
  }

  async #claimWhileIdle(): Promise<void> {
    const { db, pool, holder } = this.parts;
    while (!this.#isStopping) {
      const worker = pool.reserve();
      if (!worker) return;
      const claim = await this.#claimFor(worker, () =>
        db.transaction((tx) => acquire(tx, holder, worker.pid, this.#siteWideLimit, this.#searchCache)),
      );
      this.#hasBacklog = claim !== undefined;
      if (!claim) return;
    }
  }

  /** Frees a slot for items that still wait. One run at a time steps aside, the longest first. */
  async #freeSlotForOthers(): Promise<void> {
    const began = performance.now();
    if (this.#siteWideLimit === 0 || this.ownSlots === 0 || began < this.#nextLookForOthersAt) return;
    if (this.runs.some((run) => run.isSteppingAside)) return;
    const preemptible = this.runs.filter((run) => run.hasHadShare).sort((a, b) => b.begun.spentMs - a.begun.spentMs);
    for (const run of preemptible) {
      const { item, turn } = run.claim;
      if (turn && (await doOthersWait(this.parts.db, item, turn.userId))) {
        // An item may have arrived since the slots were filled.
        if (this.parts.pool.hasIdle && (await peek(this.parts.db)).locked < this.#siteWideLimit) return;
        return run.stepAside();
      }
    }
    this.#nextLookForOthersAt = began + REST_FACTOR * (performance.now() - began);
  }

  async #readCosts(): Promise<Costs> {
    if (!this.#costs || performance.now() - this.#costs.readAt > COSTS_KEPT_MS)
      this.#costs = { known: await Costs.read(this.parts.db), readAt: performance.now() };
    return this.#costs.known;
  }

  /** Under a shared limit, idle slots are used for parallel tests only while no other daemon or PHP worker is judging. */
  #idleSlots(locked: number): number {
    const { workers } = this.parts;
    if (this.#site.isPaused || (workers === undefined && locked > this.#runs.size)) return 0;
    return Math.max(0, Math.min(workers ?? this.#site.limit, CORES) - this.#runs.size);
  }

  /** Shares slots out evenly, the oldest run first. */
  #lend(slots: number): void {
    for (const [index, run] of this.runs.entries()) run.lend(Math.ceil(Math.max(0, slots - index) / this.#runs.size));
  }

  async #force(id: number): Promise<'started' | 'gone' | 'running'> {
    const { db, pool, holder } = this.parts;
    const worker = await pool.reserveExtra();
    const claim = await this.#claimFor(worker, () =>
      db.transaction((tx) => acquireByForce(tx, holder, worker.pid, id)),
    );
    return typeof claim === 'string' ? claim : 'started';
  }

  /** Starts a run if `claimOne` gets an item, and otherwise gives the worker back. */
  async #claimFor<Refusal extends string | undefined>(
    worker: Worker<JudgeWorker>,
    claimOne: () => Promise<Claim | Refusal>,
  ): Promise<Claim | Refusal> {
    let run: Run | undefined;
    try {
      const site = await this.#readSite();
      const claim = await claimOne();
      if (typeof claim === 'object')
        run = new Run(claim, { ...this.parts, worker, site, costs: () => this.#readCosts() });
      return claim;
    } finally {
      if (run) this.#track(run, worker);
      else this.parts.pool.release(worker);
    }
  }

  #track(run: Run, worker: Worker<JudgeWorker>): void {
    this.#runs.set(run.claim.token, run);
    void run.ended.then((end) => {
      this.#runs.delete(run.claim.token);
      this.#lastBusyAt = performance.now();
      this.parts.pool.release(worker);
      this.emit('ended', run.claim, end);
      this.#poller.wake();
    });
  }
}
