import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { applyChanges, changesBetween } from '../../src/control/changes.ts';
import { Refused } from '../../src/control/client.ts';
import { parseFrame } from '../../src/control/connection.ts';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith, ROOT, writeFile } from '../helpers/files.ts';
import { cleanEnv } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';

test('bad frames, bodies and origins get a clear error or a close, and judging goes on', async () => {
  const { site, url, key, call, socket } = await controlled('sqlite', { limit: 1 });
  const anonymous = await socket(null);
  const { ask, send, closed } = await socket();
  expect(await ask('{')).toEqual({ id: null, status: 400, body: { error: 'The frame is not valid JSON' } });
  expect(await ask({ id: 1, method: 'GET', path: '/queue', extra: 1 })).toEqual({
    id: 1,
    status: 400,
    body: { error: 'Unknown field "extra"' },
  });
  expect(
    (await ask(`{"id":2,"method":"POST","path":"/queue/empty","body":${'['.repeat(200_000)}${']'.repeat(200_000)}}`))
      .status,
  ).toBe(400);
  send('x'.repeat(2 ** 20 + 1));
  expect(await closed).toBe(1009);

  const babbler = await socket();
  for (let count = 0; count < 20; count++) babbler.send('?');
  expect(await babbler.closed).toBe(1008);

  const greedy = await socket();
  for (let id = 0; id < 16; id++) await greedy.ask({ id, subscribe: '/auth/user' });
  expect((await greedy.ask({ id: 16, subscribe: '/auth/user' })).status).toBe(429);

  await expect(socket(key, { Origin: 'http://elsewhere.example.test' })).rejects.toThrow('403');
  const post = async (body: string, headers = {}) =>
    (await fetch(`${url}/auth/login`, { method: 'POST', body, headers })).status;
  expect([
    await post('{'),
    await post('x'.repeat(2 ** 20 + 1)),
    await post('{}', { Origin: 'null' }),
    await post('{}', { Origin: url }),
  ]).toEqual([400, 413, 403, 400]);
  expect((await call('POST /queue/empty?type=rejudge')).status).toBe(400);

  expect((await anonymous.ask({ id: 1, subscribe: '/queue' })).status).toBe(401);
  expect(await anonymous.closed).toBe(4401);
  await site.submit();
  await site.drained();
});

test('a client that never reads is cut off', async () => {
  const { site, socket } = await controlled('sqlite');
  await site.submit({ source: 'x'.repeat(250_000) });
  const { ws, send, closed } = await socket();
  ws.pause();
  const asking = setInterval(() => send({ id: 1, method: 'GET', path: '/submissions/1' }), 5);
  expect(await closed.finally(() => clearInterval(asking))).toBe(1006);
});

test('beyond loopback needs TLS or the explicit flag; over TLS all works', async () => {
  const refused = new Daemon(await Site.create('sqlite'), { flags: ['--host', '0.0.0.0'] });
  await refused.logs(/could read passwords; give --tls-cert/);
  const folder = folderWith();
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const secure = await controlled('sqlite', { flags: ['--tls-cert', cert, '--tls-key', key], asProcess: true });
  const status = (env: object) =>
    secure.wecode(`status --url wss://127.0.0.1:${secure.daemon.port}`, { env: { WECODE_TOKEN: secure.key, ...env } });
  expect(await status({ NODE_EXTRA_CA_CERTS: cert })).toMatchObject({ code: 0 });
  expect(await status({})).toMatchObject({ code: 1, stderr: expect.stringContaining('certificate') });
});

test('a state folder too deep for a socket path still works', async () => {
  const state = join(folderWith(), 'deep'.repeat(30));
  expect(await (await controlled('mariadb', { state })).wecode(['status', '--state', state])).toMatchObject({
    code: 0,
  });
});

test('the examples of HTTP and WebSocket in docs/api.md run', async () => {
  const { site, url } = await controlled('sqlite');
  await site.submit();
  const [protocol = ''] = readFileSync(join(ROOT, 'docs/api.md'), 'utf8').split('## The typed client');
  const page = protocol.replaceAll('127.0.0.1:7420', url.slice(7));
  const example = (language: string) =>
    [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code).join('\n');
  const env = { ...cleanEnv, USERNAME: 'admin', PASSWORD, WECODE_STATE: site.state };
  const { stdout: printed } = await promisify(execFile)('bash', ['-ec', example('sh')], { env });
  expect(printed).toMatch(/"username":"student1".*Paused.*"paused":true/s);
  const script = join(folderWith(), 'example.mjs');
  writeFile(script, example('js').replace("'ws'", JSON.stringify(join(ROOT, 'node_modules/ws/wrapper.mjs'))));
  const watcher = spawn(process.execPath, [script], { env });
  onTestFinished(() => void watcher.kill());
  expect(`${await once(watcher.stdout, 'data')}`).toBe('1 in the queue\n');
  const changed = once(watcher.stdout, 'data');
  await site.submit();
  expect(`${await changed}`).toBe('2 in the queue\n');
});

test('any text is a frame or a refusal', () => {
  const frame = fc.dictionary(
    fc.constantFrom('id', 'method', 'path', 'body', 'token', 'subscribe', 'unsubscribe', '__proto__'),
    fc.oneof(fc.jsonValue(), fc.constant('/queue')),
  );
  fc.assert(
    fc.property(
      fc.oneof(
        fc.string(),
        fc.json(),
        frame.map((value) => JSON.stringify(value)),
      ),
      (text) => void expect(parseFrame(text)).toHaveProperty('id'),
    ),
    { seed: 8, numRuns: 1000 },
  );
});

test('applying the changes between two bodies gives the second', () => {
  const body = fc.record({
    total: fc.nat(2),
    items: fc.uniqueArray(fc.record({ key: fc.constantFrom('a', 'b', 'c', 'd'), n: fc.nat(1) }), {
      selector: ({ key }) => key,
    }),
  });
  fc.assert(
    fc.property(
      body,
      body,
      (before, after) => void expect(applyChanges(before, changesBetween(before, after) ?? {})).toEqual(after),
    ),
    { seed: 9, numRuns: 500 },
  );
});

test('a client of a daemon that is still starting is told to wait and try again', () => {
  const error = 'The daemon is starting';
  expect(new Refused(503, { status: 'starting', error }).message).toBe(`${error}; wait a moment and try again`);
  expect(new Refused(503, { status: 'unavailable', reason: 'No worker starts' }).message).toBe('No worker starts');
});
