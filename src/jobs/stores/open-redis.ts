import { once } from 'node:events';
import { Redis } from 'ioredis';
import { messageOf, UserError } from '../../support/errors.ts';
import { ANSWER_WITHIN_MS } from './redis-data.ts';
import { RedisStore } from './redis-store.ts';
import type { JobStore } from './store.ts';

export async function openRedisStore(url: string, queue: string, schedules: string): Promise<JobStore> {
  // With no offline queue a command fails while Redis is away. Queued, it would be sent after its caller had given up.
  const redis = new Redis(url, {
    maxRetriesPerRequest: null,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    commandTimeout: ANSWER_WITHIN_MS,
    // commandTimeout fails only the command; socketTimeout also replaces a connection that has gone silent.
    socketTimeout: ANSWER_WITHIN_MS,
    retryStrategy: () => 500,
  });
  redis.on('error', () => {});
  await once(redis, 'ready', { signal: AbortSignal.timeout(ANSWER_WITHIN_MS) }).catch((error: unknown) => {
    redis.disconnect();
    throw new UserError(
      `Cannot reach Redis at ${new URL(url).host}: ${messageOf(error)}; start it, or correct the connection's url`,
    );
  });
  return new RedisStore(redis, queue, schedules);
}
