import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { folderWith, writeFile } from '../helpers/files.ts';
import { dispatchFromProgram, withJobs } from '../helpers/jobs.ts';
import { startRedis } from '../helpers/redis-server.ts';

const SAYS = { Says: "handle() { note('ran'); }" };

async function ownRedis() {
  const redis = await startRedis(folderWith());
  onTestFinished(() => redis.kill());
  return redis;
}

test("a dispatcher reaches the daemon's Redis, whether it names the state folder, the site or the config file", async () => {
  const env = { QUEUE_CONNECTION: 'redis', REDIS_URL: (await ownRedis()).url };
  const { site, notes, configFile, folder, wecode } = await withJobs('mariadb', SAYS, { env });
  for (const options of [{}, { wecode: site.root }, { wecode: site.root, config: configFile }])
    await dispatchFromProgram(site.state, 'Says', 1, options);
  expect((await wecode(['dispatch', 'Says', '--jobs', folder])).stdout).toContain('on redis');
  await expect.poll(() => notes().length).toBe(4);
});

test('an edited config file counts for dispatchers once the daemon has reloaded it, and not before', async () => {
  const { site, notes, configFile, daemon, call } = await withJobs('sqlite', SAYS, { asProcess: true });
  writeFile(configFile, "export default { queue: { default: 'file' } }");
  await dispatchFromProgram(site.state, 'Says');
  await expect.poll(() => notes().length).toBe(1);
  daemon.process.kill('SIGHUP');
  await daemon.logs(/Reloaded/);
  await dispatchFromProgram(site.state, 'Says');
  await expect
    .poll(async () => (await call('GET /jobs?state=done')).body.items)
    .toMatchObject([{ connection: 'file' }]);
});

test("0.1.0's note of its start still leads to its database, and does not guess its Redis", async () => {
  const { site, notes, configFile } = await withJobs('mariadb', SAYS);
  const path = join(site.state, 'private/started-with.json');
  writeFile(path, JSON.stringify({ wecode: site.root, config: configFile }));
  await dispatchFromProgram(site.state, 'Says');
  await expect.poll(notes).toEqual(['ran']);
  writeFile(path, JSON.stringify({ wecode: site.root, queueConnection: 'redis' }));
  await expect(dispatchFromProgram(site.state, 'Says')).rejects.toThrow('restart the daemon, or set REDIS_URL');
});

test('a damaged note fails the dispatch, which would otherwise go to a new SQLite file', async () => {
  const state = folderWith({ 'private/started-with.json': '{"wecode":' });
  await expect(dispatchFromProgram(state, 'Says')).rejects.toThrow(/started-with\.json.*restart the daemon/);
});
