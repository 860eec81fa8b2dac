import type { Job } from 'bullmq';
import type { Redis } from 'ioredis';
import { UserError } from '../../support/errors.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { RedisAdder, withIds } from './redis-add.ts';
import { giveBack, RedisClaims } from './redis-claims.ts';
import { type Data, RedisJobs } from './redis-jobs.ts';
import { isParkedDelay, RedisParking } from './redis-parking.ts';
import { unlessRefused } from './redis-refusals.ts';
import { RedisSchedules } from './redis-schedules.ts';
import type { AddOptions, ClaimedJob, JobState, JobStore, ScheduleState, Settlement } from './store.ts';
import { KeyInUse } from './store.ts';

const SWAP_NOTE = `if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

/** Jobs in a BullMQ queue. Tries and expiry are decided by the caller, as for the other drivers. */
export class RedisStore extends RedisJobs implements JobStore {
  readonly #adder: RedisAdder;
  readonly #parking: RedisParking;
  readonly #claims: RedisClaims;
  readonly #schedules: RedisSchedules;

  constructor(redis: Redis, name: string, schedulesPrefix: string) {
    super(redis, name);
    this.#parking = new RedisParking(redis, (key) => this.queue.toKey(key));
    this.#adder = new RedisAdder(redis, name, this.#parking);
    this.#claims = new RedisClaims(redis, this.queue, this.#parking, this.expiredKey);
    this.#schedules = new RedisSchedules(redis, schedulesPrefix, this.#adder, (id) => this.queue.toKey(id));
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

  claim(count: number, holder: string): Promise<ClaimedJob[]> {
    return this.#claims.claim(count, holder);
  }

  renew(jobs: ClaimedJob[]): Promise<ClaimedJob[]> {
    return this.#claims.renew(jobs);
  }

  settle(jobs: ClaimedJob[], settlement: Settlement): Promise<void> {
    return this.#claims.settle(jobs, settlement);
  }

  storeReport(job: ClaimedJob): Promise<void> {
    return this.#claims.storeReport(job);
  }

  freeUniqueKey(job: ClaimedJob, except: string | undefined): Promise<void> {
    return this.#claims.freeUniqueKey(job, except);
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
    return job !== undefined && unlessRefused(giveBack(job, token ?? '0', dueInMs));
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

  readSchedule(...given: Parameters<JobStore['readSchedule']>): Promise<ScheduleState> {
    return this.#schedules.read(...given);
  }

  updateSchedule(...given: Parameters<JobStore['updateSchedule']>): Promise<void> {
    return this.#schedules.update(...given);
  }

  fireSchedule(...given: Parameters<JobStore['fireSchedule']>): ReturnType<JobStore['fireSchedule']> {
    return this.#schedules.fire(...given);
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.#claims.close(), this.queue.close(), this.#adder.close()]);
    this.redis.disconnect();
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
