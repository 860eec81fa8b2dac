import type { Redis } from 'ioredis';
import { groupBy } from '../../support/group-by.ts';

// A parked job is delayed for 25 years, and listed in a sorted set for its class and key. It is listed before it is parked,
// and only a script that sees it to be neither parked nor held takes it off the list. So no crash leaves one unlisted.

export const PARKED_FOR_MS = 25 * 365 * 86_400_000;
/** Longer than any real delay. */
const PARKED_BEYOND_MS = 15 * 365 * 86_400_000;
/** While this key lives, a listed job that does not exist may be on its way. */
const ADDING_MS = 60_000;

/** BullMQ scores a delayed job with its time times 4096. */
const FIRST_PARKED = `
local list, keys, names, delayed, adding = KEYS[1], KEYS[2], KEYS[3], KEYS[4], KEYS[5]
local prefix, name, key, most, beyond = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5]) * 4096
local found, at, looked = {}, 0, 0
while #found < most and looked < most + 20000 do
  local id = redis.call('ZRANGE', list, at, at)[1]
  if not id then break end
  looked = looked + 1
  if tonumber(redis.call('ZSCORE', delayed, id) or 0) > beyond then
    found[#found + 1] = id
    at = at + 1
  elseif redis.call('EXISTS', prefix .. id .. ':lock') == 1 or (redis.call('EXISTS', adding) == 1 and redis.call('EXISTS', prefix .. id) == 0) then
    at = at + 1
  else
    redis.call('ZREM', list, id)
  end
end
if redis.call('EXISTS', list) == 0 then redis.call('ZREM', keys, key) end
if redis.call('EXISTS', keys) == 0 then redis.call('SREM', names, name) end
return found`;

interface Parked {
  id: string;
  name: string;
  limitKey?: string;
  /** Lower goes first. */
  place: number;
  createdAt: number;
}

export const isParkedDelay = (delayMs: number): boolean => delayMs > PARKED_BEYOND_MS;

export class RedisParking {
  constructor(
    private readonly redis: Redis,
    private readonly toKey: (name: string) => string,
  ) {}

  async add(jobs: Parked[], { areNew }: { areNew: boolean }): Promise<void> {
    if (jobs.length === 0) return;
    const multi = this.redis.multi();
    if (areNew) multi.set(this.toKey('wq-adding'), 1, 'PX', ADDING_MS);
    for (const [, own] of groupBy(jobs, ({ name, limitKey = '' }) => `${name} ${limitKey}`)) {
      const { name, limitKey = '' } = own[0] as Parked;
      multi.sadd(this.toKey('wq-parked'), name).zadd(this.toKey(`wq-parked:${name}`), 0, limitKey);
      // Exact in a double, for priorities of ±1000 and times up to the year 2096.
      multi.zadd(
        this.toKey(`wq-parked:${name}:${limitKey}`),
        ...own.flatMap(({ id, place, createdAt }) => [place * 4e12 + createdAt, id]),
      );
    }
    const failure = (await multi.exec())?.find(([error]) => error)?.[0];
    if (failure) throw failure;
  }

  names(): Promise<string[]> {
    return this.redis.smembers(this.toKey('wq-parked'));
  }

  keys(name: string, from: string, most: number): Promise<string[]> {
    return this.redis.zrangebylex(this.toKey(`wq-parked:${name}`), `[${from}`, '+', 'LIMIT', 0, most);
  }

  ids(name: string, key: string, most: number): Promise<string[]> {
    const keys = [`wq-parked:${name}:${key}`, `wq-parked:${name}`, 'wq-parked', 'delayed', 'wq-adding'].map(this.toKey);
    return this.redis.eval(
      FIRST_PARKED,
      keys.length,
      ...keys,
      this.toKey(''),
      name,
      key,
      most,
      Date.now() + PARKED_BEYOND_MS,
    ) as Promise<string[]>;
  }
}
