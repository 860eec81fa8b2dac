import { groupBy } from '../../support/group-by.ts';
import { Loop } from '../../support/loop.ts';
import { timeSlicer } from '../../support/time-slicer.ts';
import type { JobOptions } from '../defining/options.ts';
import { isLimited } from '../defining/options.ts';
import type { ClaimedJob, JobStore } from '../stores/store.ts';
import { type AssignmentParts, addToReport, type Runnable } from './assignment.ts';
import type { Catalog } from './catalog.ts';
import { Limits, unparkAll } from './limits.ts';
import { pausedClasses } from './pauses.ts';
import { limitOf, Unstarted } from './unstarted.ts';
import type { Definition } from './worker-protocol.ts';

const OPEN_EVERY_MS = 100;
const QUIET_EVERY_MS = 1000;
const PAUSES_TRUSTED_MS = 500;
/** If a job starts this long after it was admitted, its start time is corrected. */
const LATE_START_MS = 20;

function hasExpired({ waitedMs }: ClaimedJob, { expire = Number.POSITIVE_INFINITY, force }: JobOptions): boolean {
  return waitedMs > expire * 1000 && !force;
}

const obeysLimits = ({ claim, definition }: Runnable): boolean => isLimited(definition.options) && !claim.isForced;

interface AdmissionParts {
  connection: string;
  store: () => Promise<JobStore>;
  catalog: Catalog;
  settle: AssignmentParts['settle'];
  /** Jobs have been unparked. */
  onOpened: () => void;
}

/** Decides which claimed jobs may start, parks those that must wait, and lets them go on later. */
export class Admission {
  readonly #limits: Limits;
  readonly #unstarted = new Unstarted();
  /** SQLite answers without a turn of the event loop, so a loop over many limits would hold up judging. */
  readonly #letOthersRun = timeSlicer();
  readonly #opener = new Loop(() => this.#openLimits().catch(() => QUIET_EVERY_MS));
  #paused = { names: [] as string[], readAt: Number.NEGATIVE_INFINITY };

  constructor(private readonly parts: AdmissionParts) {
    this.#limits = new Limits(parts.store);
  }

  wake(): void {
    this.#opener.wake();
  }

  stop(): Promise<void> {
    return this.#opener.stop();
  }

  /** Refreshes the cached list of paused classes. Call it before claiming jobs. */
  async readPauses({ now = false } = {}): Promise<void> {
    const readAt = performance.now();
    if (now || readAt - this.#paused.readAt > PAUSES_TRUSTED_MS) {
      const names = await pausedClasses(await this.parts.store());
      if (readAt > this.#paused.readAt) this.#paused = { names, readAt };
    }
  }

  /** Settles the jobs that have no code, have expired or must wait, and returns the others. */
  async sort(claims: ClaimedJob[]): Promise<Runnable[]> {
    const { catalog, connection, settle, store } = this.parts;
    const jobs: Runnable[] = [];
    const parked: ClaimedJob[] = [];
    for (const claim of claims) {
      const definition = catalog.find(claim.name);
      if (typeof definition === 'string' || (!claim.isForced && this.#paused.names.includes(definition.name)))
        parked.push(claim);
      else if (hasExpired(claim, definition.options)) await settle([claim], { kind: 'expire' });
      else jobs.push({ claim, definition, connection });
    }
    const starting = await this.#admit(jobs);
    const isStarting = new Set(starting);
    const refused = jobs.flatMap((job) => (isStarting.has(job) ? [] : job.claim));
    if (parked.length + refused.length > 0) await settle([...parked, ...refused], { kind: 'park' });
    if (refused.length > 0) this.wake();
    for (const { claim, definition } of starting) {
      if (definition.options.uniqueUntil === 'start')
        await (await store()).claims.freeUniqueKey(claim, definition.schedule?.uniqueKey);
      if (claim.isForced && isLimited(definition.options)) await this.#limits.freeSlot(definition, claim);
      // A done job is being run again.
      if (claim.report.result ?? claim.report.lostResult)
        addToReport(claim, { result: undefined, lostResult: undefined });
    }
    for (const job of starting) if (obeysLimits(job)) this.#unstarted.add(job.claim);
    return starting;
  }

  /** A worker that first had to load the class starts late, and a rate's window must count from then. */
  async noteStart({ claim, definition }: Runnable): Promise<void> {
    if ((this.#unstarted.remove(claim) ?? 0) > LATE_START_MS)
      await this.#limits.correctStarts(definition, [claim], 'now').catch(() => {});
  }

  /** Holds back the job's whole limit. False if it has none, or the store fails. */
  async hold(job: Runnable, ms: number): Promise<boolean> {
    const { claim, definition } = job;
    if (!isLimited(definition.options)) {
      addToReport(claim, {
        log: ['holdLimit held back no other job; give the class a concurrency, a rateLimit or inOrder'],
      });
      return false;
    }
    return this.#limits.hold(definition, claim.limitKey, ms).then(
      () => true,
      () => false,
    );
  }

  /** Lets the lines move on that these jobs stood in. If that fails, the periodic check does it later. */
  async afterSettling(claims: ClaimedJob[]): Promise<void> {
    const limitedOf = ({ name }: ClaimedJob): Definition | undefined => {
      const definition = this.parts.catalog.definitions.get(name);
      return definition && isLimited(definition.options) ? definition : undefined;
    };
    for (const [, own] of groupBy(claims, (claim) => (limitedOf(claim) ? limitOf(claim) : null))) {
      const first = own[0] as ClaimedJob;
      const definition = limitedOf(first) as Definition;
      const givenBack = own.filter((claim) => this.#unstarted.includes(claim));
      await this.#limits.correctStarts(definition, givenBack, 'never').catch(() => {});
      for (const claim of givenBack) this.#unstarted.remove(claim);
      if (this.#limited(first.name)) await this.#open(definition, first.limitKey).catch(() => 0);
    }
  }

  /** Unparks a class that has its code, no limits and no pause. */
  async release(name: string): Promise<void> {
    const definition = this.parts.catalog.find(name);
    await this.readPauses();
    if (typeof definition === 'string' || this.#paused.names.includes(definition.name)) return;
    if (isLimited(definition.options)) return void this.wake();
    await unparkAll(await this.parts.store(), name);
    this.parts.onOpened();
  }

  /** The jobs that may start. Those of one limit take each other's places, so that they come in their line's order. */
  async #admit(jobs: Runnable[]): Promise<Runnable[]> {
    const admitted = new Map<string, ClaimedJob[]>();
    for (const [limit, own] of groupBy(jobs, (job) => (obeysLimits(job) ? limitOf(job.claim) : null))) {
      const { claim, definition } = own[0] as Runnable;
      const claims = own.map((job) => job.claim);
      await this.#letOthersRun();
      if (await this.#unstarted.haveStarted(claim)) admitted.set(limit, await this.#limits.admit(definition, claims));
    }
    const jobOf = new Map(jobs.map((job) => [job.claim, job]));
    return jobs.flatMap((job) => {
      const claim = obeysLimits(job) ? admitted.get(limitOf(job.claim))?.shift() : job.claim;
      return (claim && jobOf.get(claim)) ?? [];
    });
  }

  async #open(definition: Definition, limitKey: string): Promise<number> {
    await this.#letOthersRun();
    if (this.#unstarted.has({ name: definition.name, limitKey })) return 0;
    const count = await this.#limits.open(definition, limitKey);
    if (count > 0) this.parts.onOpened();
    return count;
  }

  #limited(name: string): Definition | undefined {
    const definition = this.parts.catalog.definitions.get(name);
    const mayRun = definition && !this.parts.catalog.errors.has(definition.file) && !this.#paused.names.includes(name);
    return mayRun && isLimited(definition.options) ? definition : undefined;
  }

  async #openLimits(): Promise<number> {
    const { catalog, store } = this.parts;
    if (![...catalog.definitions.values()].some(({ options }) => isLimited(options))) return Number.POSITIVE_INFINITY;
    await this.readPauses();
    const began = performance.now();
    const definitions = (await (await store()).lines.names()).flatMap((name) => this.#limited(name) ?? []);
    let isUnfinished = false;
    for (const definition of definitions) {
      const { keys, hasMore } = await this.#limits.nextKeys(definition);
      let count = 0;
      for (const key of keys) count += await this.#open(definition, key);
      isUnfinished ||= hasMore && count > 0;
    }
    if (definitions.length === 0) return QUIET_EVERY_MS;
    return isUnfinished ? 0 : Math.max(OPEN_EVERY_MS, 4 * (performance.now() - began));
  }
}
