import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { dispatchFromProgram, jobsFolder, project, withJobs } from '../helpers/jobs.ts';
import { CLI, cleanEnv, runNode } from '../helpers/processes.ts';
import { startRedis } from '../helpers/redis-server.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

test('any process can dispatch while the daemon is down, and then exits by itself', async () => {
  const { site, daemon, flags, notes, wecode } = await withJobs('mariadb', {
    SayJob: 'handle(...words: unknown[]) { note(JSON.stringify(words)); }',
  });
  await daemon.stop();
  const cwd = project({
    'app.js': `import { Job, dispatch, dispatchChain } from 'wecode-queue';
      class SayJob extends Job { handle() {} }
      class Gone extends Job { handle() {} }
      class Far extends Job { connection = 'file'; handle() {} }
      await dispatch([SayJob.with({ a: [1] }), Gone]);
      await dispatchChain([SayJob.with('never'), Far]).catch((error) => console.log(error.message));`,
  });
  expect(await runNode(['app.js'], { cwd, env: { WECODE_STATE: site.state } })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('must share a connection'),
  });
  expect((await wecode(['dispatch', 'Say', '1e3', '"two"', '{"x":null}'])).stdout).toBe(
    'Queued SayJob as job 3 on database\n',
  );
  expect((await wecode('dispatch Say two')).code).toBe(2);
  await InProcessDaemon.start(site, { flags });
  await expect.poll(() => notes().sort()).toEqual(['[1000,"two",{"x":null}]', '[{"a":[1]}]']);
  expect((await wecode('job show 2')).stdout).toContain('There is no job named Gone');
  expect((await wecode('job empty --yes')).stdout).toBe('Deleted 1 job\n');
});

test('g:job, config:publish, dispatch and queue:work, from nothing', async () => {
  const cwd = folderWith();
  const env = { WECODE_STATE: join(cwd, 'state') };
  const wecode = (line: string) => runNode([CLI, ...line.split(' ')], { cwd, env });
  expect((await wecode('g:job send-email')).stdout).toBe('Wrote jobs/SendEmailJob.ts\n');
  expect([(await wecode('g:job SendEmailJob')).code, (await wecode('g:job ../x')).code]).toEqual([1, 2]);
  await wecode('config:publish queue');
  expect((await wecode('dispatch SendEmail')).stdout).toContain('Queued SendEmailJob');
  const worker = spawn(process.execPath, [CLI, 'queue:work', '--config', 'wecode.config.mjs'], {
    cwd,
    env: { ...cleanEnv, ...env },
  });
  onTestFinished(() => void worker.kill('SIGKILL'));
  expect(`${await once(worker.stdout, 'data')}`).toBe('SendEmailJob ran\n');
  worker.kill('SIGINT');
  expect([await once(worker, 'exit'), existsSync(join(cwd, 'wecode.config.mjs'))]).toEqual([[0, null], true]);
});

test('a Redis that is down raises an alert, leaves other connections alone, and is waited for', async () => {
  const folder = folderWith();
  let redis = await startRedis(folder, { durable: true });
  onTestFinished(() => redis.kill());
  const jobs = {
    Far: "connection = 'redis'; async handle() { note('began'); await gate('go'); note('far'); }",
    Near: "handle() { note('near'); }",
  };
  const { dispatch, job, notes, daemon, open } = await withJobs('sqlite', jobs, { env: { REDIS_URL: redis.url } });
  const path = await dispatch('Far');
  await until('it runs', () => notes().length);
  await redis.kill();
  open('go');
  await daemon.logs(/The job connection redis fails/);
  await dispatch('Near');
  await expect.poll(notes).toContain('near');
  redis = await startRedis(folder, { port: redis.port, durable: true });
  await expect.poll(async () => (await job(path)).state).toBe('done');
});

test.each(['database', 'redis'])(
  'on %s, two daemons under repeated SIGKILLs lose no job and queue no occurrence twice',
  async (connection) => {
    const site = await Site.create('mariadb');
    const redis = await startRedis(folderWith());
    onTestFinished(() => redis.kill());
    const { folder, notes } = jobsFolder({
      Work: "tries = 1; async handle(n: number) { await sleep(n % 10 ? 0 : 300); note('work', n); }",
      Tick: "handle() {} schedule() { return this.cron('* * * * * *'); }",
    });
    const env = { QUEUE_CONNECTION: connection, REDIS_URL: redis.url };
    const states = [site.state, folderWith()];
    const start = (which: number) =>
      Daemon.start(site, { flags: ['--jobs', folder, '--workers', '0'], env, state: states[which] });
    const daemons = await Promise.all([start(0), start(1)]);
    await dispatchFromProgram(site.state, 'Work', 600);
    for (let round = 0; round < 4; round++) {
      await until('more work is done', () => notes().length > 60 * (round + 1));
      await daemons[round % 2]?.kill();
      daemons[round % 2] = await start(round % 2);
    }
    await expect.poll(() => new Set(notes()).size).toBe(600);
    // A tick that a killed daemon held makes the next ones be skipped until its lease ends, so some may be yet to come.
    const seconds = await until('three ticks are done', async () => {
      const list = ['job', 'list', '--only', 'done', '--search', 'Tick', '--limit', '1000', '--json'];
      const { items } = JSON.parse((await runNode([CLI, ...list, '--state', site.state])).stdout);
      return items.length > 2 && items.map(({ createdAt }: { createdAt: number }) => createdAt).sort();
    });
    // Each job stands for a different whole second, at or before its creation; so n of them span at least n - 1 seconds.
    expect(seconds.length).toBeLessThanOrEqual(Math.floor(seconds.at(-1) / 1000) - Math.floor(seconds[0] / 1000) + 2);
  },
);
