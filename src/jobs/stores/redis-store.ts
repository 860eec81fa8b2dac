import type { Redis } from 'ioredis';
import { UserError } from '../../support/errors.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { ANY_TOKEN } from './bullmq-internals.ts';
import { RedisAdder } from './redis-add.ts';
import { giveBack, RedisClaims } from './redis-claims.ts';
import { type BullJob, FORCED_PRIORITY, queueDueJobs } from './redis-data.ts';
import { RedisJobs } from './redis-jobs.ts';
import { listedOf, type RedisLines } from './redis-lines.ts';
import { unlessRefused } from './redis-refusals.ts';
import { RedisSchedules } from './redis-schedules.ts';
import type { AddOptions, JobState, JobStore } from './store.ts';
import { KeyInUse } from './store.ts';

const SWAP_NOTE = `if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
return 1`;

/** Jobs in a BullMQ queue. Tries and expiry are decided by the caller, as for the other drivers. */
export class RedisStore extends RedisJobs implements JobStore {
  readonly lines: RedisLines;
  readonly #adder: RedisAdder;
  readonly claims: RedisClaims;
  readonly schedules: RedisSchedules;

  constructor(redis: Redis, name: string, schedulesPrefix: string) {
    super(redis, name);
    this.claims = new RedisClaims(redis, this.queue, this.keys, this.expiredKey);
    this.lines = this.claims.lines;
    this.#adder = new RedisAdder(redis, this.queue, this.lines);
    this.schedules = new RedisSchedules(redis, schedulesPrefix, this.#adder);
    // Each call reports its own failure.
    this.queue.on('error', () => {});
  }

  async add(jobs: NewJob[], { link, transaction }: AddOptions = {}): ReturnType<JobStore['add']> {
    if (transaction)
      throw new UserError(
        'Jobs in Redis cannot be part of an SQL transaction; dispatch after the commit, or use the database connection',
      );
    return this.#adder.add(jobs, link);
  }

  async readNote(name: string): Promise<string | undefined> {
    return (await this.redis.get(this.queue.toKey(`wq-note:${name}`))) ?? undefined;
  }

  async swapNote(name: string, old: string | undefined, value: string, keptMs: number): Promise<boolean> {
    const key = this.queue.toKey(`wq-note:${name}`);
    const swapped = await this.redis.eval(SWAP_NOTE, 1, key, old ?? '', value, Math.round(keptMs));
    return swapped === 1;
  }

  async unlock(id: string, dueInMs = 0): Promise<boolean> {
    const job = await this.jobIn(id, 'running');
    return job !== undefined && unlessRefused(giveBack(job, (await this.keys.tokenOf(id)) ?? ANY_TOKEN, dueInMs));
  }

  async retry(id: string, only?: 'failed'): Promise<boolean> {
    const job = await (only ? this.jobIn(id, only) : this.jobIn(id, 'failed', 'expired', 'done'));
    return job !== undefined && this.#revive(job, { withAllTries: true });
  }

  async expedite(id: string): Promise<boolean> {
    const job = await this.jobIn(id, 'failed', 'expired', 'delayed', 'waiting');
    if (!job || (await job.isWaitingChildren())) return false;
    if (job.finishedOn) await this.#revive(job, { withAllTries: false });
    else await unlessRefused(job.updateData({ ...job.data, dueAt: Date.now() }));
    await queueDueJobs(this.queue);
    await unlessRefused(job.promote());
    const isForced = await unlessRefused(job.changePriority({ priority: FORCED_PRIORITY }));
    await this.lines.remove(listedOf(job));
    return isForced;
  }

  async remove(id: string, only?: 'failed'): Promise<boolean> {
    const state = await this.stateOf(id);
    if (!state || state !== (only ?? state)) return false;
    await this.unlock(id);
    const job = await this.queue.getJob(id);
    return job !== undefined && this.#delete(job);
  }

  async empty(state: JobState, createdUntil: number): Promise<number> {
    let count = 0;
    for (const id of await this.ids(state, 0, -1)) {
      const job = await this.queue.getJob(id);
      if (job && job.timestamp <= createdUntil) count += Number(await this.#delete(job));
    }
    return count;
  }

  /** BullMQ prunes the jobs themselves as they end. */
  async prune(): Promise<void> {
    for (const id of await this.redis.smembers(this.expiredKey))
      if (!(await this.queue.getJob(id))) await this.redis.srem(this.expiredKey, id);
  }

  async now(): Promise<number> {
    return Date.now();
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.claims.close(), this.queue.close(), this.#adder.close()]);
    this.redis.disconnect();
  }

  async #revive(job: BullJob, { withAllTries }: { withAllTries: boolean }): Promise<boolean> {
    const { id = '', data, deduplicationId, stalledCounter } = job;
    if (deduplicationId && !data.isKeyFree && !(await this.keys.takeUniqueKey(id, deduplicationId)))
      throw new KeyInUse();
    const from = (await job.isCompleted()) ? 'completed' : 'failed';
    const earlierError = (await this.find(id))?.error ?? undefined;
    const earlierLosses = withAllTries ? stalledCounter : data.earlierLosses;
    await unlessRefused(job.updateData({ ...data, dueAt: Date.now(), earlierLosses, earlierError }));
    await Promise.all([this.redis.srem(this.expiredKey, id), this.redis.del(this.queue.toKey(`wq-done:${id}`))]);
    await queueDueJobs(this.queue);
    return unlessRefused(job.retry(from, { resetAttemptsMade: withAllTries }));
  }

  async #delete(job: BullJob): Promise<boolean> {
    const { id = '', parent } = job;
    const waiter = parent?.id ? await this.queue.getJob(parent.id) : undefined;
    const wasBlocked = await waiter?.isWaitingChildren();
    if ((await this.queue.remove(id, { removeChildren: false })) !== 1) return false;
    await Promise.all([this.lines.remove(listedOf(job)), this.redis.del(this.queue.toKey(`wq-done:${id}`))]);
    if (waiter?.id && waiter.data.link?.kind === 'batch') await this.keys.forgetChild(waiter.id, id);
    if (waiter && wasBlocked) {
      // If this has released it, BullMQ has put it before all priorities.
      await queueDueJobs(this.queue);
      await unlessRefused(waiter.changePriority({ priority: waiter.priority }));
    }
    return true;
  }
}
