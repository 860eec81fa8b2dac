import { type Job, type JobType, Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import type { JobState, StoredJob } from './store.ts';

export interface Data {
  args: string;
  dueAt: number;
}

const TYPES: Record<JobState, JobType[]> = {
  failed: ['failed'],
  expired: ['failed'],
  running: ['active'],
  waiting: ['wait', 'prioritized'],
  delayed: ['delayed'],
  done: ['completed'],
};
const STATES: Record<string, JobState> = {
  active: 'running',
  waiting: 'waiting',
  prioritized: 'waiting',
  delayed: 'delayed',
  completed: 'done',
  failed: 'failed',
};

export const ANSWER_WITHIN_MS = 5000;

/** BullMQ asks for Redis's version only once, and if that one question failed, so would every later call. */
export function bullOptions(connection: Redis): { connection: Redis; skipVersionCheck: true } {
  return { connection, skipVersionCheck: true };
}

/** Reads a BullMQ queue in our terms. */
export class RedisJobs {
  protected readonly queue: Queue<Data>;
  /** BullMQ has no such state: these are the ids among its failed jobs that expired. */
  protected readonly expiredKey: string;

  constructor(
    protected readonly redis: Redis,
    name: string,
  ) {
    this.queue = new Queue<Data>(name, bullOptions(redis));
    this.expiredKey = this.queue.toKey('wq-expired');
  }

  async counts(): Promise<Record<JobState, number>> {
    const {
      active = 0,
      wait = 0,
      prioritized = 0,
      delayed = 0,
      completed = 0,
      failed = 0,
    } = await this.queue.getJobCounts('active', 'wait', 'prioritized', 'delayed', 'completed', 'failed');
    const expired = (await this.redis.scard(this.expiredKey)) === 0 ? 0 : (await this.ids('expired', 0, -1)).length;
    return {
      failed: failed - expired,
      running: active,
      waiting: wait + prioritized,
      delayed,
      expired,
      done: completed,
    };
  }

  async list(state: JobState, offset: number, limit: number): Promise<StoredJob[]> {
    const ids = (await this.ids(state, 0, offset + limit - 1)).slice(offset, offset + limit);
    return (await Promise.all(ids.map((id) => this.#view(id, state)))).filter((job) => job !== undefined);
  }

  async find(id: string): Promise<StoredJob | undefined> {
    const state = await this.stateOf(id);
    return state && this.#view(id, state);
  }

  protected async ids(state: JobState, start: number, end: number): Promise<string[]> {
    if (state !== 'failed' && state !== 'expired')
      return this.queue.getRanges(TYPES[state], start, end, state !== 'done');
    const expired = new Set(await this.redis.smembers(this.expiredKey));
    return (await this.queue.getRanges(TYPES[state], 0, -1)).filter((id) => expired.has(id) === (state === 'expired'));
  }

  protected async stateOf(id: string): Promise<JobState | undefined> {
    const state = /^[rs][\w-]+$/.test(id) ? STATES[await this.queue.getJobState(id)] : undefined;
    return state === 'failed' && (await this.redis.sismember(this.expiredKey, id)) ? 'expired' : state;
  }

  protected async jobIn(id: string, ...states: JobState[]): Promise<Job<Data> | undefined> {
    const state = await this.stateOf(id);
    return state && states.includes(state) ? this.queue.getJob(id) : undefined;
  }

  async #view(id: string, state: JobState): Promise<StoredJob | undefined> {
    const job = await this.queue.getJob(id);
    if (!job) return undefined;
    const lock = state === 'running' ? await this.redis.get(`${this.queue.toKey(id)}:lock`) : null;
    const isExpired = state === 'expired';
    return {
      ...{
        id,
        state,
        name: job.name,
        args: job.data.args,
        createdAt: job.timestamp,
        dueAt: job.data.dueAt,
        finishedAt: job.finishedOn ?? null,
      },
      // BullMQ also counts the attempt that succeeded, or that found it expired.
      attempts: job.attemptsMade - Number(state === 'done' || isExpired),
      holder: lock?.replace(/ \S+$/, '') ?? null,
      error: isExpired ? null : (job.failedReason ?? null),
      stack: isExpired ? null : (job.stacktrace?.at(-1) ?? null),
    };
  }
}
