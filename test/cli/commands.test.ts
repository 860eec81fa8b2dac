import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { judgeNext } from '../helpers/claims.ts';
import { runWecode } from '../helpers/cli.ts';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { ONE_TEST } from '../helpers/judge.ts';
import { CLI, runNode } from '../helpers/processes.ts';

test('with no daemon it says so, and how to start one', async () => {
  expect(await runNode([CLI, 'status', '--state', folderWith()])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^wecode: No daemon is running.*systemctl start/),
  });
  for (const args of [['stauts'], ['unlock', 'abc'], ['status', '--url', 'nonsense'], ['report', '--to', 'May'], []])
    expect((await runWecode(args)).code).toBe(2);
  expect((await runNode([CLI, '--get-yargs-completions', 'wecode', ''], { env: { SHELL: 'bash' } })).stdout).toContain(
    'rejudge',
  );
});

test('login keeps a private token, which logout ends', async () => {
  const { url, home, wecode } = await controlled('sqlite');
  expect(await wecode(`queue --url ${url}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('wecode login'),
  });
  expect((await wecode(`login student --url ${url}`, { input: `\ufeff${PASSWORD}\r\n` })).stdout).toBe(
    'Logged in as student (student)\n',
  );
  expect(statSync(join(home, 'wecode-queue/tokens.json')).mode & 0o777).toBe(0o600);
  expect((await wecode(`queue --url ${url}`)).stderr).toContain('student (student) may not');
  await wecode('role assign student viewer');
  expect((await wecode(`queue --url ${url}`)).stdout).toBe('None.\n');
  await wecode(`logout --url ${url}`);
  expect((await wecode(`user --url ${url}`)).stderr).toContain('logged out');
});

test("a destructive command needs --yes, and users' text cannot drive the terminal or a spreadsheet", async () => {
  const { site, wecode } = await controlled('sqlite');
  await site.user('student1', { display_name: '=cmd|"x"\x1b]0;title\x07' });
  await site.submitMany(3, { source: '\x1b[2Jcode' });
  await judgeNext(site);
  expect(await wecode('empty')).toMatchObject({ code: 2, stderr: expect.stringContaining('Remove 2 waiting items') });
  expect(JSON.parse((await wecode('empty --yes --json')).stdout).count).toBe(2);
  expect((await wecode('restore')).stdout).toBe('Put 2 items back in the queue\n');
  for (const command of ['scoreboard 1', 'show 2 --source', 'history', 'audit', 'queue', 'user list', 'workers']) {
    expect(await wecode(command)).toMatchObject({ code: 0, stdout: expect.not.stringMatching(/[^\n\P{Cc}]/u) });
  }
  expect((await wecode('scoreboard 1 --format csv')).stdout).toContain(`1,student1,"'=cmd|""x"" ]0;title "`);
  expect((await wecode('scoreboard 1 --format html')).stdout).toContain('=cmd|&quot;x&quot;');
});

test('a site without the web app: add a problem, an assignment and a user, and submit', async () => {
  const { site, url, wecode } = await controlled('sqlite', { limit: 1 });
  const big = Buffer.alloc(1_500_000, 'abc');
  const folder = folderWith({ ...ONE_TEST, 'in/input2.txt': big, 'out/output2.txt': '', 'answer.C': '7500|\n' });
  expect((await wecode(['problem', 'add', folder, '--name', 'Tổng'])).stdout).toBe('Added problem 2, Tổng\n');
  expect(readFileSync(join(site.data, 'problems/2/in/input2.txt')).equals(big)).toBe(true);
  expect((await wecode('assignment add Lab 2:40 --end 01/02/2030')).code).toBe(2);
  expect((await wecode('assignment add Lab 2:40')).stdout).toBe('Added assignment 2, Lab\n');
  await wecode('user add pupil --email pupil@example.test', { input: 'long enough\n' });
  await wecode(`login pupil --url ${url}`, { input: 'long enough' });
  expect((await wecode(['submit', '2', '2', join(folder, 'answer.C'), '--url', url])).stdout).toContain(
    'Score 75%, final',
  );
  expect(
    (await wecode(['submit', '2', '2', join(folder, 'answer.C'), '--url', url, '--user', 'admin'])).stderr,
  ).toContain('may not submit for another');
  expect((await wecode('scoreboard 2')).stdout).toMatch(/pupil +30 /);
});

test('a frozen daemon, or another service at its address, gets a message and not a hang', async () => {
  const { daemon, wecode } = await controlled('sqlite', { asProcess: true });
  daemon.signalGroup('SIGSTOP');
  expect(await wecode('status')).toMatchObject({ code: 1, stderr: expect.stringContaining('Cannot reach the daemon') });

  // Its greeting arrives in one packet with the handshake.
  const other = new WebSocketServer({ host: '127.0.0.1', port: 0 })
    .on('headers', (_, request) => request.socket.cork())
    .on('connection', (socket, request) => {
      socket.send('hello');
      request.socket.uncork();
    });
  onTestFinished(() => other.close());
  await once(other, 'listening');
  const { port } = other.address() as { port: number };
  expect(await wecode(`status --url ws://127.0.0.1:${port}`)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^wecode: .*\n$/),
  });
});

test.concurrent.for([
  ['answers only pings', () => undefined],
  ['echoes', (text: string) => text],
  ['answers in its own JSON', (text: string) => JSON.stringify({ id: JSON.parse(text).id, status: 'ok' })],
] as const)(
  'a foreign WebSocket that %s gets no token, and the command ends',
  async ([, answer], { expect, onTestFinished }) => {
    const heard: string[] = [];
    const other = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (socket) =>
      socket.on('message', (data) => {
        heard.push(`${data}`);
        const text = answer(`${data}`);
        if (text) socket.send(text);
      }),
    );
    onTestFinished(() => other.close());
    await once(other, 'listening');
    const url = `ws://127.0.0.1:${(other.address() as { port: number }).port}`;
    expect(await runNode([CLI, 'status', '--url', url], { env: { WECODE_TOKEN: 'secret' } })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not a wecode-daemon'),
    });
    expect(heard.join()).not.toContain('secret');
  },
);
