import { randomUUID } from 'node:crypto';
import type { JobOptions } from '../defining/options.ts';
import type { ClaimedJob, InLine, JobStore, LineState } from '../stores/store.ts';
import type { Definition } from './worker-protocol.ts';

// The jobs of one class and key share a limit, and stand in one line. A job may start when the limit has room for it and
// for all before it, and none of those still waits. Otherwise it is parked, out of the way of other jobs.
// A slot belongs to a job for as long as the store shows it as running, so no crash can leak one.

/** A limit's note in the store. */
interface Usage {
  /** The jobs that hold a slot. */
  ids: string[];
  /** For a rate limit: each start within its window. */
  starts: [id: string, at: number][];
  heldUntil?: number;
}

const KEYS_A_PASS = 50;
const MOST_UNPARKED_AT_ONCE = 1000;
/** How far past its own claims a daemon reads a line, for those that other daemons have claimed a moment ago. */
const LOOK_AHEAD = 32;

const ALL_IN_LINE: readonly LineState[] = ['running', 'parked', 'waiting', 'delayed'];

const parkedOf = (line: InLine[]): InLine[] => line.filter(({ state }) => state === 'parked');

function roomIn({ ids, starts, heldUntil }: Usage, { concurrency, rateLimit }: JobOptions): number {
  if (heldUntil) return 0;
  const { POSITIVE_INFINITY } = Number;
  return Math.min(
    (concurrency ?? POSITIVE_INFINITY) - ids.length,
    (rateLimit?.max ?? POSITIVE_INFINITY) - starts.length,
  );
}

function until(line: InLine[], stops: (job: InLine) => boolean): InLine[] {
  const end = line.findIndex(stops);
  return end < 0 ? line : line.slice(0, end);
}

/** The `concurrency`, `rateLimit` and `inOrder` of one connection's classes, over all daemons. */
export class Limits {
  /** By class, the key at which the next pass over its lines begins. */
  readonly #cursors = new Map<string, string>();

  constructor(private readonly store: () => Promise<JobStore>) {}

  /** Returns those that may start now, in their line's order. They have one class and one key. */
  async admit(definition: Definition, claims: ClaimedJob[]): Promise<ClaimedJob[]> {
    const key = claims[0]?.limitKey ?? '';
    const byId = new Map(claims.map((claim) => [claim.id, claim]));
    await (await this.store()).lines.join(claims);
    return this.#change(definition, key, async (usage, now) => {
      // These are slots from an earlier try.
      usage.ids = usage.ids.filter((id) => !byId.has(id));
      const next = await this.#next(definition, key, usage, claims.length + LOOK_AHEAD);
      const admitted = until(next, ({ state }) => state !== 'running').flatMap(({ id }) => byId.get(id) ?? []);
      for (const { id } of admitted) {
        usage.ids.push(id);
        if (definition.options.rateLimit) usage.starts.push([id, now]);
      }
      return admitted;
    });
  }

  /** For admitted jobs of one key, which a rate limit has counted as started. */
  async correctStarts(definition: Definition, claims: ClaimedJob[], when: 'now' | 'never'): Promise<void> {
    if (!definition.options.rateLimit || !claims[0]) return;
    await this.#change(definition, claims[0].limitKey, (usage, now) => {
      for (const { id } of claims) {
        const own = usage.starts.findLastIndex(([each]) => each === id);
        if (own >= 0) usage.starts.splice(own, 1);
        if (when === 'now') usage.starts.push([id, now]);
      }
    });
  }

  /** For a forced job, which would seem to hold its slot from an earlier try. */
  freeSlot(definition: Definition, claim: ClaimedJob): Promise<void> {
    return this.#change(definition, claim.limitKey, (usage) => {
      usage.ids = usage.ids.filter((id) => id !== claim.id);
    });
  }

  /** Lets no job of this limit start for a time. */
  hold(definition: Definition, key: string, ms: number): Promise<void> {
    return this.#change(definition, key, (usage, now) => {
      usage.heldUntil = Math.max(usage.heldUntil ?? 0, now + ms);
    });
  }

  /** Unparks the jobs of one key whose turn has come. Returns how many. */
  async open(definition: Definition, key: string): Promise<number> {
    const first = await this.#line(definition, key, LOOK_AHEAD);
    if (first.length < LOOK_AHEAD && parkedOf(first).length === 0) return 0;
    const { usage } = await this.#read(definition, key);
    const next = await this.#next(definition, key, usage, MOST_UNPARKED_AT_ONCE);
    // A job that is unparked behind a waiting one would be claimed before it, and be parked again.
    const chosen = parkedOf(until(next, ({ state }) => state === 'waiting' || state === 'delayed'));
    await (await this.store()).lines.unpark(chosen);
    return chosen.length;
  }

  /** The next few keys of a class that have lines, going round. `hasMore` is true if keys are left. */
  async nextKeys({ name }: Definition): Promise<{ keys: string[]; hasMore: boolean }> {
    const keys = await (await this.store()).lines.keys(name, this.#cursors.get(name) ?? '', KEYS_A_PASS + 1);
    const [next] = keys.splice(KEYS_A_PASS);
    this.#cursors.set(name, next ?? '');
    return { keys, hasMore: next !== undefined };
  }

  async #line({ name, options }: Definition, key: string, most: number): Promise<InLine[]> {
    const kept = ALL_IN_LINE.filter((state) => options.inOrder || state !== 'delayed');
    return (await this.store()).lines.read(name, key, most, kept);
  }

  /** The first jobs of a line that have no slot, as many as the limit has room for. */
  async #next(definition: Definition, key: string, usage: Usage, most: number): Promise<InLine[]> {
    const room = Math.min(roomIn(usage, definition.options), most);
    if (room <= 0) return [];
    const holders = new Set(usage.ids);
    const line = await this.#line(definition, key, holders.size + room);
    return line.filter(({ id }) => !holders.has(id)).slice(0, room);
  }

  async #read({ name, options }: Definition, key: string): Promise<{ note?: string; usage: Usage; now: number }> {
    const store = await this.store();
    const note = await store.readNote(`limit ${name} ${key}`);
    const { ids, starts, heldUntil = 0 } = JSON.parse(note ?? '{"ids":[],"starts":[]}') as Usage;
    const [states, now] = await Promise.all([store.statesOf(ids), store.now()]);
    const usage = {
      ids: ids.filter((_, at) => states[at] === 'running'),
      starts: starts.filter(([, at]) => at > now - 1000 * (options.rateLimit?.seconds ?? 0)),
      ...(heldUntil > now && { heldUntil }),
    };
    return { note, usage, now };
  }

  /** Runs `change` on the present usage, and again if another daemon has changed that meanwhile. */
  async #change<Result>(
    definition: Definition,
    key: string,
    change: (usage: Usage, now: number) => Result | Promise<Result>,
  ): Promise<Result> {
    const { name, options } = definition;
    for (;;) {
      const { note, usage, now } = await this.#read(definition, key);
      const before = JSON.stringify(usage);
      const result = await change(usage, now);
      if (JSON.stringify(usage) === before && !(Array.isArray(result) && result.length > 0)) return result;
      // The stamp makes every write unique, so other daemons notice even a job that only takes its old slot again.
      const value = JSON.stringify({ ...usage, stamp: randomUUID() });
      const heldMs = (usage.heldUntil ?? now) - now;
      const keptMs = heldMs + 1000 * ((options.rateLimit?.seconds ?? 0) + options.timeout + 3600);
      if (await (await this.store()).swapNote(`limit ${name} ${key}`, note, value, keptMs)) return result;
    }
  }
}

/** Unparks all jobs of a class that has no limits. */
export async function unparkAll({ lines }: JobStore, name: string): Promise<void> {
  for (const key of await lines.keys(name, '', MOST_UNPARKED_AT_ONCE)) {
    for (;;) {
      const parked = parkedOf(await lines.read(name, key, MOST_UNPARKED_AT_ONCE, ['running', 'parked']));
      if (parked.length === 0) break;
      await lines.unpark(parked);
    }
  }
}

/** Up to `most`. */
export async function countParked({ lines }: JobStore, name: string, most: number): Promise<number> {
  let count = 0;
  for (const key of await lines.keys(name, '', 100))
    count += parkedOf(await lines.read(name, key, most - count, ALL_IN_LINE)).length;
  return count;
}
