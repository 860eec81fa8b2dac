import type { Database } from '../db/database.ts';
import { databaseMessage, isDatabaseError, isReadOnlyServer } from '../db/errors.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { requireDataFolder } from '../grades/data-folder.ts';
import type { FolderProof } from '../grades/one-folder/proof.ts';
import { findRecords } from '../grades/records.ts';
import { recordsFolderOf } from '../judge/records/content-store.ts';
import type { JudgeTask, JudgeWorker, Suspended } from '../judge/testers/task.ts';
import type { TesterChoice } from '../judge/testers/tester-choice.ts';
import type { Report, Step } from '../judge/types.ts';
import { type Worker, WorkerLost } from '../pool/worker.ts';
import type { Today, Versions } from '../problems/versions/versions.ts';
import { FolderStalled, messageOf } from '../support/errors.ts';
import { pause } from '../support/loop.ts';
import type { Costs } from './costs.ts';
import type { Begun } from './drain.ts';
import { finish, type Stored } from './finish.ts';
import { type HoldOutcome, hold, release } from './hold.ts';
import { agreesWith, basisOf, loadWork, type Work } from './load-work.ts';
import type { Judged } from './settle.ts';
import { readProgress, shareOf, stepAside } from './step-aside.ts';
import type { Claim } from './types.ts';

export type RunEnd =
  | Stored
  | { kind: 'stepped aside' }
  | { kind: 'faulted'; reason: string; outcome: HoldOutcome }
  /** The item was unlocked, removed or reclaimed meanwhile. */
  | { kind: 'stale' }
  | { kind: 'released' }
  /** Nothing could be written; the lease will run out. */
  | { kind: 'abandoned'; reason: string };

export interface RunParts {
  db: Database;
  folder: Pick<FolderProof, 'guard'>;
  testers: Pick<TesterChoice, 'choose'>;
  worker: Worker<JudgeWorker>;
  site: SiteSettings;
  versions: Versions;
  keepsRecords: boolean;
  costs: () => Promise<Costs>;
}

const RETRY_MS = 500;
const MOST_REFUSALS = 3;

/** One claim, from the worker's start to the stored result. */
export class Run {
  step: Step | undefined;
  readonly log: string[] = [];
  /** Of the tests that have run so far, by number. */
  readonly verdicts = new Map<number, string>();
  /** Never rejects. */
  readonly ended: Promise<RunEnd>;
  /** Whether it would give up its slot at once. */
  hasHadShare = false;
  isSteppingAside = false;
  readonly #stopping = new AbortController();

  #began: number | undefined;
  #isStale = false;
  #hasMetStall = false;

  constructor(
    readonly claim: Claim,
    private readonly parts: RunParts,
  ) {
    this.ended = this.#runToEnd().catch((error: unknown) => ({ kind: 'abandoned', reason: databaseMessage(error) }));
  }

  /** Ends the tester. The item is given back, unless it is no longer ours. */
  stop(why: 'stale' | 'shutting down' | 'stalled'): void {
    this.#hasMetStall ||= why === 'stalled';
    this.#isStale ||= why === 'stale';
    this.#stopping.abort();
  }

  /** Lets the tester use this many idle slots. */
  lend(slots: number): void {
    this.parts.worker.lend(slots);
  }

  get begun(): Begun {
    const { step } = this;
    return {
      spentMs: Math.round(this.#spentMs),
      ...(step?.step === 'testing' && { test: step.test, of: step.of }),
    };
  }

  get #spentMs(): number {
    return (this.claim.earlierTurnsMs ?? 0) + this.#turnMs;
  }

  get #turnMs(): number {
    return this.#began === undefined ? 0 : performance.now() - this.#began;
  }

  stepAside(): void {
    this.isSteppingAside = true;
    this.parts.worker.wantSlot();
  }

  async #runToEnd(): Promise<RunEnd> {
    const { db } = this.parts;
    try {
      const judged = await this.#judge();
      if (!judged || !('suspended' in judged)) return await this.#finish(judged);
      const wasOurs = await this.#retryDuringOutage(() => stepAside(db, this.claim, judged.suspended, this.#turnMs));
      return { kind: wasOurs ? 'stepped aside' : 'stale' };
    } catch (error) {
      if (this.#isStale) return { kind: 'stale' };
      if (this.#stopping.signal.aborted || (await this.#isDueToStall(error))) {
        await release(db, this.claim);
        return { kind: 'released' };
      }
      const reason = isDatabaseError(error) ? `the database refused: ${databaseMessage(error)}` : messageOf(error);
      const outcome = await this.#retryDuringOutage(() =>
        hold(db, this.claim, { reason, workerLost: error instanceof WorkerLost }),
      );
      return outcome === 'stale' ? { kind: 'stale' } : { kind: 'faulted', reason, outcome };
    }
  }

  /** A worker may meet a lost file server before the daemon does. */
  async #isDueToStall(error: unknown): Promise<boolean> {
    if (error instanceof FolderStalled) return true;
    return this.parts.folder.guard.probe().then(
      () => false,
      () => true,
    );
  }

  async #finish(judged: Judged | undefined): Promise<RunEnd> {
    const store = (result: Judged | undefined): ReturnType<typeof finish> =>
      this.#retryDuringOutage(() => finish(this.parts.db, this.parts.site, this.claim, result));

    const stored = await store(judged).catch((error: unknown) => {
      // The table of records may be full, so try again without them.
      if (!judged || !isDatabaseError(error)) throw error;
      return store({ ...judged, dropsRecords: true });
    });
    return stored ?? { kind: 'stale' };
  }

  async #judge(): Promise<Judged | { suspended: Suspended } | undefined> {
    const { db, testers, worker, site } = this.parts;
    const { submissionId } = this.claim.item;
    const work = await this.#retryDuringOutage(() => loadWork(db, submissionId, site));
    if (!work) return undefined;
    // Check before the run too: if the data folder came back during the run, the problem would look broken.
    if (work.userFolder) requireDataFolder(site.assignmentsRoot);
    const today = work.userFolder ? await this.#retryDuringOutage(() => this.#takeVersion(work)) : undefined;
    const judged = (report: Report): Judged => ({
      report,
      basis: today && basisOf(work, today.id, report),
      assignmentsRoot: site.assignmentsRoot,
      userFolder: work.userFolder,
      elapsedMs: this.#spentMs,
    });
    if ('report' in work) return judged(work.report);
    const tester = await testers.choose(work.request.extension, site.testerPath);
    const plan = tester.name === 'builtin' && (await this.#retryDuringOutage(() => this.#plan(work)));
    this.#began = performance.now();
    const report = await worker.run(
      { submissionId, request: work.request, tester, filesStamp: today?.stamp, ...plan },
      { signal: this.#stopping.signal, onProgress: (progress) => this.#note(progress) },
    );
    this.hasHadShare = false;
    // A program that waited for the folder may have run out of time.
    if (this.#hasMetStall) throw this.#stopping.signal.reason;
    if ('suspended' in report) return report;
    if (report.broken) requireDataFolder(site.assignmentsRoot);
    return judged(report);
  }

  async #takeVersion(work: Work): Promise<Today | undefined> {
    const { versions, site } = this.parts;
    const today = await versions.take(site.assignmentsRoot, work.problemId);
    if (!today) return undefined;
    if (!agreesWith(work, today.settings)) throw new Error("the problem's limits changed just as it was to be judged");
    await versions.keep(site.assignmentsRoot, work.problemId, today, { atMostDaily: true });
    return today;
  }

  async #plan(work: Extract<Work, { request: unknown }>): Promise<Pick<JudgeTask, 'records' | 'share' | 'isFresh'>> {
    const { db, site, costs, keepsRecords } = this.parts;
    const { item } = this.claim;
    const [earlier, progress] = await Promise.all([findRecords(db, item.submissionId), readProgress(db, item)]);
    const isFresh = earlier?.isReusable === 0 && !progress?.recordsId;
    if (!keepsRecords) return { isFresh };
    this.claim.earlierTurnsMs = progress?.spentMs;
    return {
      isFresh,
      records: {
        folder: recordsFolderOf(site.assignmentsRoot),
        earlier: (earlier?.isReusable && earlier.id) || undefined,
        resumed: progress?.recordsId ?? undefined,
      },
      share: shareOf(this.claim, progress, (await costs()).acceptedMs(work)),
    };
  }

  #note(progress: JudgeWorker['progress']): void {
    if (progress === 'share is over') {
      this.hasHadShare = true;
      return;
    }
    const { log = [], verdicts = [], ...step } = progress;
    this.step = step;
    this.log.push(...log);
    for (const [test, verdict] of verdicts) this.verdicts.set(test, verdict);
  }

  /** Keeps trying while the database is away or read-only, so that a result in hand is not lost. Gives up if it refuses. */
  async #retryDuringOutage<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let refusals = 0; ; ) {
      try {
        return await work();
      } catch (error) {
        if (!isDatabaseError(error) || this.#stopping.signal.aborted) throw error;
        const isRefusal = !isReadOnlyServer(error) && (await this.parts.db.isReachable());
        if (isRefusal && ++refusals >= MOST_REFUSALS) throw error;
        await pause(RETRY_MS, this.#stopping.signal);
      }
    }
  }
}
