import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { FlowJob, Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { UserError } from '../../support/errors.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import { CheckedFlowProducer } from './bullmq-internals.ts';
import {
  ANSWER_WITHIN_MS,
  type BullJob,
  bullOptions,
  type Data,
  isParkedDelay,
  PARKED_FOR_MS,
  queueDueJobs,
  USUAL_PRIORITY,
} from './redis-data.ts';
import { type Listed, listedOf, type RedisLines } from './redis-lines.ts';
import { unlessRefused } from './redis-refusals.ts';
import { type Added, KEPT, type LinkKind, startsInLine } from './store.ts';

/** Redis serves no other client while it adds a batch, and running jobs must still renew their leases in time. */
const LARGEST_BATCH = 10_000;

type IdentifiedJob = NewJob & Listed;

function flowOf(job: IdentifiedJob, queueName: string, createdAt: number): FlowJob {
  const { id, name, args, delayMs, priority, uniqueKey, limitKey, isParked, dispatchedAt } = job;
  const dueAt = Math.max(createdAt, job.dueAt ?? createdAt + delayMs);
  return {
    name,
    queueName,
    data: { args, dueAt, limitKey, dispatchedAt } satisfies Data,
    opts: {
      jobId: id,
      timestamp: createdAt,
      delay: isParked ? PARKED_FOR_MS : dueAt - createdAt,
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
  const last = flows.at(-1);
  const others = flows.slice(0, -1);
  if (!kind || !last || others.length === 0) return flows;
  const children =
    kind === 'chain'
      ? linked(others, kind)
      : others.map((flow) => ({ ...flow, opts: { ...flow.opts, ignoreDependencyOnFailure: true } }));
  return [{ ...last, data: { ...last.data, link: { kind, total: children.length } }, children }];
}

export class RedisAdder {
  readonly #producer: CheckedFlowProducer;

  constructor(
    private readonly redis: Redis,
    private readonly queue: Queue<Data>,
    private readonly lines: RedisLines,
  ) {
    // Each call reports its own failure.
    this.#producer = new CheckedFlowProducer(bullOptions(redis)).on('error', () => {});
  }

  /** Adding a given id again does nothing. */
  async add(given: (NewJob & { id?: string })[], link?: LinkKind): Promise<Added[]> {
    if (given.length - Number(link === 'batch') > LARGEST_BATCH)
      throw new UserError(`On Redis a batch may hold ${LARGEST_BATCH} jobs; split it`);
    const [jobs] = await Promise.all([this.#identify(given), queueDueJobs(this.queue)]);
    await this.lines.add(jobs.filter(startsInLine));
    const ids = await this.#addFlows(jobs, link);
    // Linked jobs come back in another order, and none of them is unique.
    if (link) return jobs.map(({ id }) => ({ id, isNew: true }));
    const added: Added[] = [];
    for (const [index, job] of jobs.entries()) {
      const id = ids[index] as string;
      added.push(id === job.id ? { id, isNew: true } : await this.#addDuplicate(job, id));
    }
    return added;
  }

  close(): Promise<void> {
    return this.#producer.close();
  }

  /** Ids sort in the order of dispatch, which settles ties in a line and among jobs that were given back. */
  async #identify(jobs: (NewJob & { id?: string })[]): Promise<IdentifiedJob[]> {
    const [seconds, micros] = await this.redis.time();
    const now = Number(seconds) * 1e6 + Number(micros);
    const stem = `r${now.toString(36)}${randomBytes(2).toString('hex')}`;
    return jobs.map((job, index) => ({
      ...job,
      id: job.id ?? `${stem}${index.toString(36).padStart(3, '0')}`,
      limitKey: job.limitKey ?? '',
      place: -job.priority,
      dispatchedAt: Math.floor(now / 1000),
    }));
  }

  async #addFlows(jobs: IdentifiedJob[], link: LinkKind | undefined): Promise<string[]> {
    const createdAt = Date.now();
    const flows = jobs.map((job) => flowOf(job, this.queue.name, createdAt));
    let results = await this.#producer.addChecked(linked(flows, link));
    if (results.some(([error]) => error?.message.startsWith('NOSCRIPT'))) {
      // Inside a MULTI ioredis never sends a script again that Redis has lost or refused; on a new connection it does.
      await this.#reconnect();
      results = await this.#producer.addChecked(linked(flows, link));
    }
    return results.map(([error, id]) => {
      if (error) throw error;
      return String(id);
    });
  }

  async #addDuplicate(job: IdentifiedJob, holderId: string): Promise<Added> {
    if (startsInLine(job)) await this.lines.remove(job);
    if ((job.onDuplicate ?? 'drop') === 'drop') return { id: holderId, isNew: false };
    const holder = await this.queue.getJob(holderId);
    if (holder && (await this.#replace(holder, job))) return { id: holderId, isNew: false };
    return (await this.add([{ ...job, id: undefined }]))[0] as Added;
  }

  /** False if the holder has given up its key meanwhile, as it does when it starts. */
  async #replace(holder: BullJob, job: IdentifiedJob): Promise<boolean> {
    const { args, limitKey, uniqueKey = '', onDuplicate, delayMs, dueAt } = job;
    const hasKey = async (): Promise<boolean> => (await this.queue.getDeduplicationJobId(uniqueKey)) === holder.id;
    if (!(await hasKey())) return false;
    const before = listedOf(holder);
    const isDebounced = onDuplicate === 'debounce' && holder.data.dueAt > Date.now();
    const data = { ...holder.data, args, limitKey, ...(isDebounced && { dueAt: dueAt ?? Date.now() + delayMs }) };
    if (limitKey !== before.limitKey) await this.lines.add([{ ...before, limitKey }]);
    await unlessRefused(holder.updateData(data));
    if (!(await hasKey())) return false;
    if (limitKey !== before.limitKey) await this.lines.remove(before);
    if (isDebounced && !isParkedDelay(holder.delay))
      await unlessRefused(holder.changeDelay(Math.max(0, data.dueAt - Date.now())));
    return true;
  }

  async #reconnect(): Promise<void> {
    const ready = once(this.redis, 'ready', { signal: AbortSignal.timeout(ANSWER_WITHIN_MS) });
    this.redis.disconnect(true);
    await ready;
  }
}
