import type { Settings } from '../config/settings.ts';
import { messageOf } from '../support/errors.ts';
import { Loop } from '../support/loop.ts';
import type { DispatchOptions } from './dispatching/dispatch-options.ts';
import { listenForWakes } from './dispatching/wake-socket.ts';
import { Durations } from './running/durations.ts';
import { JobService, type JobServiceParts } from './service.ts';

const LONGEST_RETRY_MS = 30_000;

/** Keeps a JobService running, and swaps it for a new one on a reload, or when code that was missing has come. */
export class JobHost {
  /** Services that a reload has replaced, until their running jobs have ended. */
  readonly retiring = new Map<JobService, Promise<void>>();
  #cutOff: () => void = () => {};
  readonly #cutOffReached = new Promise<void>((resolve) => {
    this.#cutOff = resolve;
  });
  #stopListening: (() => void) | undefined;
  readonly #watcher = new Loop(() => this.#watchCode());
  #retry: { at: number; afterMs: number };
  /** Reloads go one at a time. */
  #lastChange: Promise<unknown> = Promise.resolve();
  #isStopping = false;

  private constructor(
    private parts: JobServiceParts,
    public current: JobService,
  ) {
    this.#retry = { at: 0, afterMs: parts.timings.jobCodeEveryMs };
  }

  static async load(given: Omit<JobServiceParts, 'durations'>): Promise<JobHost> {
    const parts = { ...given, durations: new Durations() };
    return new JobHost(parts, await JobService.load(parts));
  }

  get durations(): Durations {
    return this.parts.durations;
  }

  /** As of the latest reload. */
  get settings(): Settings {
    return this.parts.settings;
  }

  async start(): Promise<void> {
    const { settings, log } = this.parts;
    this.current.start();
    this.#watcher.wake();
    if (!settings.jobs) return;
    this.#stopListening = await listenForWakes(settings.state, () => this.current.wake()).catch(
      (error: unknown) => void log.info(`New jobs will wait for a poll: ${messageOf(error)}`),
    );
  }

  /** Running jobs finish on the old code. If the new settings cannot be used, it throws and nothing changes. */
  reload(settings: Settings): Promise<void> {
    return this.#inTurn(() => this.#replace({ ...this.parts, settings }));
  }

  /** The job's file may have been added a moment ago. */
  async dispatch(name: string, args: unknown[], options: DispatchOptions): ReturnType<JobService['dispatch']> {
    if (typeof this.current.catalog.find(name) === 'string') await this.#loadNewCode({ retry: false });
    return this.current.dispatch(name, args, options);
  }

  async stop(cutOff: Promise<unknown>): Promise<void> {
    this.#isStopping = true;
    this.#stopListening?.();
    void this.#watcher.stop();
    void cutOff.then(this.#cutOff);
    for (const service of [this.current, ...this.retiring.keys()])
      for (const runner of service.runners.values()) runner.interrupt();
    await Promise.all([this.current.stop(this.#cutOffReached), ...this.retiring.values()]);
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    const changing = this.#lastChange.then(change);
    this.#lastChange = changing.catch(() => {});
    return changing;
  }

  async #replace(parts: JobServiceParts): Promise<void> {
    const [old, fresh] = [this.current, await JobService.load(parts)];
    if (this.#isStopping) return;
    [this.current, this.parts] = [fresh, parts];
    this.retiring.set(
      old,
      old.stop(this.#cutOffReached).finally(() => this.retiring.delete(old)),
    );
    fresh.start();
  }

  #loadNewCode(options: { retry: boolean }): Promise<void> {
    return this.#inTurn(async () => {
      if (!(await this.current.hasNewCode(options))) return;
      await this.#replace(this.parts);
      this.parts.log.info('A job that was missing now loads, so all jobs were loaded again');
    });
  }

  async #watchCode(): Promise<number> {
    const { jobCodeEveryMs } = this.parts.timings;
    const retry = performance.now() >= this.#retry.at;
    // During a deploy the folder may be gone for a moment.
    await this.#loadNewCode({ retry }).catch((error: unknown) => this.parts.log.debug(messageOf(error)));
    if (retry) {
      const { size } = this.current.catalog.errors;
      const afterMs = size === 0 ? jobCodeEveryMs : Math.min(2 * this.#retry.afterMs, LONGEST_RETRY_MS);
      this.#retry = { at: performance.now() + afterMs, afterMs };
    }
    if (!this.#isStopping) await this.current.reviewMissingCode();
    return jobCodeEveryMs;
  }
}
