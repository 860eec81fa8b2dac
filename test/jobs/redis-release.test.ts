import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { FIXTURES, folderWith } from '../helpers/files.ts';
import { withJobs } from '../helpers/jobs.ts';
import { startRedis } from '../helpers/redis-server.ts';
import { until } from '../helpers/wait.ts';

test('the chains, batches, limits and failures that release 0.2.0 left in Redis go on', async () => {
  const server = await startRedis(folderWith());
  const redis = new Redis(server.url);
  onTestFinished(server.kill);
  const commands = readFileSync(join(FIXTURES, 'releases/0.2.0/redis.jsonl'), 'utf8').trim().split('\n');
  await redis.pipeline(commands.map((line) => JSON.parse(line))).exec();
  redis.disconnect();

  const jobs = {
    Free: `async handle(word: string) {
      note(word, ...(word === 'closing' ? await currentJob().members() : []).map(({ args, state }) => args + ' ' + state));
    }`,
    Limited: 'inOrder = true; handle(word: string) { note(word); }',
  };
  const env = { QUEUE_CONNECTION: 'redis', REDIS_URL: server.url };
  const { notes, wecode } = await withJobs('sqlite', jobs, { env });
  await until('all that waited have run', () => notes().length === 8);
  const of = (start: string) => notes().filter((line) => line.startsWith(start));
  expect(['forced', 'chain', 'limited', 'member', 'closing'].map(of)).toEqual([
    ['forced'],
    ['chain 2', 'chain 3'],
    ['limited 1', 'limited 2', 'limited 3'],
    ['member 3'],
    ['closing member 1 done member 2 failed member 3 done'],
  ]);
  await wecode('job retry-failed');
  await expect.poll(() => notes().slice(8).sort()).toEqual(['member 2', 'unique']);
});
