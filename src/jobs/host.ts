import type { Settings } from '../config/settings.ts';
import { messageOf } from '../support/errors.ts';
import { listenForRings } from './doorbell.ts';
import { JobService, type JobServiceParts } from './service.ts';

/** Keeps a JobService running, and swaps it for a new one on a reload. */
export class JobHost {
  /** Those that a reload has replaced, until their running jobs have ended. */
  readonly retiring = new Map<JobService, Promise<void>>();
  #cutOff: () => void = () => {};
  readonly #cutOffReached = new Promise<void>((resolve) => {
    this.#cutOff = resolve;
  });
  #stopListening: (() => void) | undefined;

  private constructor(
    private readonly parts: JobServiceParts,
    public current: JobService,
  ) {}

  static async load(parts: JobServiceParts): Promise<JobHost> {
    return new JobHost(parts, await JobService.load(parts));
  }

  async start(): Promise<void> {
    const { settings, log } = this.parts;
    this.current.start();
    if (!settings.jobs) return;
    this.#stopListening = await listenForRings(settings.state, () => this.current.wake()).catch(
      (error: unknown) => void log.info(`New jobs will wait for a poll: ${messageOf(error)}`),
    );
  }

  /** Running jobs finish on the old code. If the new settings cannot be used, it throws and nothing changes. */
  async reload(settings: Settings): Promise<void> {
    const [old, fresh] = [this.current, await JobService.load({ ...this.parts, settings })];
    this.current = fresh;
    this.retiring.set(
      old,
      old.stop(this.#cutOffReached).finally(() => this.retiring.delete(old)),
    );
    fresh.start();
  }

  async stop(cutOff: Promise<unknown>): Promise<void> {
    this.#stopListening?.();
    void cutOff.then(this.#cutOff);
    await Promise.all([this.current.stop(this.#cutOffReached), ...this.retiring.values()]);
  }
}
