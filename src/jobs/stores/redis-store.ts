import { randomBytes, randomUUID } from 'node:crypto';
import { type Job, UnrecoverableError, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { NewJob } from '../new-job.ts';
import { RedisAdder } from './redis-add.ts';
import { bullOptions, type Data, RedisJobs } from './redis-jobs.ts';
import {
  type ClaimedJob,
  JOB_LEASE_MS,
  type JobState,
  type JobStore,
  KeyInUse,
  LOST_TOO_OFTEN,
  MOST_LOSSES,
  PARKED_FOR_MS,
  type ScheduleState,
  type Settlement,
} from './store.ts';

/** Each job of a claim takes a round trip, while the leases of the first already run. */
const CLAIM_WITHIN_MS = JOB_LEASE_MS / 5;
const EXPIRED = 'Expired';
const MOVE_SCHEDULE_ON = `if redis.call('HGET', KEYS[1], 'doneUntil') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], unpack(ARGV, 2)) return 1`;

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
  readonly #claimed = new WeakMap<ClaimedJob, Job<Data>>();
  #worker: Worker<Data> | undefined;
  #retryInMs = new WeakMap<Error, number>();

  constructor(
    redis: Redis,
    private readonly name: string,
    private readonly schedules: string,
  ) {
    super(redis, name);
    this.#adder = new RedisAdder(redis, name);
    // Each call reports its own failure.
    for (const emitter of [this.queue, this.#adder] as NodeJS.EventEmitter[]) emitter.on('error', () => {});
  }

  add(jobs: NewJob[]): ReturnType<JobStore['add']> {
    return this.#adder.addAll(jobs.map((job) => ({ ...job, id: `r${randomBytes(6).toString('hex')}` })));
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
    await Promise.all(jobs.map((claim) => unlessRefused(this.#settle(claim, settlement))));
  }

  async parked(): ReturnType<JobStore['parked']> {
    const found: { name: string; count: number }[] = [];
    for (const name of await this.redis.smembers(this.#parkedKey())) {
      // This also drops the jobs that have since been removed or run.
      const key = this.#parkedKey(name);
      const count = await this.redis.zinterstore(key, 2, key, this.queue.toKey('delayed'));
      if (count > 0) found.push({ name, count });
    }
    return found;
  }

  async unpark(name: string): Promise<void> {
    const key = this.#parkedKey(name);
    for (;;) {
      const ids = await this.redis.zrange(key, 0, 199);
      if (ids.length === 0) return;
      await Promise.all(ids.map(async (id) => unlessRefused((await this.queue.getJob(id))?.promote())));
      await this.redis.zrem(key, ids);
    }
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
    if (!job) return false;
    if (job.finishedOn) await this.#revive(job, false);
    else await unlessRefused(job.updateData({ ...job.data, dueAt: Date.now() }));
    await unlessRefused(job.promote());
    return unlessRefused(job.changePriority({ priority: 0, lifo: true }));
  }

  async remove(id: string): Promise<boolean> {
    if (!(await this.stateOf(id))) return false;
    await this.unlock(id);
    return (await this.queue.remove(id)) === 1;
  }

  async empty(state: JobState, createdUntil: number): Promise<number> {
    let count = 0;
    for (const id of await this.ids(state, 0, -1)) {
      const job = await this.queue.getJob(id);
      if (job && job.timestamp <= createdUntil) count += await this.queue.remove(id);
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
    const { id, name, data, attemptsMade, stalledCounter } = job;
    // One whose daemon was lost had its turn in time.
    const waitedMs = stalledCounter > 0 ? 0 : Date.now() - data.dueAt;
    const claim = { id, name, args: data.args, attempts: attemptsMade, token, waitedMs };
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
    if (settlement.kind === 'done') return job.moveToCompleted(null, token, false);
    if (settlement.kind === 'park') {
      await job.moveToDelayed(Date.now() + PARKED_FOR_MS, token);
      return this.redis.multi().sadd(this.#parkedKey(), job.name).zadd(this.#parkedKey(job.name), 0, claim.id).exec();
    }
    // What follows takes two steps, and the first has no fence of its own.
    if (!(await job.extendLock(token, JOB_LEASE_MS))) return undefined;
    if (settlement.kind === 'release') return this.#giveBack(job, token, 0);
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

  /** Without a name, the set of the names that have been parked. */
  #parkedKey(name = ''): string {
    return this.queue.toKey(`wq-parked:${name}`);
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
    return unlessRefused(job.retry('failed', { resetAttemptsMade }));
  }
}
