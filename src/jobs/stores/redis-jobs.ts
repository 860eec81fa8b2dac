import { type Job, type JobType, Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { groupBy } from '../../support/group-by.ts';
import type { JobReport } from '../defining/report.ts';
import { isParkedDelay } from './redis-parking.ts';
import type { JobState, JobStore, Link, StoredJob } from './store.ts';
import { JOB_STATES } from './store.ts';

export interface Data {
  args: string;
  dueAt: number;
  limitKey?: string;
  link?: Pick<Link, 'kind' | 'total'>;
}

const TYPES: Record<JobState, JobType[]> = {
  failed: ['failed'],
  expired: ['failed'],
  running: ['active'],
  waiting: ['wait', 'prioritized'],
  delayed: ['delayed', 'waiting-children'],
  done: ['completed'],
};
const STATES: Record<string, JobState> = {
  active: 'running',
  waiting: 'waiting',
  prioritized: 'waiting',
  delayed: 'delayed',
  'waiting-children': 'delayed',
  completed: 'done',
  failed: 'failed',
};

/** A field of ours in a job's hash. */
export const REPORT_FIELD = 'wq-report';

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
  /** A job's name never changes, and reading 100,000 of them is slow. */
  #names = new Map<string, string>();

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
      'waiting-children': blocked = 0,
    } = await this.queue.getJobCounts(
      'waiting-children',
      'active',
      'wait',
      'prioritized',
      'delayed',
      'completed',
      'failed',
    );
    const expired = (await this.redis.scard(this.expiredKey)) === 0 ? 0 : (await this.ids('expired', 0, -1)).length;
    return {
      failed: failed - expired,
      running: active,
      waiting: wait + prioritized,
      delayed: delayed + blocked,
      expired,
      done: completed,
    };
  }

  async countsByName(): ReturnType<JobStore['countsByName']> {
    const [counts, seen] = [[] as Awaited<ReturnType<JobStore['countsByName']>>, new Map<string, string>()];
    for (const state of JOB_STATES) {
      const named = await this.#named(state);
      for (const [id, name] of named) seen.set(id, name);
      counts.push(...groupBy(named, ([, name]) => name).map(([name, own]) => ({ name, state, count: own.length })));
    }
    this.#names = seen;
    return counts;
  }

  async statesOf(ids: string[]): ReturnType<JobStore['statesOf']> {
    return Promise.all(ids.map(async (id) => STATES[await this.queue.getJobState(id)]));
  }

  async #named(state: JobState): Promise<[id: string, name: string][]> {
    const [ids, names] = [await this.ids(state, 0, -1), this.#names];
    const unknown = ids.filter((id) => !names.has(id));
    const fresh = new Map<string, string>();
    for (let from = 0; from < unknown.length; from += 2000) {
      const some = unknown.slice(from, from + 2000);
      const answers = await this.redis.pipeline(some.map((id) => ['hget', this.queue.toKey(id), 'name'])).exec();
      for (const [at, id] of some.entries()) if (answers?.[at]?.[1]) fresh.set(id, String(answers[at][1]));
    }
    return ids.flatMap((id): [string, string][] => {
      const name = names.get(id) ?? fresh.get(id);
      return name ? [[id, name]] : [];
    });
  }

  async list(state: JobState, offset: number, limit: number, name?: string): Promise<StoredJob[]> {
    const all = name
      ? (await this.#named(state)).flatMap(([id, own]) => (own === name ? id : []))
      : await this.ids(state, 0, offset + limit - 1);
    const ids = all.slice(offset, offset + limit);
    return (await Promise.all(ids.map((id) => this.#view(id, state)))).filter((job) => job !== undefined);
  }

  async find(id: string): Promise<StoredJob | undefined> {
    const state = await this.stateOf(id);
    const job = state && (await this.#view(id, state));
    const kept = job || state ? null : await this.redis.get(this.queue.toKey(`wq-done:${id}`));
    return job ?? (kept ? (JSON.parse(kept) as StoredJob) : undefined);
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
    const report = job.attemptsStarted > 0 ? await this.redis.hget(this.queue.toKey(id), REPORT_FIELD) : null;
    const counted =
      job.data.link && state === 'delayed'
        ? await job.getDependenciesCount({ unprocessed: true, ignored: true })
        : undefined;
    return {
      id,
      state,
      name: job.name,
      args: job.data.args,
      createdAt: job.timestamp,
      dueAt: job.data.dueAt,
      finishedAt: job.finishedOn ?? null,
      // BullMQ also counts the attempt that succeeded, or that found it expired.
      attempts: job.attemptsMade - Number(state === 'done' || isExpired),
      isParked: state === 'delayed' && isParkedDelay(job.delay),
      link:
        job.data.link && counted?.unprocessed
          ? { ...job.data.link, left: counted.unprocessed, failed: counted.ignored ?? 0 }
          : null,
      report: report ? (JSON.parse(report) as JobReport) : {},
      holder: lock?.replace(/ \S+$/, '') ?? null,
      error: isExpired ? null : (job.failedReason ?? null),
      stack: isExpired ? null : (job.stacktrace?.at(-1) ?? null),
    };
  }
}
