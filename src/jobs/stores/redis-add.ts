import { once } from 'node:events';
import { type FlowJob, FlowProducer } from 'bullmq';
import type { Redis } from 'ioredis';
import { UserError } from '../../support/errors.ts';
import type { NewJob } from '../new-job.ts';
import { ANSWER_WITHIN_MS, bullOptions } from './redis-jobs.ts';
import { type JobStore, KEPT } from './store.ts';

/** In BullMQ lower goes first, and 0, which we keep for forced jobs, before all others. */
const USUAL_PRIORITY = 2000;
/** Redis answers nobody else meanwhile, and running jobs must renew their leases. */
const LARGEST_BATCH = 10_000;

type IdentifiedJob = NewJob & { id: string };

function flowOf({ id, name, args, delayMs, priority, uniqueKey }: IdentifiedJob, queueName: string): FlowJob {
  return {
    name,
    queueName,
    data: { args, dueAt: Date.now() + delayMs },
    opts: {
      jobId: id,
      delay: delayMs,
      priority: USUAL_PRIORITY - priority,
      ...(uniqueKey && { deduplication: { id: uniqueKey } }),
      attempts: Number.MAX_SAFE_INTEGER,
      backoff: { type: 'ours' },
      stackTraceLimit: 1,
      removeOnComplete: KEPT.done,
      removeOnFail: KEPT.failed,
    },
  };
}

/** Flows are added in a MULTI, where Queue.addBulk only pipelines. Their own addBulk drops each job's error, so it is not used. */
export class RedisAdder extends FlowProducer {
  constructor(
    private readonly redis: Redis,
    private readonly queueName: string,
  ) {
    super(bullOptions(redis));
  }

  /** Adding an id again does nothing. */
  async addAll(jobs: IdentifiedJob[]): ReturnType<JobStore['add']> {
    if (jobs.length > LARGEST_BATCH) throw new UserError(`On Redis a batch may hold ${LARGEST_BATCH} jobs; split it`);
    await this.waitUntilReady();
    const entries: Parameters<FlowProducer['addNodes']>[0] = [];
    await this.addNodes(
      entries,
      jobs.map((job) => flowOf(job, this.queueName)),
    );
    let results = await this.backend.addFlow(entries);
    if (results.some(([error]) => error?.message.startsWith('NOSCRIPT'))) {
      // Inside a MULTI ioredis never sends a script again that Redis has lost or refused; on a new connection it does.
      await this.#reconnect();
      results = await this.backend.addFlow(entries);
    }
    return results.map(([error, id], index) => {
      if (error) throw error;
      return { id: String(id), isNew: id === jobs[index]?.id };
    });
  }

  async #reconnect(): Promise<void> {
    const ready = once(this.redis, 'ready', { signal: AbortSignal.timeout(ANSWER_WITHIN_MS) });
    this.redis.disconnect(true);
    await ready;
  }
}
