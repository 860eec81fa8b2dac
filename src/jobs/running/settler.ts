import type { Worker } from '../../pool/worker.ts';
import { pause } from '../../support/loop.ts';
import { SerialQueue } from '../../support/serial-queue.ts';
import { truncate } from '../../support/text.ts';
import { REPORT_LIMITS } from '../defining/report.ts';
import { retryInMs } from '../defining/retry.ts';
import type { ClaimedJob, JobStore, Settlement } from '../stores/store.ts';
import { type AssignmentParts, addToReport, type Runnable } from './assignment.ts';
import type { Failure, JobWorker } from './worker-protocol.ts';

interface SettlerParts {
  store: () => Promise<JobStore>;
  /** These two get a worker for a job's `failed` hook, and run the hook in it. */
  reserveWorker: (stopping: AbortSignal) => Promise<Worker<JobWorker> | undefined>;
  run: (worker: Worker<JobWorker>, job: Runnable, overrides: Partial<AssignmentParts>) => Promise<void>;
  onStored: (claims: ClaimedJob[], settlement: Settlement) => void;
  onStoreError: (error: unknown) => void;
  /** `settle` waits for this before it resolves. */
  afterStoring: (claims: ClaimedJob[], settlement: Settlement) => Promise<void>;
}

/** Stores how jobs have ended. For a job that has failed for good, it first runs the job's `failed` hook. */
export class Settler {
  readonly #givingUp = new AbortController();
  readonly #hooks = new SerialQueue();

  constructor(private readonly parts: SettlerParts) {}

  /** For a shutdown: starts no more hooks, and stops retrying a store that fails. */
  giveUp(): void {
    this.#givingUp.abort();
  }

  /** The caller keeps the job's lease up until this resolves. */
  async fail(job: Runnable, failure: Failure): Promise<void> {
    const { claim, definition } = job;
    const { error, stack, isPermanent } = failure;
    const attempt = claim.attempts + 1;
    const waitMs = isPermanent ? undefined : retryInMs(definition.options, attempt);
    addToReport(claim, { errors: [{ attempt, at: Date.now(), error: truncate(error, REPORT_LIMITS.lineLength) }] });
    if (waitMs === undefined && definition.options.hasFailedHook) {
      const hasHookRun = await this.#runHook({ ...job, failedWith: failure });
      if (!hasHookRun) return this.settle([claim], { kind: 'release' });
    }
    await this.settle([claim], { kind: 'fail', error, stack, retryInMs: waitMs });
  }

  /** Hooks run one at a time, or 500 failures would start 500 processes. False if the hook was stopped: the job must run again. */
  #runHook(job: Runnable): Promise<boolean> {
    return this.#hooks.run(async () => {
      const worker = await this.parts.reserveWorker(this.#givingUp.signal).catch(() => undefined);
      if (!worker) return false;
      let hasRun = true;
      const overrides: Partial<AssignmentParts> = {
        settle: async (_, { kind }) => {
          hasRun = kind === 'done';
        },
        fail: async (_, { error }) =>
          addToReport(job.claim, { log: [truncate(`Its failed() threw: ${error}`, REPORT_LIMITS.lineLength)] }),
        runAlone: async () => addToReport(job.claim, { log: ['Its failed() lost its worker'] }),
        onStarted() {},
        onRan() {},
      };
      await this.parts.run(worker, job, overrides);
      return hasRun;
    });
  }

  /** Keeps trying while the store is away, so that a job that has run is not run again. */
  async settle(claims: ClaimedJob[], settlement: Settlement): Promise<void> {
    for (;;) {
      try {
        await (await this.parts.store()).claims.settle(claims, settlement);
        this.parts.onStored(claims, settlement);
        break;
      } catch (error) {
        this.parts.onStoreError(error);
        if (this.#givingUp.signal.aborted) return;
        await pause(500, this.#givingUp.signal);
      }
    }
    await this.parts.afterStoring(claims, settlement);
  }
}
