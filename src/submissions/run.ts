import type { Database } from '../db/database.ts';
import { databaseMessage, isDatabaseError } from '../db/errors.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import type { HistoryEntry } from '../grades/history.ts';
import type { JudgeWorker } from '../judge/testers/task.ts';
import type { TesterChoice } from '../judge/testers/tester-choice.ts';
import type { Progress, Step } from '../judge/types.ts';
import { type Worker, WorkerLost } from '../pool/worker.ts';
import { messageOf } from '../support/errors.ts';
import { pause } from '../support/loop.ts';
import { finish, type Judged } from './finish.ts';
import { type HoldOutcome, hold, release } from './hold.ts';
import { loadWork, requireDataFolder } from './load-work.ts';
import type { Claim } from './types.ts';

export type RunEnd =
  | { kind: 'finished'; entry: HistoryEntry }
  | { kind: 'faulted'; reason: string; outcome: HoldOutcome }
  /** The item was unlocked, removed or reclaimed meanwhile. */
  | { kind: 'stale' }
  | { kind: 'released' }
  /** Nothing could be written; the lease will run out. */
  | { kind: 'abandoned'; reason: string };

export interface RunParts {
  db: Database;
  testers: Pick<TesterChoice, 'choose'>;
  worker: Worker<JudgeWorker>;
  site: SiteSettings;
}

const RETRY_MS = 500;
const MOST_REFUSALS = 3;

/** One claim, from the worker's start to the stored result. */
export class Run {
  step: Step | undefined;
  readonly log: string[] = [];
  /** Never rejects. */
  readonly ended: Promise<RunEnd>;
  readonly #stopping = new AbortController();
  #isStale = false;

  constructor(
    readonly claim: Claim,
    private readonly parts: RunParts,
  ) {
    this.ended = this.#live().catch((error: unknown) => ({ kind: 'abandoned', reason: databaseMessage(error) }));
  }

  /** Ends the tester. The item is given back, unless it is no longer ours. */
  stop(why: 'stale' | 'shutting down'): void {
    this.#isStale ||= why === 'stale';
    this.#stopping.abort();
  }

  /** Lets the tester use this many idle slots. */
  lend(slots: number): void {
    this.parts.worker.lend(slots);
  }

  async #live(): Promise<RunEnd> {
    const { db } = this.parts;
    try {
      const judged = await this.#judge();
      const entry = await this.#outlastOutage(() => finish(db, this.claim, judged));
      return entry ? { kind: 'finished', entry } : { kind: 'stale' };
    } catch (error) {
      if (this.#isStale) return { kind: 'stale' };
      if (this.#stopping.signal.aborted) {
        await release(db, this.claim);
        return { kind: 'released' };
      }
      const reason = isDatabaseError(error) ? `the database refused: ${databaseMessage(error)}` : messageOf(error);
      const outcome = await this.#outlastOutage(() =>
        hold(db, this.claim, { reason, workerLost: error instanceof WorkerLost }),
      );
      return outcome === 'stale' ? { kind: 'stale' } : { kind: 'faulted', reason, outcome };
    }
  }

  async #judge(): Promise<Judged | undefined> {
    const { db, testers, worker, site } = this.parts;
    const { submissionId } = this.claim.item;
    const work = await this.#outlastOutage(() => loadWork(db, submissionId, site));
    if (!work) return undefined;
    let judged: Judged;
    if ('report' in work) judged = { ...work, elapsedMs: 0 };
    else {
      const tester = await testers.choose(work.request.extension, site.testerPath);
      // Here too: a folder that comes back during the run must not leave its problem looking broken.
      requireDataFolder(site.assignmentsRoot);
      const began = performance.now();
      const onProgress = ({ log = [], ...step }: Progress): void => {
        this.step = step;
        this.log.push(...log);
      };
      const report = await worker.run(
        { submissionId, request: work.request, tester },
        { signal: this.#stopping.signal, onProgress },
      );
      judged = { report, userFolder: work.userFolder, elapsedMs: performance.now() - began };
    }
    if (judged.userFolder && ('report' in work || judged.report.broken)) requireDataFolder(site.assignmentsRoot);
    return judged;
  }

  /** Keeps trying while the database is away, so that a result in hand is not lost. Gives up if it is there and refuses. */
  async #outlastOutage<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let refusals = 0; ; ) {
      try {
        return await work();
      } catch (error) {
        if (!isDatabaseError(error) || this.#stopping.signal.aborted) throw error;
        if ((await this.parts.db.isReachable()) && ++refusals >= MOST_REFUSALS) throw error;
        await pause(RETRY_MS, this.#stopping.signal);
      }
    }
  }
}
