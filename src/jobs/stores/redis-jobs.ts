import { type JobType, Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { groupBy } from '../../support/group-by.ts';
import type { StoredMember } from '../defining/member.ts';
import type { JobReport } from '../defining/report.ts';
import { BullKeys } from './bullmq-internals.ts';
import { type BullJob, bullOptions, type Data, isParkedDelay } from './redis-data.ts';
import type { JobState, JobStore, StoredJob } from './store.ts';
import { JOB_STATES } from './store.ts';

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

/** Reads a BullMQ queue in our terms. */
export class RedisJobs {
  protected readonly queue: Queue<Data>;
  protected readonly keys: BullKeys;
  /** BullMQ has no such state: these are the ids among its failed jobs that expired. */
  protected readonly expiredKey: string;
  /** A job's name never changes, and reading 100,000 of them is slow. */
  #names = new Map<string, string>();

  constructor(
    protected readonly redis: Redis,
    name: string,
  ) {
    this.queue = new Queue<Data>(name, bullOptions(redis));
    this.keys = new BullKeys(redis, this.queue);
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
    const counts: Awaited<ReturnType<JobStore['countsByName']>> = [];
    const seen = new Map<string, string>();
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
    const ids = await this.ids(state, 0, -1);
    const names = this.#names;
    const unknown = ids.filter((id) => !names.has(id));
    const fresh = new Map<string, string>();
    for (let from = 0; from < unknown.length; from += 2000) {
      const some = unknown.slice(from, from + 2000);
      for (const [at, name] of (await this.keys.namesOf(some)).entries()) if (name) fresh.set(some[at] as string, name);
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

  async members(id: string): Promise<StoredMember[]> {
    const { processed = {}, ignored = {} } = (await (await this.queue.getJob(id))?.getDependencies()) ?? {};
    const memberAt = async (key: string): Promise<StoredMember> => {
      const id = key.slice(this.queue.toKey('').length);
      const error = ignored[key] ?? null;
      const pruned = { id, name: '', args: '[]', state: error === null ? 'done' : 'failed', error, report: {} };
      // A done member is soon pruned, so it leaves a copy as its return value.
      return (processed[key] as StoredMember | null) ?? (await this.find(id)) ?? pruned;
    };
    return Promise.all([...Object.keys(processed), ...Object.keys(ignored)].sort().map(memberAt));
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

  protected async jobIn(id: string, ...states: JobState[]): Promise<BullJob | undefined> {
    const state = await this.stateOf(id);
    return state && states.includes(state) ? this.queue.getJob(id) : undefined;
  }

  async #view(id: string, state: JobState): Promise<StoredJob | undefined> {
    const job = await this.queue.getJob(id);
    if (!job) return undefined;
    const lock = state === 'running' ? await this.keys.tokenOf(id) : null;
    const isExpired = state === 'expired';
    const report = job.attemptsStarted > 0 ? await this.keys.readReport(id) : null;
    const counted =
      job.data.link && (state === 'delayed' || state === 'waiting')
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
      error: isExpired ? null : (job.failedReason ?? job.data.earlierError ?? null),
      stack: isExpired ? null : (job.stacktrace?.at(-1) ?? null),
    };
  }
}
