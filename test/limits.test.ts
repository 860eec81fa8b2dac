import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { parseDotenv } from '../src/config/dotenv.ts';
import { loadSettings } from '../src/config/settings.ts';
import { socketAddressOf } from '../src/config/socket-path.ts';
import { dispatch, Job } from '../src/index.ts';
import { nextOccurrence } from '../src/schedule/occurrences.ts';
import { controlled } from './helpers/control.ts';
import { folderWith } from './helpers/files.ts';
import { context, requestFor, sharedTester } from './helpers/judge.ts';
import { until } from './helpers/wait.ts';

const { tester, judge } = await sharedTester();

test('settings', async () => {
  const wecode = folderWith({ '.env': '#'.repeat(2 ** 20 + 1) });
  await expect(loadSettings({ wecode }, {})).rejects.toThrow('larger than 1 MiB');
  await expect(loadSettings({ config: join(wecode, '.env') }, {})).rejects.toThrow('larger than 1 MiB');
  expect(() => parseDotenv(Buffer.from(`A=${'x'.repeat(65_537)}`), '.env')).toThrow('longer than 65536');
  await expect(loadSettings({ workers: 257 }, {})).rejects.toThrow('from 0 to 256');
  await expect(loadSettings({}, { WECODE_JOB_WORKERS: '65' })).rejects.toThrow('from 0 to 64');
});

test('judgers', async () => {
  const request = requestFor('c', '', { 'judger.executable': '#!/bin/sh\necho 1', data: '' });
  truncateSync(join(request.problemFolder, 'data'), 256 * 2 ** 20);
  expect((await tester.judge(request, context())).broken).toContain('may hold 256 MiB');
  const crowded = requestFor('c', '', { 'judger.executable': '#!/bin/sh\necho 1' });
  for (let count = 0; count < 12_000; count++) writeFileSync(join(crowded.problemFolder, `${count}`), '');
  expect((await tester.judge(crowded, context())).broken).toContain('in 12000 files');
  const wordy = { 'judger.executable': '#!/bin/sh\nhead -c 1100000 /dev/zero > "$3"\necho 1' };
  expect((await judge('c', '', wordy)).broken).toContain('over 1 MiB');
});

test('jobs and schedules', async () => {
  class Any extends Job {
    handle(_value?: unknown) {}
  }
  class Endless extends Any {
    override timeout = 8 * 86_400;
  }
  const nested = Array.from({ length: 33 }).reduce((inner) => [inner], 1);
  await expect(dispatch(Any.with('x'.repeat(256 * 1024)))).rejects.toThrow('larger than 256 KiB');
  await expect(dispatch(Any.with(nested))).rejects.toThrow('more than 32 deep');
  await expect(dispatch(Array(100_001).fill(Any))).rejects.toThrow('may hold 100000');
  await expect(dispatch(Endless)).rejects.toThrow('timeout must be');
  expect(() => nextOccurrence({ cron: `${'1,'.repeat(80)}1 * * * *`, timeZone: 'UTC' }, 0)).toThrow('five fields');
});

test('requests', async () => {
  const config = folderWith({
    'c.mjs': "export default { routes: ({ router }) => void router.get('/never', () => new Promise(() => {})) }",
  });
  const { call, socket } = await controlled('sqlite', { flags: ['--config', join(config, 'c.mjs')] });
  const user = { username: 'long', email: 'long@example.test', password: 'x'.repeat(73) };
  const source = Buffer.alloc(256 * 1024 + 1).toString('base64');
  for (const [route, body, why] of [
    ['GET /queue?limit=1001', undefined, /limit.*1000/],
    [`GET /queue?search=${'x'.repeat(101)}`, undefined, /search.*100/],
    ['GET /report?from=0', undefined, /400 days/],
    ['POST /queue/remove', { items: Array(10_001).fill(1) }, /items.*10000/],
    ['POST /queue/limit', { limit: 257 }, /0 to 256/],
    ['POST /auth/register', user, /72 bytes/],
    ['POST /submissions', { assignment: 1, problem: 1, language: 'c', source }, /256 KiB/],
  ] as const) {
    expect(await call(route, body), route).toMatchObject({ status: 400, body: { error: expect.stringMatching(why) } });
  }

  const { ask, send } = await socket();
  for (let id = 1; id <= 16; id++) expect((await ask({ id, subscribe: '/roles' })).status).toBe(200);
  expect((await ask({ id: 17, subscribe: '/roles' })).status).toBe(429);
  for (let id = 100; id < 132; id++) send({ id, method: 'GET', path: '/never' });
  expect((await ask({ id: 132, method: 'GET', path: '/never' })).body.error).toBe(
    'At most 32 requests may be unanswered',
  );

  const others = [];
  for (let count = 0; count < 32; count++) others.push(await socket());
  expect(await Promise.race(others.map(({ closed }) => closed))).toBe(1013);
});

test('connections that all arrive while the daemon is busy, and stay silent', async () => {
  const { daemon, site } = await controlled('sqlite', { asProcess: true });
  daemon.signalGroup('SIGSTOP');
  const crowds = [{ host: '127.0.0.1', port: daemon.port }, { path: socketAddressOf(site.state) }].map((address) =>
    Array.from({ length: 2054 }, () => connect(address).on('error', () => {})),
  );
  onTestFinished(() => void crowds.flat().map((each) => each.destroy()));
  await until('all are connected', () => crowds.flat().every((each) => each.readyState === 'open'));
  daemon.signalGroup('SIGCONT');

  const heardBy = async (socket: Socket) => (await socket.toArray().catch(() => [])).join('').slice(0, 12);
  for (const heard of await Promise.all(crowds.map((crowd) => Promise.all(crowd.map(heardBy)))))
    expect(new Set(heard)).toEqual(new Set(['', 'HTTP/1.1 408']));
});

test('a request that is never finished, and a socket that answers no ping', async () => {
  const { daemon, url, key } = await controlled('sqlite');
  const slow = connect(daemon.port, '127.0.0.1');
  slow.write('POST /auth/login HTTP/1.1\r\nHost: judge\r\nContent-Length: 9\r\n\r\n{');
  const deaf = new WebSocket(url, { autoPong: false, headers: { Authorization: `Bearer ${key}` } });
  const [answer, [code]] = await Promise.all([slow.toArray(), once(deaf, 'close')]);
  expect([answer.join('').slice(0, 12), code]).toEqual(['HTTP/1.1 408', 1006]);
});
