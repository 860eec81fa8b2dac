import { basename } from 'node:path';
import type { Settings } from '../config/settings.ts';
import { messageOf } from '../support/errors.ts';
import { Loop } from '../support/loop.ts';
import type { DispatchOptions } from './dispatching/dispatch-options.ts';
import { listenForWakes } from './dispatching/wake-socket.ts';
import { Durations } from './running/durations.ts';
import { FolderReading } from './running/folder-reading.ts';
import { JobService, type JobServiceParts } from './service.ts';

const LONGEST_RETRY_MS = 30_000;

/** Keeps a JobService running, and swaps it for a new one whenever the reading of the jobs folder has a new catalog. */
export class JobHost {
  /** Until the job files have loaded, it runs only the built-in jobs. */
  current: JobService;
  /** Services that have been replaced, until their running jobs have ended. */
  readonly retiring = new Map<JobService, Promise<void>>();
  #parts: JobServiceParts;
  #reading: FolderReading;
  /** The reading whose catalog `current` runs. */
  #inUse: FolderReading | undefined;
  #cutOff: () => void = () => {};
  readonly #cutOffReached = new Promise<void>((resolve) => {
    this.#cutOff = resolve;
  });
  #stopListening: (() => void) | undefined;
  readonly #watcher = new Loop(() => this.#watchCode());
  #retry: { at: number; afterMs: number };
  #isStopping = false;

  /** Throws if the settings cannot be used. It starts nothing. */
  constructor(given: Omit<JobServiceParts, 'durations'>) {
    this.#parts = { ...given, durations: new Durations() };
    this.#retry = { at: 0, afterMs: given.timings.jobCodeEveryMs };
    this.#reading = this.#newReading(given.settings);
    this.current = new JobService(this.#parts, this.#reading);
  }

  get durations(): Durations {
    return this.#parts.durations;
  }

  /** As of the latest reload. */
  get settings(): Settings {
    return this.#parts.settings;
  }

  /** Does not wait for the job files. */
  async start(): Promise<void> {
    const { settings, log } = this.#parts;
    this.current.start();
    if (settings.jobs) this.#reading.start();
    else this.#inUse = this.#reading;
    this.#watcher.wake();
    if (!settings.jobs) return;
    this.#stopListening = await listenForWakes(settings.state, () => this.current.wake()).catch(
      (error: unknown) => void log.info(`New jobs will wait for a poll: ${messageOf(error)}`),
    );
  }

  /**
   * Resolves when all but the slow files are in use. Running jobs finish on the old code. If the new settings cannot be
   * used, it throws and nothing changes.
   */
  async reload(settings: Settings): Promise<void> {
    if (this.#isStopping) return;
    const fresh = this.#newReading(settings);
    this.#reading.stop();
    this.#reading = fresh;
    this.#parts = { ...this.#parts, settings };
    fresh.start();
    await this.#until(() => this.#inUse === this.#reading);
  }

  /** Resolves when every job file has loaded or failed, or as soon as the service has what the caller needs. */
  loaded(isEnough: (service: JobService) => boolean = () => false): Promise<void> {
    return this.#until(() => this.current.catalog.loading.size === 0 || isEnough(this.current));
  }

  /** The job's file may have been added a moment ago. */
  async dispatch(name: string, args: unknown[], options: DispatchOptions): ReturnType<JobService['dispatch']> {
    if (!this.current.catalog.has(name) && !this.#isStopping) this.#reading.readChanges({ retry: false });
    await this.#until(() => this.current.catalog.has(name) || !this.#reading.mayBring(name));
    return this.current.dispatch(name, args, options);
  }

  async stop(cutOff: Promise<unknown>): Promise<void> {
    this.#isStopping = true;
    this.#stopListening?.();
    void this.#watcher.stop();
    this.#reading.stop();
    void cutOff.then(this.#cutOff);
    for (const service of [this.current, ...this.retiring.keys()])
      for (const runner of service.runners.values()) runner.interrupt();
    await Promise.all([this.current.stop(this.#cutOffReached), ...this.retiring.values()]);
  }

  /** The first service is about to be replaced, so it is given no requests. */
  async #until(isDone: () => boolean): Promise<void> {
    while (!this.#isStopping && !(this.#inUse && isDone())) await this.#reading.progress();
  }

  #newReading(settings: Settings): FolderReading {
    const { builtinJobs, timings, log } = this.#parts;
    return new FolderReading(settings, builtinJobs(settings), timings)
      .on('catalog', () => this.#replace())
      .on('outdated', () => log.info('A job that was missing now loads, so all jobs are loaded again'))
      .on('slow', (file) =>
        log.warn(
          `The job file ${basename(file)} is slow to load; it has ${timings.jobFileLoadMs / 1000} s, and other jobs go on`,
        ),
      );
  }

  #replace(): void {
    const old = this.current;
    this.current = new JobService(this.#parts, this.#reading);
    this.#inUse = this.#reading;
    this.retiring.set(
      old,
      old.stop(this.#cutOffReached).finally(() => this.retiring.delete(old)),
    );
    this.current.start();
    this.current.startWorkers();
    this.#watcher.wake();
  }

  async #watchCode(): Promise<number> {
    const { jobCodeEveryMs } = this.#parts.timings;
    if (this.#isStopping) return jobCodeEveryMs;
    const retry = performance.now() >= this.#retry.at;
    try {
      this.#reading.readChanges({ retry });
    } catch (error) {
      // During a deploy the folder may be gone for a moment.
      this.#parts.log.debug(messageOf(error));
    }
    if (retry) {
      const { size } = this.current.catalog.errors;
      const afterMs = size === 0 ? jobCodeEveryMs : Math.min(2 * this.#retry.afterMs, LONGEST_RETRY_MS);
      this.#retry = { at: performance.now() + afterMs, afterMs };
    }
    await this.current.reviewMissingCode();
    return jobCodeEveryMs;
  }
}
