import { EventEmitter, once } from 'node:events';
import { type ClaimedJob, JOB_LEASE_MS } from '../stores/store.ts';
import { PREFETCHED_START_WITHIN_MS } from './worker-protocol.ts';

/** By then a worker that has its code has started its jobs, or has given them back. */
const STARTED_WITHIN_MS = 4 * PREFETCHED_START_WITHIN_MS;
/** If the store fails between a claim and its worker, nobody reports on the job. */
const FORGOTTEN_AFTER_MS = 3 * JOB_LEASE_MS;

type Limit = Pick<ClaimedJob, 'name' | 'limitKey'>;
export const limitOf = ({ name, limitKey }: Limit): string => `${name} ${limitKey}`;

/** The limited jobs that this daemon has admitted, and no worker has started yet. Another worker could overtake them. */
export class Unstarted {
  readonly #admittedAt = new Map<string, Map<ClaimedJob, number>>();
  readonly #emptied = new EventEmitter();

  add(claim: ClaimedJob): void {
    const own = this.#admittedAt.get(limitOf(claim)) ?? new Map<ClaimedJob, number>();
    this.#admittedAt.set(limitOf(claim), own.set(claim, performance.now()));
  }

  /** Returns how long ago it was admitted, or undefined if it is not here. */
  remove(claim: ClaimedJob): number | undefined {
    const limit = limitOf(claim);
    const own = this.#admittedAt.get(limit);
    const at = own?.get(claim);
    if (!own || at === undefined) return undefined;
    own.delete(claim);
    if (own.size === 0) {
      this.#admittedAt.delete(limit);
      this.#emptied.emit(limit);
    }
    return performance.now() - at;
  }

  includes(claim: ClaimedJob): boolean {
    return this.#admittedAt.get(limitOf(claim))?.has(claim) ?? false;
  }

  has(limit: Limit): boolean {
    return this.#ageOf(limit) < FORGOTTEN_AFTER_MS;
  }

  /** Waits a moment if it must. False if some have still not started. */
  async haveStarted(limit: Limit): Promise<boolean> {
    const leftMs = Math.ceil(STARTED_WITHIN_MS - this.#ageOf(limit));
    if (leftMs > 0) await once(this.#emptied, limitOf(limit), { signal: AbortSignal.timeout(leftMs) }).catch(() => {});
    return !this.has(limit);
  }

  /** Of the one that was admitted last. */
  #ageOf(limit: Limit): number {
    return performance.now() - Math.max(...(this.#admittedAt.get(limitOf(limit))?.values() ?? []));
  }
}
