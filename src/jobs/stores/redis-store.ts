import { randomUUID } from 'node:crypto';
import { type Job, UnrecoverableError, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { UserError } from '../../support/errors.ts';
import type { NewJob } from '../new-job.ts';
import type { JobReport } from '../report.ts';
import { RedisAdder, USUAL_PRIORITY, withIds } from './redis-add.ts';
import { bullOptions, type Data, REPORT_FIELD, RedisJobs } from './redis-jobs.ts';
import { isParkedDelay, PARKED_FOR_MS, RedisParking } from './redis-parking.ts';
import type { AddOptions, StoredJob } from './store.ts';
import {
  CHAIN_BROKEN,
  type ClaimedJob,
  JOB_LEASE_MS,
  type JobState,
  type JobStore,
  KeyInUse,
  LOST_TOO_OFTEN,
  MOST_LOSSES,
  RESULT_KEPT_MS,
  type ScheduleState,
  type Settlement,
} from './store.ts';

/** Each job of a claim takes a round trip, while the leases of the first already run. */
const CLAIM_WITHIN_MS = JOB_LEASE_MS / 5;
const EXPIRED = 'Expired';
const MOVE_SCHEDULE_ON = `if redis.call('HGET', KEYS[1], 'doneUntil') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], unpack(ARGV, 2)) return 1`;

const SET_IF_LOCKED = `if redis.call('GET', KEYS[1] .. ':lock') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], ARGV[2], ARGV[3])
return 1`;

const SWAP_NOTE = `if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

/** BullMQ's refusals, as against a lost connection: the job is gone, not in that state, or not under that lock. */
function isRefusal(error: unknown): boolean {
  return (
    error instanceof Error &&
    /^(Missing (key|lock)|Lock mismatch|Job \S+ (is not in|could not be removed))/.test(error.message)
  );
}

function unlessRefused(attempt: Promise<unknown> | undefined): Promise<boolean> {
  return Promise.resolve(attempt).then(
    () => true,
    (error: unknown) => (isRefusal(error) ? false : Promise.reject(error)),
  );
}

/** Jobs in a BullMQ queue. Tries and expiry are decided by the caller, as for the other drivers. */
export class RedisStore extends RedisJobs implements JobStore {
  readonly #adder: RedisAdder;
  readonly #parking: RedisParking;
  readonly #claimed = new WeakMap<ClaimedJob, Job<Data>>();
  #worker: Worker<Data> | undefined;
  #retryInMs = new WeakMap<Error, number>();

  constructor(
    redis: Redis,
    private readonly name: string,
    private readonly schedules: string,
  ) {
    super(redis, name);
    this.#parking = new RedisParking(redis, (key) => this.queue.toKey(key));
    this.#adder = new RedisAdder(redis, name, this.#parking);
    // Each call reports its own failure.
    for (const emitter of [this.queue, this.#adder] as NodeJS.EventEmitter[]) emitter.on('error', () => {});
  }

  async add(jobs: NewJob[], { link, transaction }: AddOptions = {}): ReturnType<JobStore['add']> {
    if (transaction)
      throw new UserError(
        'Jobs in Redis cannot be part of an SQL transaction; dispatch after the commit, or use the database connection',
      );
    return this.#adder.addAll(withIds(jobs), link);
  }

  async claim(count: number, holder: string): Promise<ClaimedJob[]> {
    const worker = await this.#startWorker();
    const claimed: ClaimedJob[] = [];
    for (const until = performance.now() + CLAIM_WITHIN_MS; claimed.length < count; ) {
      const claim = await this.#claimOne(worker, holder).catch((error: unknown) => {
        // Those in hand would otherwise wait out their leases. The next claim reports the failure.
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
      await this.#parking.list(parked, { areNew: false });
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

  parkedNames(): Promise<string[]> {
    return this.#parking.names();
  }

  parkedKeys(name: string, from: string, most: number): Promise<string[]> {
    return this.#parking.keys(name, from, most);
  }

  parkedIds(name: string, key: string, most: number): Promise<string[]> {
    return this.#parking.ids(name, key, most);
  }

  async unpark(ids: string[]): Promise<void> {
    const jobs = await Promise.all(ids.map((id) => this.queue.getJob(id)));
    await Promise.all(jobs.map((job) => job && isParkedDelay(job.delay) && unlessRefused(job.promote())));
  }

  async readNote(name: string): Promise<string | undefined> {
    return (await this.redis.get(this.queue.toKey(`wq-note:${name}`))) ?? undefined;
  }

  async swapNote(name: string, old: string | undefined, value: string, keptMs: number): Promise<boolean> {
    return (
      (await this.redis.eval(
        SWAP_NOTE,
        1,
        this.queue.toKey(`wq-note:${name}`),
        old ?? '',
        value,
        Math.round(keptMs),
      )) === 1
    );
  }

  async unlock(id: string, dueInMs = 0): Promise<boolean> {
    const [job, token] = [await this.jobIn(id, 'running'), await this.redis.get(`${this.queue.toKey(id)}:lock`)];
    // BullMQ takes the token 0 to mean that there is no lock to check.
    return job !== undefined && unlessRefused(this.#giveBack(job, token ?? '0', dueInMs));
  }

  async retry(id: string): Promise<boolean> {
    const job = await this.jobIn(id, 'failed', 'expired');
    if (!job) return false;
    // BullMQ's count of lost leases, which its retry keeps.
    await this.redis.hdel(this.queue.toKey(id), 'stc');
    return this.#revive(job, true);
  }

  async expedite(id: string): Promise<boolean> {
    const job = await this.jobIn(id, 'failed', 'expired', 'delayed', 'waiting');
    if (!job || (await job.isWaitingChildren())) return false;
    if (job.finishedOn) await this.#revive(job, false);
    else await unlessRefused(job.updateData({ ...job.data, dueAt: Date.now() }));
    await unlessRefused(job.promote());
    return unlessRefused(job.changePriority({ priority: 0, lifo: true }));
  }

  async remove(id: string, only?: 'failed'): Promise<boolean> {
    const state = await this.stateOf(id);
    if (!state || state !== (only ?? state)) return false;
    await this.unlock(id);
    await this.redis.del(this.queue.toKey(`wq-done:${id}`));
    return (await this.queue.remove(id, { removeChildren: false })) === 1;
  }

  async empty(state: JobState, createdUntil: number): Promise<number> {
    let count = 0;
    for (const id of await this.ids(state, 0, -1)) {
      const job = await this.queue.getJob(id);
      if (job && job.timestamp <= createdUntil) count += await this.queue.remove(id, { removeChildren: false });
    }
    return count;
  }

  /** BullMQ prunes the jobs themselves as they end. */
  async prune(): Promise<void> {
    for (const id of await this.redis.smembers(this.expiredKey))
      if (!(await this.redis.exists(this.queue.toKey(id)))) await this.redis.srem(this.expiredKey, id);
  }

  async now(): Promise<number> {
    return Date.now();
  }

  async readSchedule(name: string, first: Pick<ScheduleState, 'timing' | 'doneUntil'>): Promise<ScheduleState> {
    const key = `${this.schedules}:${name}`;
    const { timing = '', doneUntil, lastRunAt, paused } = await this.redis.hgetall(key);
    if (doneUntil)
      return {
        timing,
        doneUntil: Number(doneUntil),
        lastRunAt: lastRunAt ? Number(lastRunAt) : null,
        paused: paused === 'true',
      };
    await this.redis.multi().hsetnx(key, 'timing', first.timing).hsetnx(key, 'doneUntil', first.doneUntil).exec();
    return this.readSchedule(name, first);
  }

  async updateSchedule(name: string, changes: Partial<ScheduleState>): Promise<void> {
    await this.redis.hset(`${this.schedules}:${name}`, changes);
  }

  async fireSchedule(job: NewJob, doneUntil: number, now: number): ReturnType<JobStore['fireSchedule']> {
    const key = `${this.schedules}:${job.name}`;
    const [stored, paused] = await this.redis.hmget(key, 'doneUntil', 'paused');
    if (Number(stored) !== doneUntil || paused === 'true') return 'taken';
    // Every daemon gives this occurrence the same id, so a crash or a race between the two steps adds it only once.
    const id = `s${job.name}-${doneUntil}`;
    await this.#adder.addAll([{ ...job, id }]);
    const isQueued = (await this.redis.exists(this.queue.toKey(id))) === 1;
    const hasMoved = await this.redis.eval(
      MOVE_SCHEDULE_ON,
      1,
      key,
      doneUntil,
      'doneUntil',
      now,
      ...(isQueued ? ['lastRunAt', now] : []),
    );
    return hasMoved ? (isQueued ? 'queued' : 'overlaps') : 'taken';
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.#worker?.close(true), this.queue.close(), this.#adder.close()]);
    this.redis.disconnect();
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
    // BullMQ lets a job go once the one that it waits for is removed.
    if (data.link?.kind === 'chain' && !(await job.getDependenciesCount({ processed: true })).processed) {
      await job.updateData({ ...data, link: undefined });
      await job.moveToFailed(new UnrecoverableError(CHAIN_BROKEN), token);
      return this.#claimOne(worker, holder);
    }
    // One whose daemon was lost had its turn in time, and one that waited for others has only now become due.
    const waitedMs = stalledCounter > 0 || (data.link && attemptsStarted === 1) ? 0 : Date.now() - data.dueAt;
    const report = attemptsStarted > 1 ? await this.redis.hget(this.queue.toKey(id), REPORT_FIELD) : null;
    const claim: ClaimedJob = {
      ...{ id, name, args: data.args, attempts: attemptsMade, token, waitedMs },
      ...{
        limitKey: data.limitKey ?? '',
        isForced: job.priority === 0,
        report: report ? (JSON.parse(report) as JobReport) : {},
      },
    };
    this.#claimed.set(claim, job);
    return claim;
  }

  async #startWorker(): Promise<Worker<Data>> {
    if (this.#worker) return this.#worker;
    this.#worker = new Worker<Data>(this.name, null, {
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
    // What follows takes two steps, and the first has no fence of its own.
    if (!(await job.extendLock(token, JOB_LEASE_MS))) return undefined;
    if (settlement.kind === 'release') return this.#giveBack(job, token, Math.round(settlement.inMs ?? 0));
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
      ...{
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
      },
      ...{ createdAt: job.timestamp, dueAt: job.data.dueAt, finishedAt: Date.now() },
    };
    await this.redis.set(this.queue.toKey(`wq-done:${id}`), JSON.stringify(copy), 'PX', RESULT_KEPT_MS);
  }

  /** Its turn came in time, so its wait for `expire` begins again. */
  async #giveBack(job: Job<Data>, token: string, dueInMs: number): Promise<void> {
    const dueAt = Date.now() + dueInMs;
    await job.updateData({ ...job.data, dueAt });
    await (dueInMs ? job.moveToDelayed(dueAt, token) : job.moveToWait(token));
  }

  async #revive(job: Job<Data>, resetAttemptsMade: boolean): Promise<boolean> {
    if (job.deduplicationId) {
      const key = this.queue.toKey(`de:${job.deduplicationId}`);
      await this.redis.setnx(key, job.id ?? '');
      if ((await this.redis.get(key)) !== job.id) throw new KeyInUse();
    }
    await unlessRefused(job.updateData({ ...job.data, dueAt: Date.now() }));
    await this.redis.srem(this.expiredKey, job.id ?? '');
    // Its batch has counted it, and BullMQ would make the batch wait for it again.
    if (job.opts.ignoreDependencyOnFailure)
      await this.redis.hdel(this.queue.toKey(job.id ?? ''), 'parent', 'parentKey');
    return unlessRefused(job.retry('failed', { resetAttemptsMade }));
  }
}
