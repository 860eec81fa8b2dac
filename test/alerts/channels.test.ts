import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { AskedToWait, channelsOf, type Notice } from '../../src/alerts/channels.ts';
import { postJson } from '../../src/alerts/post.ts';
import { proxyFor } from '../../src/alerts/proxy.ts';
import { controlled } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { runNode } from '../helpers/processes.ts';
import { freePort } from '../helpers/wait.ts';

const NOTICE: Notice = { state: 'firing', key: 'disk', message: 'Full', since: 0 };
const SENDER = { site: 'S', mailFrom: 'judge@example.test' };
const LOGIN = 'ann:s3cret%40%2F';
const BASIC = `Basic ${btoa('ann:s3cret@/')}`;

/** With only the given variables, so that those of the developer count for nothing. */
const post = (alertUrl: string, env = {}) => channelsOf({ alertUrl }, env)[0].send(NOTICE, SENDER);

async function listen(server: Server) {
  const sockets: Socket[] = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A webhook, or a proxy that answers plain requests itself. */
async function recorder(status = 204, headers: OutgoingHttpHeaders = {}, server: Server = createServer()) {
  const requests: (Pick<IncomingMessage, 'url' | 'headers'> & { at: number })[] = [];
  server.on('request', (request, response) => {
    requests.push({ url: request.url, headers: request.headers, at: performance.now() });
    response.writeHead(status, headers).end('ok');
  });
  return { server, requests, host: await listen(server) };
}

test.each([
  ['https://chat.a.test', {}, undefined],
  ['https://chat.a.test', { HTTPS_PROXY: 'http://p:1' }, 'p:1'],
  ['https://chat.a.test', { https_proxy: 'p:2', HTTPS_PROXY: 'http://p:1' }, 'p:2'],
  ['https://chat.a.test', { https_proxy: '', HTTPS_PROXY: 'http://p:1' }, 'p:1'],
  ['https://chat.a.test', { HTTP_PROXY: 'p:1' }, undefined],
  ['http://chat.a.test', { HTTPS_PROXY: 'p:1' }, undefined],
  ['http://chat.a.test', { HTTP_PROXY: 'p:1' }, 'p:1'],
  ['http://chat.a.test', { http_proxy: `${LOGIN}@p:1/` }, 'p:1'],
  ['http://[::1]:8', { http_proxy: 'p:1', no_proxy: '::1' }, undefined],
  ...['*', 'a.test', '.a.test', '*.a.test', 'x, CHAT.a.test', 'chat.a.test:443'].map(
    (NO_PROXY) => ['https://chat.a.test', { HTTPS_PROXY: 'p:1', NO_PROXY }, undefined] as const,
  ),
  ...['', ',', 'hat.a.test', 'chat.a', 'chat.a.test:80'].map(
    (no_proxy) => ['https://chat.a.test', { HTTPS_PROXY: 'p:1', no_proxy }, 'p:1'] as const,
  ),
])('%s with %j has the proxy %s', (target, env, proxy) => {
  expect(proxyFor(new URL(target), env)?.url.host).toBe(proxy);
});

test.each(['socks5://ann:s3cret@p:1', 'http://ann:s3cret#@p:1', 'http://ann:123/s3cret@p:1', 'ann s3cret'])(
  'the proxy %s is refused without being quoted',
  (HTTPS_PROXY) => {
    expect(() => proxyFor(new URL('https://a.test'), { HTTPS_PROXY })).toThrow(/^HTTPS_PROXY must look(?!.*s3cret)/);
  },
);

test('plain HTTP goes to the proxy with both logins, unless its host is exempt', async () => {
  const [hook, proxy] = [await recorder(), await recorder()];
  const env = { http_proxy: `http://${LOGIN}@${proxy.host}` };
  await post(`http://bob:pw@${hook.host}/a?b`, env);
  await post(`http://${hook.host}/direct`, { ...env, NO_PROXY: '127.0.0.1' });
  const headers = { host: hook.host, 'proxy-authorization': BASIC, authorization: `Basic ${btoa('bob:pw')}` };
  expect(proxy.requests).toMatchObject([{ url: `http://${hook.host}/a?b`, headers }]);
  expect(hook.requests).toMatchObject([{ url: '/direct' }]);
});

test("a daemon tunnels HTTPS through the proxy of its environment, and the webhook never sees the proxy's login", async () => {
  const folder = folderWith();
  const [key, cert] = [join(folder, 'key'), join(folder, 'cert')];
  const wish = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=hook -addext';
  execFileSync('openssl', [...wish.split(' '), 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert], {
    stdio: 'ignore',
  });
  const hook = await recorder(200, {}, createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) }));
  const proxy = await recorder();
  const tunnels: unknown[] = [];
  proxy.server.on('connect', ({ url, headers }, socket) => {
    tunnels.push([url, headers['proxy-authorization']]);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(Number(hook.host.split(':')[1]), '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const env = { WECODE_ALERT_URL: `https://${hook.host}/a`, HTTPS_PROXY: `http://${LOGIN}@${proxy.host}` };
  const { wecode, daemon } = await controlled('sqlite', {
    asProcess: true,
    env: { ...env, NODE_EXTRA_CA_CERTS: cert },
  });
  expect((await wecode('alert test')).stdout).toContain('Sent a test alert by webhook');
  expect(tunnels).toEqual([[hook.host, BASIC]]);
  expect(hook.requests.map(({ headers }) => headers['proxy-authorization'])).toEqual([undefined]);
  expect(daemon.log).not.toMatch(/s3cret|Warning/);
  await expect(post(env.WECODE_ALERT_URL, env)).rejects.toThrow(/SELF_SIGNED/);
});

const PROXY_FAULTS: [string, (socket: Socket) => void, RegExp][] = [
  ['wants a login', (socket) => socket.end('HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n'), /proxy answered 407/],
  ['forbids it', (socket) => socket.end('HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n'), /403/],
  ['hangs up', (socket) => socket.end(), /does not answer/],
  ['stays silent', () => {}, /silent for 1 s/],
];

test.each(['http', 'https'].flatMap((scheme) => PROXY_FAULTS.map((fault) => [scheme, ...fault] as const)))(
  'for %s, a proxy that %s is asked once, and named without its login',
  async (scheme, name, answer, reason) => {
    let asked = 0;
    const ask = ({ socket }: IncomingMessage) => {
      asked++;
      answer(socket);
    };
    const host = await listen(createServer(ask).on('connect', ask));
    const env = { [`${scheme}_proxy`]: `http://${LOGIN}@${host}` };
    const url = new URL(`${scheme}://127.0.0.1:${await freePort()}/s3cret`);
    const outcome = await postJson(url, {}, env, name === 'stays silent' ? 1000 : 60_000).then(JSON.stringify, String);
    expect(outcome).toMatch(reason);
    expect(outcome).toContain(`through the proxy ${host} (${scheme}_proxy)`);
    expect(outcome).not.toMatch(/ann|s3cret/);
    expect(asked).toBeLessThanOrEqual(1);
  },
);

test("the tests' own proxy variables reach no process that a test starts", async () => {
  const helper = join(import.meta.dirname, '../helpers/processes.ts');
  const script = `import { cleanEnv } from ${JSON.stringify(helper)}; console.log(Object.keys(cleanEnv).join(' '))`;
  const env = { HTTPS_PROXY: 'x', http_proxy: 'x', KEPT: 'x' };
  const { stdout } = await runNode(['--import=tsx', '--input-type=module', '-e', script], { env });
  expect(stdout.match(/\w+_proxy|KEPT/gi)).toEqual(['KEPT']);
});

test.each([
  [429, '30', 30_000],
  [503, '86400', 15 * 60_000],
  [429, 'Fri, 01 Jan 2100 00:00:00 GMT', 15 * 60_000],
  [429, 'Thu, 01 Jan 2015 00:00:00 GMT', undefined],
  [429, 'soon', undefined],
  [429, '-5', undefined],
  [302, '', undefined],
])('%i with Retry-After "%s" is a failure, and asks for a pause of %s ms', async (status, header, waitMs) => {
  const { host } = await recorder(status, { 'Retry-After': header, Location: '/' });
  const error = await post(`http://${host}`).catch((error) => error);
  expect(error.message).toContain(`answered ${status}`);
  expect(error instanceof AskedToWait ? error.waitMs : undefined).toBe(waitMs);
});

test('a webhook gets at most one message a second', async () => {
  const { host, requests } = await recorder();
  await Promise.all([1, 2, 3].map(() => post(`http://${host}`)));
  expect(requests).toHaveLength(3);
  // A timer may fire a few milliseconds early.
  for (const at of [1, 2]) expect(requests[at].at - requests[at - 1].at).toBeGreaterThan(990);
});

test('a mail that one recipient refuses is a failure that names them, and can go to them alone', async () => {
  const mails: string[][] = [];
  let isRefusing = true;
  const smtp = new SMTPServer({
    authOptional: true,
    hideSTARTTLS: true,
    disableReverseLookup: true,
    onRcptTo: ({ address }, _, done) =>
      done(isRefusing && address.startsWith('bob') ? new Error('Unknown') : undefined),
    async onData(stream, { envelope }, done) {
      await stream.toArray();
      mails.push(envelope.rcptTo.map(({ address }) => address));
      done();
    },
  });
  onTestFinished(() => smtp.close());
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  const mail = `smtp://127.0.0.1:${smtp.server.address().port}`;
  const [ann, bob] = ['ann@example.test', 'bob@example.test'];
  const [channel] = channelsOf({ mail, alertMail: `${ann}, ${bob}` }, {});
  await expect(channel.send(NOTICE, SENDER)).rejects.toMatchObject({
    message: expect.stringContaining(`refused ${bob}, and took it only for ${ann}`),
    refused: [bob],
  });
  await expect(channel.send(NOTICE, SENDER, [bob])).rejects.toThrow(`refused ${bob}`);
  isRefusing = false;
  await channel.send(NOTICE, SENDER, [bob]);
  expect(mails).toEqual([[ann], [bob]]);
});
