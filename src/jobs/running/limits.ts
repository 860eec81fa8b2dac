import { randomUUID } from 'node:crypto';
import type { ClaimedJob, JobStore } from '../stores/store.ts';
import type { Runnable } from './assignment.ts';
import type { Definition } from './worker-protocol.ts';

// A job that may not start now is parked, out of the way of all others. Each limit keeps a note in the store.
// A slot belongs to a job for as long as the store shows it as waiting or running, so no crash can leak one.

interface Usage {
  /** The jobs that hold a slot. */
  ids: string[];
  /** For a rate limit: each start within its window. */
  starts: [id: string, at: number][];
}

const PAUSED_NOTE = 'paused';
const KEPT_FOR_EVER_MS = 100 * 365 * 86_400_000;
const KEYS_A_PASS = 50;
const MOST_UNPARKED_AT_ONCE = 1000;
/** If a job starts this long after it was admitted, its start time is corrected. */
const LATE_START_MS = 20;

export async function pausedClasses(store: JobStore): Promise<string[]> {
  return JSON.parse((await store.readNote(PAUSED_NOTE)) ?? '[]') as string[];
}

export async function setClassPaused(store: JobStore, name: string, isPaused: boolean): Promise<void> {
  for (;;) {
    const old = await store.readNote(PAUSED_NOTE);
    const others = (JSON.parse(old ?? '[]') as string[]).filter((each) => each !== name);
    if (await store.swapNote(PAUSED_NOTE, old, JSON.stringify(isPaused ? [...others, name] : others), KEPT_FOR_EVER_MS))
      return;
  }
}

/** `waiting` are those of `ids` that have not started. */
type Change<Result> = (usage: Usage, now: number, waiting: number) => Result | Promise<Result>;

/** The `concurrency` and `rateLimit` of one connection's classes, over all daemons. */
export class Limits {
  /** By class, the key at which the next pass over its parked jobs begins. */
  readonly #cursors = new Map<string, string>();
  readonly #admittedAt = new WeakMap<ClaimedJob, number>();

  constructor(private readonly store: () => Promise<JobStore>) {}

  /** Returns those that may start now. They have one class and one key. */
  admit(definition: Definition, claims: ClaimedJob[]): Promise<ClaimedJob[]> {
    const { concurrency = Number.POSITIVE_INFINITY, rateLimit } = definition.options;
    return this.#change(definition, claims[0]?.limitKey ?? '', (usage, now) =>
      claims.filter((claim) => {
        const hasSlot = usage.ids.includes(claim.id);
        if ((!hasSlot && usage.ids.length >= concurrency) || (rateLimit && usage.starts.length >= rateLimit.max))
          return false;
        if (!hasSlot) usage.ids.push(claim.id);
        if (rateLimit) usage.starts.push([claim.id, now]);
        this.#admittedAt.set(claim, performance.now());
        return true;
      }),
    );
  }

  /** A worker that first had to load the class starts late, and the window must count from then. */
  async noteStart({ definition, claim }: Runnable): Promise<void> {
    if (
      !definition.options.rateLimit ||
      performance.now() - (this.#admittedAt.get(claim) ?? Number.POSITIVE_INFINITY) < LATE_START_MS
    )
      return;
    await this.#change(definition, claim.limitKey, (usage, now) => {
      const own = usage.starts.findLastIndex(([id]) => id === claim.id);
      usage.starts.splice(own < 0 ? usage.starts.length : own, 1, [claim.id, now]);
    });
  }

  /** Unparks as many jobs of one key as its limits have room for. Returns how many. */
  async open(definition: Definition, key: string): Promise<number> {
    const { concurrency = Number.POSITIVE_INFINITY, rateLimit } = definition.options;
    const store = await this.store();
    if ((await store.parkedIds(definition.name, key, 1)).length === 0) return 0;
    const ids = await this.#change(definition, key, async (usage, _, waiting) => {
      const room = Math.min(
        concurrency - usage.ids.length,
        rateLimit ? rateLimit.max - usage.starts.length - waiting : concurrency,
        MOST_UNPARKED_AT_ONCE,
      );
      const chosen = room > 0 ? await store.parkedIds(definition.name, key, room) : [];
      usage.ids.push(...chosen);
      return chosen;
    });
    // A job holds no slot while it is parked. If another job takes the slot first, `admit` parks this one again.
    await store.unpark(ids);
    return ids.length;
  }

  /** Calls `open` for the next few keys of a class. `hasMore` is true if keys are left. */
  async openNext(definition: Definition): Promise<{ count: number; hasMore: boolean }> {
    const keys = await (await this.store()).parkedKeys(
      definition.name,
      this.#cursors.get(definition.name) ?? '',
      KEYS_A_PASS + 1,
    );
    const [next] = keys.splice(KEYS_A_PASS);
    this.#cursors.set(definition.name, next ?? '');
    let count = 0;
    for (const key of keys) count += await this.open(definition, key);
    return { count, hasMore: next !== undefined };
  }

  /** Runs `change` on the present usage, and again if another daemon has changed that meanwhile. */
  async #change<Result>({ name, options }: Definition, key: string, change: Change<Result>): Promise<Result> {
    const [store, note, windowMs] = [
      await this.store(),
      `limit ${name} ${key}`,
      1000 * (options.rateLimit?.seconds ?? 0),
    ];
    for (;;) {
      const old = await store.readNote(note);
      const { ids, starts } = JSON.parse(old ?? '{"ids":[],"starts":[]}') as Usage;
      const [states, now] = await Promise.all([store.statesOf(ids), windowMs ? store.now() : 0]);
      const usage = {
        ids: ids.filter((_, at) => states[at] === 'waiting' || states[at] === 'running'),
        starts: starts.filter(([, at]) => at > now - windowMs),
      };
      const before = JSON.stringify(usage);
      const result = await change(usage, now, states.filter((state) => state === 'waiting').length);
      const isUnchanged = JSON.stringify(usage) === before && !(Array.isArray(result) && result.length > 0);
      // The stamp makes every write unique, so other daemons notice even a job that only takes its old slot again.
      const value = JSON.stringify({ ...usage, stamp: randomUUID() });
      if (isUnchanged || (await store.swapNote(note, old, value, windowMs + 1000 * options.timeout + 3600_000)))
        return result;
    }
  }
}

/** Unparks all jobs of a class that has no limits. */
export async function unparkAll(store: JobStore, name: string): Promise<void> {
  for (const key of await store.parkedKeys(name, '', MOST_UNPARKED_AT_ONCE)) {
    for (let count = MOST_UNPARKED_AT_ONCE; count === MOST_UNPARKED_AT_ONCE; ) {
      const ids = await store.parkedIds(name, key, MOST_UNPARKED_AT_ONCE);
      await store.unpark(ids);
      count = ids.length;
    }
  }
}
