import { setImmediate as nextTurn } from 'node:timers/promises';
import { groupBy } from './group-by.ts';

/** Work that hangs, as on a lost connection, holds up the next of its key for only this long. */
const LONGEST_WAIT_MS = 5000;

function ended(work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      resolve();
    };
    const timer = setTimeout(end, LONGEST_WAIT_MS);
    work.then(end, end);
  });
}

/**
 * Does work once for all who ask for it together. Nobody gets the result of work that began before they asked: who asks
 * while it runs shares the next run.
 */
export class Coalescer<Result> {
  readonly #waiting = new Map<string, Promise<Result>>();
  readonly #running = new Map<string, Promise<Result>>();

  run(key: string, work: () => Promise<Result>): Promise<Result> {
    const next = this.#waiting.get(key) ?? this.#runSoon(key, work);
    this.#waiting.set(key, next);
    return next;
  }

  async #runSoon(key: string, work: () => Promise<Result>): Promise<Result> {
    const earlier = this.#running.get(key);
    if (earlier) await ended(earlier);
    await nextTurn();
    this.#waiting.delete(key);
    const running = work();
    this.#running.set(key, running);
    try {
      return await running;
    } finally {
      if (this.#running.get(key) === running) this.#running.delete(key);
    }
  }
}

/** Turns a look-up of many keys into a look-up of one, which those who ask together share. Returns the key's rows. */
export function batched<Key, Row>(
  load: (keys: Key[]) => Promise<Row[]>,
  keyOf: (row: Row) => Key,
): (key: Key) => Promise<Row[]> {
  const batches = new Coalescer<Map<Key, Row[]>>();
  const asked = new Set<Key>();
  const loadAsked = async (): Promise<Map<Key, Row[]>> => {
    const keys = [...asked];
    asked.clear();
    return new Map(groupBy(await load(keys), keyOf));
  };
  return async (key) => {
    asked.add(key);
    return (await batches.run('', loadAsked)).get(key) ?? [];
  };
}
