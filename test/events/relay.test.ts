import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sequence } from '../helpers/crowd.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { withJobs } from '../helpers/jobs.ts';
import { startRedis } from '../helpers/redis-server.ts';
import { freePort, until } from '../helpers/wait.ts';
import { OFTEN } from './listening.ts';

const listener = (word: string, options = '') => `listensTo = ['submission.judged']; ${options}
  handle(event: { username: string }) { note('${word}', event.username); }`;

test('a limitKey that throws and a Redis that is down hold up no other event, and lose none', async () => {
  const port = await freePort();
  const picky = `concurrency = 1; limitKey = ({ username }: { username: string }) => {
    if (username === 'an') throw new Error('not an');
    return username;
  };`;
  const { site, daemon, notes, write, flags } = await withJobs(
    'sqlite',
    {
      PickyJob: listener('picky', picky),
      RedisJob: listener('redis', "connection = 'redis';"),
      FileJob: listener('file', "connection = 'file';"),
    },
    { timings: OFTEN, env: { REDIS_URL: `redis://127.0.0.1:${port}` } },
  );
  for (const user of ['an', 'binh']) await site.submit({ user });
  await until('the others have run', () => notes().length === 3);
  expect(notes().sort()).toEqual(['file an', 'file binh', 'picky binh']);
  await daemon.logs(/1 event waits for PickyJob, since its unique or limitKey fails: not an/);
  await daemon.logs(/The events of RedisJob wait, since it cannot be dispatched/);

  const redis = await startRedis(folderWith(), { port });
  onTestFinished(redis.kill);
  await until('those on Redis have run', () => notes().length === 5);
  await daemon.stop();
  write('PickyJob', listener('picky'));
  await InProcessDaemon.start(site, { flags, timings: OFTEN, env: { REDIS_URL: redis.url } });
  await until('the last has run', () => notes().length === 6);
  expect(notes().slice(3).sort()).toEqual(['picky an', 'redis an', 'redis binh']);
});

test('two daemons dispatch a backlog once and in order', async () => {
  const { site, daemon, flags } = await withJobs(
    'mariadb',
    { HearJob: listener('', 'delay = 3600;') },
    { timings: OFTEN },
  );
  await daemon.logs(/HearJob now listens/);
  await InProcessDaemon.start(site, { flags, state: folderWith(), timings: OFTEN });
  await site.run(
    `INSERT INTO wq_outbox (listener_id, assignment_id, problem_id, username, submission_id)
    SELECT 1, 1, 1, 'an', seq FROM ${sequence(0, 800)}`,
  );
  await until('all are jobs', async () => (await site.count('wq_outbox')) === 0);
  const jobs = await site.column("SELECT args FROM wq_jobs WHERE name = 'HearJob' ORDER BY id");
  expect(jobs.map((args) => JSON.parse(args)[0].submission)).toEqual([...Array(800).keys()]);
});

test('events wait in order through daemons with no jobs, a broken file or none, until listensTo is taken out', async () => {
  const code = listener('heard', 'inOrder = true;');
  const { site, daemon, notes, write, flags, folder } = await withJobs(
    'mariadb',
    { HearJob: code },
    { timings: OFTEN },
  );
  await daemon.logs(/HearJob now listens to submission.judged/);
  await daemon.stop();
  const judge = async (user: string) => {
    await site.submit({ user });
    await site.drained();
  };
  await InProcessDaemon.start(site, { state: folderWith(), timings: OFTEN });
  await judge('no-jobs');
  write('HearJob', 'broken(');
  const second = await InProcessDaemon.start(site, { flags, timings: OFTEN });
  await second.logs(/HearJob.ts does not load/);
  await judge('broken');
  rmSync(join(folder, 'HearJob.ts'));
  await judge('gone');
  await site.run('UPDATE wq_listeners SET missing_minutes = 100');
  write('HearJob', code);
  await until('all have run', () => notes().length === 3);
  expect(notes()).toEqual(['heard no-jobs', 'heard broken', 'heard gone']);
  expect(await site.count('wq_listeners WHERE missing_minutes < 100')).toBe(1);

  await second.stop();
  await judge('unheard');
  write('HearJob', 'handle() {}');
  await (await InProcessDaemon.start(site, { flags, timings: OFTEN })).logs(/HearJob no longer listens/);
  expect([await site.count('wq_listeners'), await site.count('wq_outbox')]).toEqual([0, 0]);
});
