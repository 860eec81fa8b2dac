import { randomUUID } from 'node:crypto';
import { type Job, type Queue, UnrecoverableError, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { JobReport } from '../defining/report.ts';
import { USUAL_PRIORITY } from './redis-add.ts';
import { bullOptions, type Data, REPORT_FIELD } from './redis-jobs.ts';
import { PARKED_FOR_MS, type RedisParking } from './redis-parking.ts';
import { unlessRefused } from './redis-refusals.ts';
import type { ClaimedJob, Settlement, StoredJob } from './store.ts';
import { CHAIN_BROKEN, JOB_LEASE_MS, LOST_TOO_OFTEN, MOST_LOSSES, RESULT_KEPT_MS } from './store.ts';

/** Each job of a claim takes a round trip, while the leases of the first already run. */
const CLAIM_WITHIN_MS = JOB_LEASE_MS / 5;
const EXPIRED = 'Expired';

const SET_IF_LOCKED = `if redis.call('GET', KEYS[1] .. ':lock') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], ARGV[2], ARGV[3])
return 1`;

/** Returns a claimed job to the queue. It was claimed before it expired, so its `expire` time starts again. */
export async function giveBack(job: Job<Data>, token: string, dueInMs: number): Promise<void> {
  const dueAt = Date.now() + dueInMs;
  await job.updateData({ ...job.data, dueAt });
  await (dueInMs ? job.moveToDelayed(dueAt, token) : job.moveToWait(token));
}

/** Claims jobs from a BullMQ queue, renews their leases, and stores how their runs ended. */
export class RedisClaims {
  readonly #claimed = new WeakMap<ClaimedJob, Job<Data>>();
  #worker: Worker<Data> | undefined;
  #retryInMs = new WeakMap<Error, number>();

  constructor(
    private readonly redis: Redis,
    private readonly queue: Queue<Data>,
    private readonly parking: RedisParking,
    private readonly expiredKey: string,
  ) {}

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
    if (settlement.kind === 'park') {
      const parked = jobs.map((claim) => {
        const { opts, timestamp = 0 } = this.#claimed.get(claim) ?? {};
        return { ...claim, place: (opts?.priority ?? USUAL_PRIORITY) - USUAL_PRIORITY, createdAt: timestamp };
      });
      await this.parking.add(parked, { areNew: false });
    }
    await Promise.all(jobs.map((claim) => unlessRefused(this.#settle(claim, settlement))));
  }

  async storeReport(claim: ClaimedJob): Promise<void> {
    const { id, token, report } = claim;
    await this.redis.eval(SET_IF_LOCKED, 1, this.queue.toKey(id), token, REPORT_FIELD, JSON.stringify(report));
    claim.hasNews = claim.report !== report;
  }

  async freeUniqueKey(claim: ClaimedJob, except: string | undefined): Promise<void> {
    const job = this.#claimed.get(claim);
    if (!job?.deduplicationId || job.deduplicationId === except) return;
    await job.removeDeduplicationKey();
    await this.redis.hdel(this.queue.toKey(claim.id), 'deid');
  }

  async close(): Promise<void> {
    await this.#worker?.close(true);
  }

  async #claimOne(worker: Worker<Data>, holder: string): Promise<ClaimedJob | undefined> {
    const token = `${holder} ${randomUUID()}`;
    const job = await worker.getNextJob(token, { block: false });
    if (!job?.id) return undefined;
    if (job.deferredFailure) {
      await job.moveToFailed(new UnrecoverableError(LOST_TOO_OFTEN), token);
      return this.#claimOne(worker, holder);
    }
    const { id, name, data, attemptsMade, attemptsStarted, stalledCounter } = job;
    // BullMQ releases a job when the one that it waits for is removed, but a broken chain must fail.
    if (data.link?.kind === 'chain' && !(await job.getDependenciesCount({ processed: true })).processed) {
      await job.updateData({ ...data, link: undefined });
      await job.moveToFailed(new UnrecoverableError(CHAIN_BROKEN), token);
      return this.#claimOne(worker, holder);
    }
    // Two kinds of job must not expire here: one whose daemon was lost, and one that has only now stopped waiting for others.
    const waitedMs = stalledCounter > 0 || (data.link && attemptsStarted === 1) ? 0 : Date.now() - data.dueAt;
    const report = attemptsStarted > 1 ? await this.redis.hget(this.queue.toKey(id), REPORT_FIELD) : null;
    const claim: ClaimedJob = {
      id,
      name,
      args: data.args,
      attempts: attemptsMade,
      token,
      waitedMs,
      limitKey: data.limitKey ?? '',
      isForced: job.priority === 0,
      report: report ? (JSON.parse(report) as JobReport) : {},
    };
    this.#claimed.set(claim, job);
    return claim;
  }

  async #startWorker(): Promise<Worker<Data>> {
    if (this.#worker) return this.#worker;
    this.#worker = new Worker<Data>(this.queue.name, null, {
      ...bullOptions(this.redis),
      lockDuration: JOB_LEASE_MS,
      stalledInterval: 1000,
      maxStalledCount: MOST_LOSSES - 1,
      settings: { backoffStrategy: (_attempts, _type, error) => (error && this.#retryInMs.get(error)) ?? 0 },
    });
    await this.#worker.on('error', () => {}).startStalledCheckTimer();
    return this.#worker;
  }

  async #settle(claim: ClaimedJob, settlement: Settlement): Promise<unknown> {
    const [job, { token }] = [this.#claimed.get(claim), claim];
    if (!job) return undefined;
    if (claim.hasNews) await this.storeReport(claim);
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

  /** BullMQ may prune the job at once, before its dispatcher has seen the result. So a copy is kept for a while. */
  async #complete(job: Job<Data>, { id, name, args, attempts, report, token }: ClaimedJob): Promise<void> {
    await job.moveToCompleted(null, token, false);
    if (Object.keys(report).length === 0) return;
    const copy: StoredJob = {
      id,
      name,
      args,
      attempts,
      report,
      state: 'done',
      holder: null,
      error: null,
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
