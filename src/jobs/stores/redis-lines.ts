import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { groupBy } from '../../support/group-by.ts';
import { STATE_OF } from './bullmq-internals.ts';
import { type BullJob, type Data, isParkedDelay, PARKED_BEYOND_MS, toFront, USUAL_PRIORITY } from './redis-data.ts';
import { unlessRefused } from './redis-refusals.ts';
import type { ClaimedJob, InLine, LineState, Lines } from './store.ts';

// A line is a sorted set. A job is listed before it is added or parked, and only a script that sees its state in the same
// step takes it off. So no crash leaves a parked job unlisted.

/** A listed job that does not exist may be on its way for this long. */
const ADDING_MS = 60_000;
/** A score is the place times this, plus the time of dispatch. It is exact for priorities of ±1000, until the year 2096. */
const PER_PLACE = 4e12;

const READ = `${STATE_OF}
local line, keys, names = KEYS[1], KEYS[2], KEYS[3]
local prefix, name, key, most, parkedBeyond, kept = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5]), ARGV[6]
local addedSince = redis.call('TIME')[1] * 1000 - ${ADDING_MS}
local found, at, looked = {}, 0, 0
while #found < most and looked < most + 20000 do
  local id, score = unpack(redis.call('ZRANGE', line, at, at, 'WITHSCORES'))
  if not id then break end
  looked = looked + 1
  local state, dueAt = stateOf(prefix, id)
  if state == 'delayed' and dueAt > parkedBeyond then state = 'parked' end
  if string.find(kept, state) then
    found[#found + 1] = { id, state }
    at = at + 1
  elseif state == 'missing' and tonumber(score) % ${PER_PLACE} > addedSince then
    at = at + 1
  else
    redis.call('ZREM', line, id)
  end
end
if redis.call('EXISTS', line) == 0 then redis.call('ZREM', keys, key) end
if redis.call('EXISTS', keys) == 0 then redis.call('SREM', names, name) end
return found`;

export interface Listed {
  id: string;
  name: string;
  limitKey: string;
  /** Lower goes first. */
  place: number;
  dispatchedAt: number;
}

export const listedOf = ({ id = '', name, data, opts, timestamp }: BullJob): Listed => ({
  id,
  name,
  limitKey: data.limitKey ?? '',
  place: (opts.priority ?? USUAL_PRIORITY) - USUAL_PRIORITY,
  dispatchedAt: data.dispatchedAt ?? timestamp,
});

export class RedisLines implements Lines {
  constructor(
    private readonly redis: Redis,
    private readonly queue: Queue<Data>,
    private readonly jobOf: (claim: ClaimedJob) => BullJob | undefined,
  ) {}

  names(): Promise<string[]> {
    return this.redis.smembers(this.#key());
  }

  keys(name: string, from: string, most: number): Promise<string[]> {
    return this.redis.zrangebylex(this.#key(name), `[${from}`, '+', 'LIMIT', 0, most);
  }

  async read(name: string, key: string, most: number, kept: readonly LineState[]): Promise<InLine[]> {
    const keys = [this.#key(name, key), this.#key(name), this.#key()];
    const values = [this.queue.toKey(''), name, key, most, Date.now() + PARKED_BEYOND_MS, kept.join()];
    const found = (await this.redis.eval(READ, keys.length, ...keys, ...values)) as [string, LineState][];
    return found.map(([id, state]) => ({ id, state }));
  }

  join(claims: ClaimedJob[]): Promise<void> {
    return this.add(claims.flatMap((claim) => this.jobOf(claim) ?? []).map(listedOf));
  }

  async unpark(parked: InLine[]): Promise<void> {
    const found = await Promise.all(parked.map(({ id }) => this.queue.getJob(id)));
    const jobs = found.flatMap((job) => (job && isParkedDelay(job.delay) ? job : []));
    // Sent together, so that a claim seldom comes between the two.
    await Promise.all(jobs.flatMap((job) => [unlessRefused(job.promote()), toFront(job)]));
  }

  async add(jobs: Listed[]): Promise<void> {
    if (jobs.length === 0) return;
    const multi = this.redis.multi();
    for (const [line, own] of groupBy(jobs, ({ name, limitKey }) => this.#key(name, limitKey))) {
      const { name, limitKey } = own[0] as Listed;
      multi.sadd(this.#key(), name).zadd(this.#key(name), 0, limitKey);
      multi.zadd(line, ...own.flatMap(({ id, place, dispatchedAt }) => [place * PER_PLACE + dispatchedAt, id]));
    }
    const failure = (await multi.exec())?.find(([error]) => error)?.[0];
    if (failure) throw failure;
  }

  /** Only for a job that cannot be parked in this line now. */
  async remove({ id, name, limitKey }: Listed): Promise<void> {
    await this.redis.zrem(this.#key(name, limitKey), id);
  }

  /** The classes that have lines, the keys of one class, or one line. */
  #key(...parts: string[]): string {
    return this.queue.toKey(['wq-parked', ...parts].join(':'));
  }
}
