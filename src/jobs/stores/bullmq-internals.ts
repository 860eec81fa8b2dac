import { type FlowJob, FlowProducer, type Queue } from 'bullmq';
import type { Redis } from 'ioredis';

// All that we rely on and BullMQ does not promise, since it has no public call for it. That is why its version is pinned.
// test/jobs/bullmq-facts.test.ts has a test for each fact.

/** A field of ours in a job's hash. */
const REPORT_FIELD = 'wq-report';
/** BullMQ takes this token to mean that there is no lock to check. */
export const ANY_TOKEN = '0';

const SET_IF_LOCKED = `if redis.call('GET', KEYS[1] .. ':lock') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], ARGV[2], ARGV[3])
return 1`;

/** A Lua function, for scripts that must act on a job's state in the same step. A delayed job comes with its time. */
export const STATE_OF = `local function stateOf(prefix, id)
  if redis.call('EXISTS', prefix .. id) == 0 then return 'missing' end
  if redis.call('EXISTS', prefix .. id .. ':lock') == 1 then return 'running' end
  if redis.call('HEXISTS', prefix .. id, 'finishedOn') == 1 then return 'ended' end
  if redis.call('ZSCORE', prefix .. 'waiting-children', id) then return 'blocked' end
  local score = redis.call('ZSCORE', prefix .. 'delayed', id)
  if score then return 'delayed', math.floor(tonumber(score) / 4096) end
  return 'waiting'
end`;

export class BullKeys {
  constructor(
    private readonly redis: Redis,
    private readonly queue: Pick<Queue, 'toKey'>,
  ) {}

  /** The token under which the job is claimed. */
  tokenOf(id: string): Promise<string | null> {
    return this.redis.get(`${this.queue.toKey(id)}:lock`);
  }

  /** Much quicker than reading whole jobs. */
  async namesOf(ids: string[]): Promise<(string | undefined)[]> {
    const answers = await this.redis.pipeline(ids.map((id) => ['hget', this.queue.toKey(id), 'name'])).exec();
    return ids.map((_, at) => (answers?.[at]?.[1] as string | null) ?? undefined);
  }

  readReport(id: string): Promise<string | null> {
    return this.redis.hget(this.queue.toKey(id), REPORT_FIELD);
  }

  /** BullMQ's own updates do not check the lock. */
  async writeReport(id: string, token: string, json: string): Promise<void> {
    await this.redis.eval(SET_IF_LOCKED, 1, this.queue.toKey(id), token, REPORT_FIELD, json);
  }

  /** BullMQ's retry does not take the job's unique key again. False if another job has it. */
  async takeUniqueKey(id: string, uniqueKey: string): Promise<boolean> {
    const key = this.queue.toKey(`de:${uniqueKey}`);
    await this.redis.setnx(key, id);
    return (await this.redis.get(key)) === id;
  }

  /** A parent keeps what became of a child, even once the child is removed. */
  async forgetChild(parentId: string, id: string): Promise<void> {
    for (const part of ['processed', 'failed'])
      await this.redis.hdel(this.queue.toKey(`${parentId}:${part}`), this.queue.toKey(id));
  }
}

/** Flows are added in a MULTI, where Queue.addBulk only pipelines. FlowProducer.addBulk drops each job's error. */
export class CheckedFlowProducer extends FlowProducer {
  /** An error or an id for each job, parents first. The id is that of the holder, if a unique key is in use. */
  async addChecked(flows: FlowJob[]): Promise<[Error | null, unknown][]> {
    await this.waitUntilReady();
    const entries: Parameters<FlowProducer['addNodes']>[0] = [];
    await this.addNodes(entries, flows);
    return this.backend.addFlow(entries).catch((error: Error & { previousErrors?: Error[] }) => {
      // A refused MULTI says only EXECABORT. The cause, like a full Redis, is in the command that it refused.
      throw error.previousErrors?.[0] ?? error;
    });
  }
}
