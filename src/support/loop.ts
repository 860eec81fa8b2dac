import { setTimeout as delay } from 'node:timers/promises';

/** Waits `ms`, or less if `signal` aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await delay(ms, undefined, { signal }).catch(() => {});
}

const REST_FACTOR = 4;
const LONGEST_REST_MS = 1000;

/** For background work that began at this `performance.now()`. It leaves most of the time to judging. */
export const restAfter = (began: number, signal?: AbortSignal): Promise<void> =>
  pause(Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS), signal);

/** Repeats a step, never two at once. The step returns the milliseconds to wait before the next, and must not throw. */
export class Loop {
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #wokenMeanwhile = false;
  #stopped = false;

  constructor(private readonly step: () => Promise<number>) {}

  /** Starts the loop, or cuts its wait short. */
  wake(): void {
    if (this.#stopped) return;
    clearTimeout(this.#timer);
    if (this.#running) this.#wokenMeanwhile = true;
    else this.#running = this.#run();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  async #run(): Promise<void> {
    // Lets wake() store this promise first, since the step may call wake() before its own first await.
    await Promise.resolve();
    let waitMs: number;
    do {
      this.#wokenMeanwhile = false;
      waitMs = await this.step();
    } while (this.#wokenMeanwhile && !this.#stopped);
    this.#running = undefined;
    if (!this.#stopped && Number.isFinite(waitMs)) this.#timer = setTimeout(() => this.wake(), waitMs);
  }
}
