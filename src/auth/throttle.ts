import { setTimeout as delay } from 'node:timers/promises';
import { SerialQueue } from '../support/serial-queue.ts';

// Slows down password guessing without locking any account. An attempt is refused unchecked only if too many are waiting.

const FREE_FAILURES = 5;
const FORGET_AFTER_MS = 15 * 60_000;
const FIRST_GAP_MS = 250;
const LONGEST_GAP_MS = 2000;
const MOST_WAITING_FOR_ONE = 8;
const MOST_WAITING = 1000;
const MOST_REMEMBERED = 10_000;

export type Verdict = 'right' | 'wrong' | 'throttled' | 'busy';

export class LoginThrottle {
  readonly #records = new Map<string, { failures: number; failedAt: number; queue: SerialQueue }>();
  /** Hashing is slow on purpose, and shares its threads with the writing of results. */
  readonly #hashing = new SerialQueue();

  /** `key` names an account and where the attempt comes from. A `known` caller has logged in before, and skips the hashing queue. */
  async attempt(key: string, known: boolean, isRight: () => Promise<boolean>): Promise<Verdict> {
    const record = this.#records.get(key) ?? { failures: 0, failedAt: 0, queue: new SerialQueue() };
    this.#records.delete(key);
    this.#records.set(key, record);
    if (this.#records.size > MOST_REMEMBERED) this.#records.delete(this.#records.keys().next().value ?? '');
    const isCrowded = (): boolean => record.failures >= FREE_FAILURES && record.queue.waiting > MOST_WAITING_FOR_ONE;
    if (isCrowded() || (!known && this.#hashing.waiting >= MOST_WAITING)) return 'busy';

    return record.queue.run(async () => {
      const sinceFailureMs = performance.now() - record.failedAt;
      if (sinceFailureMs > FORGET_AFTER_MS) record.failures = 0;
      // Check again: guesses that arrive together are all queued before the first one has failed.
      if (isCrowded() && record.queue.waiting > MOST_WAITING_FOR_ONE + 1) return 'busy';
      const excess = record.failures - FREE_FAILURES;
      if (excess >= 0) await delay(Math.max(0, Math.min(FIRST_GAP_MS * 2 ** excess, LONGEST_GAP_MS) - sinceFailureMs));
      if (await (known ? isRight() : this.#hashing.run(isRight))) {
        record.failures = 0;
        return 'right';
      }
      record.failures++;
      record.failedAt = performance.now();
      return excess >= 0 ? 'throttled' : 'wrong';
    });
  }
}
