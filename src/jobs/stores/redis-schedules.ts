import type { Redis } from 'ioredis';
import type { NewJob } from '../dispatching/new-job.ts';
import type { RedisAdder } from './redis-add.ts';
import type { ScheduleState, Schedules } from './store.ts';

const MOVE_SCHEDULE_ON = `if redis.call('HGET', KEYS[1], 'doneUntil') ~= ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], unpack(ARGV, 2)) return 1`;

/** The state of each schedule, in a hash whose key begins with `prefix`. */
export class RedisSchedules implements Schedules {
  constructor(
    private readonly redis: Redis,
    private readonly prefix: string,
    private readonly adder: RedisAdder,
  ) {}

  async read(name: string, first: Pick<ScheduleState, 'timing' | 'doneUntil'>): Promise<ScheduleState> {
    const key = `${this.prefix}:${name}`;
    const { timing = '', doneUntil, lastRunAt, paused } = await this.redis.hgetall(key);
    if (doneUntil)
      return {
        timing,
        doneUntil: Number(doneUntil),
        lastRunAt: lastRunAt ? Number(lastRunAt) : null,
        paused: paused === 'true',
      };
    await this.redis.multi().hsetnx(key, 'timing', first.timing).hsetnx(key, 'doneUntil', first.doneUntil).exec();
    return this.read(name, first);
  }

  async update(name: string, changes: Partial<ScheduleState>): Promise<void> {
    await this.redis.hset(`${this.prefix}:${name}`, changes);
  }

  async fire(job: NewJob, doneUntil: number, now: number): ReturnType<Schedules['fire']> {
    const key = `${this.prefix}:${job.name}`;
    const [stored, paused] = await this.redis.hmget(key, 'doneUntil', 'paused');
    if (Number(stored) !== doneUntil || paused === 'true') return 'taken';
    // Every daemon gives this occurrence the same id, so a crash or a race between the two steps adds it only once.
    const id = `s${job.name}-${doneUntil}`;
    const [added] = await this.adder.add([{ ...job, id }]);
    const isQueued = added?.id === id;
    const hasMoved = await this.redis.eval(
      MOVE_SCHEDULE_ON,
      1,
      key,
      doneUntil,
      'doneUntil',
      now,
      ...(isQueued ? ['lastRunAt', now] : []),
    );
    if (!hasMoved) return 'taken';
    return isQueued ? 'queued' : 'overlaps';
  }
}
