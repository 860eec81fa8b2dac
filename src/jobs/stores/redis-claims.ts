import { randomUUID } from 'node:crypto';
import { ErrorCode, type Queue, UnrecoverableError, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { StoredMember } from '../defining/member.ts';
import type { JobReport } from '../defining/report.ts';
import type { BullKeys } from './bullmq-internals.ts';
import {
  type BullJob,
  bullOptions,
  type Data,
  FORCED_PRIORITY,
  PARKED_FOR_MS,
  queueDueJobs,
  toFront,
} from './redis-data.ts';
import { RedisLines } from './redis-lines.ts';
import { codeOf, unlessRefused } from './redis-refusals.ts';
import type { ClaimedJob, Claims, Settlement, StoredJob } from './store.ts';
import { CHAIN_BROKEN, JOB_LEASE_MS, LOST_TOO_OFTEN, MOST_LOSSES, RESULT_KEPT_MS } from './store.ts';

/** Each job of a claim takes a round trip, while the leases of the first already run. */
const CLAIM_WITHIN_MS = JOB_LEASE_MS / 5;
const EXPIRED = 'Expired';

const lossesOf = ({ stalledCounter, data }: BullJob): number => stalledCounter - (data.earlierLosses ?? 0);

/** Returns a claimed job to the queue. It was claimed before it expired, so its `expire` time starts again. */
export async function giveBack(job: BullJob, token: string, dueInMs: number): Promise<void> {
  const dueAt = Date.now() + dueInMs;
  await job.updateData({ ...job.data, dueAt });
  await (dueInMs ? job.moveToDelayed(dueAt, token) : job.moveToWait(token));
}

/** False if it waits for no job after all, and so is still claimed. */
async function blockAgain(job: BullJob, token: string): Promise<boolean> {
  await job.updateData({ ...job.data, blockedAgainAt: job.data.dueAt });
  return job.moveToWaitingChildren(token);
}

/** Claims jobs from a BullMQ queue, renews their leases, and stores how their runs ended. */
export class RedisClaims implements Claims {
  readonly lines: RedisLines;
  readonly #claimed = new WeakMap<ClaimedJob, BullJob>();
  #worker: Worker<Data> | undefined;
  #retryInMs = new WeakMap<Error, number>();

  constructor(
    private readonly redis: Redis,
    private readonly queue: Queue<Data>,
    private readonly keys: BullKeys,
    private readonly expiredKey: string,
  ) {
    this.lines = new RedisLines(redis, queue, (claim) => this.#claimed.get(claim));
  }

  async claim(count: number, holder: string): Promise<ClaimedJob[]> {
    const worker = await this.#startWorker();
    const claimed: ClaimedJob[] = [];
    for (const until = performance.now() + CLAIM_WITHIN_MS; claimed.length < count; ) {
      const claim = await this.#claimOne(worker, holder).catch((error: unknown) => {
        // Return the jobs already claimed, or they would wait until their leases end. The next claim reports the failure.
        if (claimed.length === 0) throw error;
      });
      if (claim) claimed.push(claim);
      if (!claim || performance.now() > until) break;
    }
    return claimed;
  }

  async renew(jobs: ClaimedJob[]): Promise<ClaimedJob[]> {
    const renewed = await Promise.all(
      jobs.map((claim) => this.#claimed.get(claim)?.extendLock(claim.token, JOB_LEASE_MS)),
    );
    return jobs.filter((_, index) => !renewed[index]);
  }

  async settle(jobs: ClaimedJob[], settlement: Settlement): Promise<void> {
    if (settlement.kind === 'park') await this.lines.join(jobs);
    // The end of one of these may queue the job that waits for it.
    else if (jobs.some((claim) => this.#claimed.get(claim)?.parentKey)) await queueDueJobs(this.queue);
    await Promise.all(jobs.map((claim) => unlessRefused(this.#settle(claim, settlement))));
  }

  async storeReport(claim: ClaimedJob): Promise<void> {
    const { id, token, report } = claim;
    await this.keys.writeReport(id, token, JSON.stringify(report));
    claim.hasUnsavedReport = claim.report !== report;
  }

  async freeUniqueKey(claim: ClaimedJob, except: string | undefined): Promise<void> {
    const job = this.#claimed.get(claim);
    if (!job?.deduplicationId || job.deduplicationId === except) return;
    await job.removeDeduplicationKey();
    const { data } = (await this.queue.getJob(claim.id)) ?? job;
    claim.args = data.args;
    await unlessRefused(job.updateData({ ...data, isKeyFree: true }));
  }

  async close(): Promise<void> {
    await this.#worker?.close(true);
  }

  async #claimOne(worker: Worker<Data>, holder: string): Promise<ClaimedJob | undefined> {
    const token = `${holder} ${randomUUID()}`;
    const job = await worker.getNextJob(token, { block: false });
    if (!job?.id) return undefined;
    if (!(await this.#mayRun(job, token))) return this.#claimOne(worker, holder);
    const { id, name, data, attemptsMade, attemptsStarted } = job;
    // Two kinds of job must not expire here: one whose daemon was lost, and one that has only now stopped waiting for others.
    const wasBlocked = data.link && (attemptsStarted === 1 || data.blockedAgainAt === data.dueAt);
    const waitedMs = lossesOf(job) > 0 || wasBlocked ? 0 : Date.now() - data.dueAt;
    const report = attemptsStarted > 1 ? await this.keys.readReport(id) : null;
    const claim: ClaimedJob = {
      id,
      name,
      args: data.args,
      attempts: attemptsMade,
      token,
      waitedMs,
      limitKey: data.limitKey ?? '',
      isForced: job.priority <= FORCED_PRIORITY,
      report: report ? (JSON.parse(report) as JobReport) : {},
    };
    this.#claimed.set(claim, job);
    return claim;
  }

  /** Settles a job that BullMQ hands out, but that must not run. */
  async #mayRun(job: BullJob, token: string): Promise<boolean> {
    const { data } = job;
    // A job with no delay is due at once, even if its dispatcher's clock is ahead of ours.
    const wasDelayed = data.dueAt > job.timestamp && job.priority > FORCED_PRIORITY;
    const counts = data.link && (await job.getDependenciesCount({ processed: true, unprocessed: true }));
    if (lossesOf(job) >= MOST_LOSSES) await job.moveToFailed(new UnrecoverableError(LOST_TOO_OFTEN), token);
    // It was promoted on an outdated look, or by the removal of the job that it waited for.
    else if (wasDelayed && data.dueAt > Date.now()) await job.moveToDelayed(data.dueAt, token);
    else if (counts?.unprocessed) return !(await blockAgain(job, token));
    else if (data.link?.kind === 'chain' && !counts?.processed) {
      // Without its link, a retry runs it.
      await job.updateData({ ...data, link: undefined });
      await job.moveToFailed(new UnrecoverableError(CHAIN_BROKEN), token);
    } else return true;
    return false;
  }

  async #startWorker(): Promise<Worker<Data>> {
    if (this.#worker) return this.#worker;
    this.#worker = new Worker<Data>(this.queue.name, null, {
      ...bullOptions(this.redis),
      lockDuration: JOB_LEASE_MS,
      stalledInterval: 1000,
      // We count lost leases ourselves, since BullMQ's count outlasts a retry.
      maxStalledCount: Number.MAX_SAFE_INTEGER,
      settings: { backoffStrategy: (_attempts, _type, error) => (error && this.#retryInMs.get(error)) ?? 0 },
    });
    this.#worker.on('error', () => {});
    // BullMQ puts a job whose lease was lost before all priorities.
    this.#worker.on('stalled', (id) =>
      this.queue
        .getJob(id)
        .then((job) => job && toFront(job))
        .catch(() => {}),
    );
    await this.#worker.startStalledCheckTimer();
    return this.#worker;
  }

  async #settle(claim: ClaimedJob, settlement: Settlement): Promise<unknown> {
    const job = this.#claimed.get(claim);
    const { token } = claim;
    if (!job) return undefined;
    if (claim.hasUnsavedReport) await this.storeReport(claim);
    if (settlement.kind === 'done') return this.#complete(job, claim);
    if (settlement.kind === 'park') return job.moveToDelayed(Date.now() + PARKED_FOR_MS, token);
    // The other outcomes take two steps, and the first does not check the lock, so check it here.
    if (!(await job.extendLock(token, JOB_LEASE_MS))) return undefined;
    if (settlement.kind === 'release') return giveBack(job, token, Math.round(settlement.inMs ?? 0));
    if (settlement.kind === 'expire') {
      await this.redis.sadd(this.expiredKey, claim.id);
      return job.moveToFailed(new UnrecoverableError(EXPIRED), token);
    }
    const { error: message, stack, retryInMs } = settlement;
    const error = Object.assign(retryInMs === undefined ? new UnrecoverableError(message) : new Error(message), {
      stack,
    });
    this.#retryInMs.set(error, Math.round(retryInMs ?? 0));
    await job.updateData({ ...job.data, dueAt: Date.now() + (retryInMs ?? 0) });
    return job.moveToFailed(error, token);
  }

  async #complete(job: BullJob, claim: ClaimedJob): Promise<void> {
    const { id, name, args, attempts, report, token } = claim;
    const { result, lostResult } = report;
    const done = { id, name, args, state: 'done', error: null } as const;
    const member: StoredMember = { ...done, report: { result, lostResult } };
    try {
      await job.moveToCompleted(job.parentKey ? member : null, token, false);
    } catch (error) {
      if (codeOf(error) !== ErrorCode.JobPendingChildren) throw error;
      return (await blockAgain(job, token)) ? undefined : this.#complete(job, claim);
    }
    if (Object.keys(report).length === 0) return;
    // BullMQ may prune the job at once, before its dispatcher has seen the result. So a copy is kept for a while.
    const copy: StoredJob = {
      ...done,
      attempts,
      report,
      holder: null,
      stack: null,
      isParked: false,
      link: null,
      createdAt: job.timestamp,
      dueAt: job.data.dueAt,
      finishedAt: Date.now(),
    };
    await this.redis.set(this.queue.toKey(`wq-done:${id}`), JSON.stringify(copy), 'PX', RESULT_KEPT_MS);
  }
}
