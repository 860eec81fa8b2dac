import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type FlowJob, FlowProducer } from 'bullmq';
import type { Redis } from 'ioredis';
import { UserError } from '../../support/errors.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { ANSWER_WITHIN_MS, bullOptions } from './redis-jobs.ts';
import { PARKED_FOR_MS, type RedisParking } from './redis-parking.ts';
import type { LinkKind } from './store.ts';
import { type JobStore, KEPT } from './store.ts';

/** In BullMQ lower goes first, and 0, which we keep for forced jobs, before all others. */
export const USUAL_PRIORITY = 2000;
/** Redis serves no other client while it adds a batch, and running jobs must still renew their leases in time. */
const LARGEST_BATCH = 10_000;

type IdentifiedJob = NewJob & { id: string };

/** Ids of one millisecond sort in the order of the list, which is then the order of parked jobs. */
export function withIds(jobs: NewJob[]): IdentifiedJob[] {
  const stem = randomBytes(5).toString('hex');
  return jobs.map((job, index) => ({ ...job, id: `r${stem}${index.toString(36).padStart(3, '0')}` }));
}

function flowOf(job: IdentifiedJob, queueName: string, createdAt: number): FlowJob {
  const { id, name, args, delayMs, priority, uniqueKey, limitKey, isParked } = job;
  return {
    name,
    queueName,
    data: { args, dueAt: createdAt + delayMs, limitKey },
    opts: {
      jobId: id,
      timestamp: createdAt,
      delay: isParked ? PARKED_FOR_MS : delayMs,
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

/** In BullMQ a job waits for its children. */
function linked(flows: FlowJob[], kind: LinkKind | undefined): FlowJob[] {
  const [last, others] = [flows.at(-1), flows.slice(0, -1)];
  if (!kind || !last || others.length === 0) return flows;
  const children =
    kind === 'chain'
      ? linked(others, kind)
      : others.map((flow) => ({ ...flow, opts: { ...flow.opts, ignoreDependencyOnFailure: true } }));
  return [{ ...last, data: { ...last.data, link: { kind, total: children.length } }, children }];
}

/** Flows are added in a MULTI, where Queue.addBulk only pipelines. FlowProducer.addBulk drops each job's error, so we do not use it. */
export class RedisAdder extends FlowProducer {
  constructor(
    private readonly redis: Redis,
    private readonly queueName: string,
    private readonly parking: RedisParking,
  ) {
    super(bullOptions(redis));
  }

  /** Adding an id again does nothing. */
  async addAll(jobs: IdentifiedJob[], link?: LinkKind): ReturnType<JobStore['add']> {
    if (jobs.length - Number(link === 'batch') > LARGEST_BATCH)
      throw new UserError(`On Redis a batch may hold ${LARGEST_BATCH} jobs; split it`);
    await this.waitUntilReady();
    const entries: Parameters<FlowProducer['addNodes']>[0] = [];
    const createdAt = Date.now();
    await this.addNodes(
      entries,
      linked(
        jobs.map((job) => flowOf(job, this.queueName, createdAt)),
        link,
      ),
    );
    await this.parking.add(
      jobs.flatMap((job) => (job.isParked ? { ...job, place: -job.priority, createdAt } : [])),
      { areNew: true },
    );
    let results = await this.backend.addFlow(entries);
    if (results.some(([error]) => error?.message.startsWith('NOSCRIPT'))) {
      // Inside a MULTI ioredis never sends a script again that Redis has lost or refused; on a new connection it does.
      await this.#reconnect();
      results = await this.backend.addFlow(entries);
    }
    return results.map(([error, id], index) => {
      if (error) throw error;
      // Linked jobs come back in another order, and none of them is unique.
      if (link) return { id: jobs[index]?.id ?? '', isNew: true };
      return { id: String(id), isNew: id === jobs[index]?.id };
    });
  }

  async #reconnect(): Promise<void> {
    const ready = once(this.redis, 'ready', { signal: AbortSignal.timeout(ANSWER_WITHIN_MS) });
    this.redis.disconnect(true);
    await ready;
  }
}
