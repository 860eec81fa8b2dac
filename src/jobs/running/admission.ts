import { groupBy } from '../../support/group-by.ts';
import { Loop } from '../../support/loop.ts';
import type { JobOptions } from '../defining/options.ts';
import { isLimited } from '../defining/options.ts';
import type { ClaimedJob, JobStore } from '../stores/store.ts';
import type { AssignmentParts, Runnable } from './assignment.ts';
import type { Catalog } from './catalog.ts';
import { Limits, pausedClasses, unparkAll } from './limits.ts';
import type { Definition } from './worker-protocol.ts';

const [OPEN_EVERY_MS, QUIET_EVERY_MS, PAUSES_TRUSTED_MS] = [100, 1000, 500];

function hasExpired({ waitedMs }: ClaimedJob, { expire = Number.POSITIVE_INFINITY, force }: JobOptions): boolean {
  return waitedMs > expire * 1000 && !force;
}

interface AdmissionParts {
  store: () => Promise<JobStore>;
  catalog: Catalog;
  settle: AssignmentParts['settle'];
  /** Jobs have been unparked. */
  onOpened: () => void;
}

/** Decides which claimed jobs may start, parks those that must wait, and lets them go on later. */
export class Admission {
  readonly limits: Limits;
  readonly #opener = new Loop(() => this.#openLimits().catch(() => QUIET_EVERY_MS));
  #paused = { names: [] as string[], readAt: Number.NEGATIVE_INFINITY };

  constructor(private readonly parts: AdmissionParts) {
    this.limits = new Limits(parts.store);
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
    const { catalog, settle, store } = this.parts;
    const [jobs, parked]: [Runnable[], ClaimedJob[]] = [[], []];
    for (const claim of claims) {
      const definition = catalog.find(claim.name);
      if (typeof definition === 'string' || (!claim.isForced && this.#paused.names.includes(definition.name)))
        parked.push(claim);
      else if (hasExpired(claim, definition.options)) await settle([claim], { kind: 'expire' });
      else jobs.push({ claim, definition });
    }
    const refused = new Set<ClaimedJob>();
    for (const [, own] of groupBy(jobs, ({ claim, definition }) =>
      isLimited(definition.options) && !claim.isForced ? `${definition.name} ${claim.limitKey}` : null,
    )) {
      const admitted = await this.limits.admit(
        (own[0] as Runnable).definition,
        own.map(({ claim }) => claim),
      );
      for (const { claim } of own) if (!admitted.includes(claim)) refused.add(claim);
    }
    if (parked.length + refused.size > 0) await settle([...parked, ...refused], { kind: 'park' });
    if (refused.size > 0) this.wake();
    const starting = jobs.filter(({ claim }) => !refused.has(claim));
    for (const { claim, definition } of starting)
      if (definition.options.uniqueUntil === 'start')
        await (await store()).freeUniqueKey(claim, definition.schedule?.uniqueKey);
    return starting;
  }

  /** Gives the slots of jobs that have ended to parked jobs. If that fails, the periodic check does it later. */
  async passOnSlots(claims: ClaimedJob[]): Promise<void> {
    const limited = groupBy(claims, ({ name, limitKey }) =>
      this.#limited(name)?.options.concurrency ? `${name} ${limitKey}` : null,
    );
    for (const [, [claim]] of limited) {
      const definition = claim && this.#limited(claim.name);
      if (definition && (await this.limits.open(definition, claim.limitKey).catch(() => 0)) > 0) this.parts.onOpened();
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

  #limited(name: string): Definition | undefined {
    const definition = this.parts.catalog.definitions.get(name);
    const mayRun = definition && !this.parts.catalog.errors.has(definition.file) && !this.#paused.names.includes(name);
    return mayRun && isLimited(definition.options) ? definition : undefined;
  }

  async #openLimits(): Promise<number> {
    const { catalog, store, onOpened } = this.parts;
    if (![...catalog.definitions.values()].some(({ options }) => isLimited(options))) return Number.POSITIVE_INFINITY;
    await this.readPauses();
    const began = performance.now();
    const definitions = (await (await store()).parkedNames()).flatMap((name) => this.#limited(name) ?? []);
    let isUnfinished = false;
    for (const definition of definitions) {
      const { count, hasMore } = await this.limits.openNext(definition);
      if (count > 0) onOpened();
      isUnfinished ||= hasMore && count > 0;
    }
    if (definitions.length === 0) return QUIET_EVERY_MS;
    return isUnfinished ? 0 : Math.max(OPEN_EVERY_MS, 4 * (performance.now() - began));
  }
}
