import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { openRedisStore } from '../../src/jobs/stores/open-redis.ts';
import { MOST_LOSSES } from '../../src/jobs/stores/store.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { folderWith } from '../helpers/files.ts';
import { startRedis } from '../helpers/redis-server.ts';
import { until } from '../helpers/wait.ts';

const JOB = { name: 'a', args: '[]', delayMs: 0, priority: 0, uniqueKey: undefined, connection: undefined };

async function redisBehindProxy() {
  const server = await startRedis(folderWith());
  const [proxy, admin] = [await new DatabaseProxy(server.port).listen(), new Redis(server.url)];
  const store = await openRedisStore(`redis://127.0.0.1:${proxy.port}`, 'jobs', 'schedules');
  onTestFinished(async () => {
    await store.close();
    admin.disconnect();
    proxy.close();
    await server.kill();
  });
  return { store, proxy, admin };
}

test('what is reported as added is stored, after Redis was full and after it lost its scripts', async () => {
  const { store, admin } = await redisBehindProxy();
  await admin.config('SET', 'maxmemory', '1');
  await expect(store.add([JOB])).rejects.toThrow('OOM');
  await admin.config('SET', 'maxmemory', '0');
  expect(await store.add([JOB])).toMatchObject([{ isNew: true }]);
  await admin.script('FLUSH');
  expect(await store.add([JOB, { ...JOB, delayMs: 3600_000 }])).toMatchObject([{ isNew: true }, { isNew: true }]);
  expect(await store.counts()).toMatchObject({ waiting: 2, delayed: 1 });
  await expect(store.add(Array(10_001).fill(JOB))).rejects.toThrow('may hold 10000');
});

test('a connection that goes silent, just as the first job is claimed, is replaced', async () => {
  const { store, proxy } = await redisBehindProxy();
  await store.add([JOB]);
  proxy.silenceOpenConnections();
  await expect(store.claims.claim(1, 'h')).rejects.toThrow('Command timed out');
  await expect.poll(() => store.claims.claim(1, 'h').catch(() => [])).toMatchObject([{ name: 'a' }]);
});

test('a job that has lost its lease keeps to its priority', async () => {
  const { store, admin } = await redisBehindProxy();
  const [lost] = await store.add([JOB]);
  await store.claims.claim(1, 'h');
  const [later, urgent] = await store.add([JOB, { ...JOB, priority: 1 }]);
  await admin.del(`bull:jobs:${lost?.id}:lock`);
  await expect
    .poll(async () => (await store.list('waiting', 0, 9)).map(({ id }) => id))
    .toEqual([urgent?.id, lost?.id, later?.id]);
});

test('a retry forgets the leases that were lost before', async () => {
  const { store, admin } = await redisBehindProxy();
  const [{ id = '' } = {}] = await store.add([JOB]);
  await store.claims.settle(await store.claims.claim(1, 'h'), { kind: 'fail', error: 'no', stack: '' });
  await admin.hset(`bull:jobs:${id}`, 'stc', MOST_LOSSES);
  await store.retry(id);
  await store.claims.claim(1, 'h');
  await admin.del(`bull:jobs:${id}:lock`);
  await until('its lease is lost', async () => (await store.find(id))?.state !== 'running');
  expect(await store.claims.claim(1, 'h')).toMatchObject([{ id }]);
});
