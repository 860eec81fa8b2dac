import { expect, inject, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { HANDED_BACK } from '../../src/db/own-settings.ts';
import { toWecodeTime } from '../../src/db/time.ts';
import { controlled } from '../helpers/control.ts';
import type { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { CLI, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { freePort } from '../helpers/wait.ts';

type Judge = Awaited<ReturnType<typeof controlled>>;

interface Case {
  when: string;
  cause?: (judge: Judge) => Promise<unknown> | unknown;
  flags?: string;
  env?: Record<string, string>;
  asProcess?: boolean;
  state: string;
  text: RegExp;
  /** The code of --check. */
  check?: number;
}

const run = (command: string) => (judge: Judge) => judge.wecode(command);
const withWaiting = (command: string) => async (judge: Judge) => {
  await judge.wecode(command);
  await judge.site.submit();
};
const untilUnhealthy = ({ call }: Judge, text: RegExp) =>
  expect.poll(async () => (await call('GET /status')).body.unhealthy ?? '').toMatch(text);

async function longWait(judge: Judge) {
  await judge.site.submitMany(2, { gate: 'never' });
  await judge.site.run('UPDATE queue_items SET created_at = $time', { time: toWecodeTime(Date.now() - 540_000) });
  await untilUnhealthy(judge, /waiting/);
}

async function fullDisk({ site }: Judge) {
  const alerts = [{ key: 'disk', kind: 'disk', message: 'The disk of /a|b\nis full' }];
  const report = { id: 'b', hostId: 'b', hostname: 'b', pid: 1, ownSlots: 0, workers: [], alerts };
  await site.run('INSERT INTO wq_daemons VALUES ($id, $report, $until)', {
    id: 'b',
    report: JSON.stringify(report),
    until: Date.now() + 3600_000,
  });
}

async function lostFolder(judge: Judge) {
  await judge.site.set({ assignments_root: `${judge.site.root}/gone` });
  await untilUnhealthy(judge, /folder/);
}

async function handedBack({ site }: Judge) {
  await site.run("REPLACE INTO wq_settings VALUES ('paused', $value)", { value: HANDED_BACK });
  await site.submit();
}

const STATES = ['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'];

const CASES: Case[] = [
  {
    when: 'all is well',
    state: 'OK',
    text: /healthy \| waiting=0 running=0 slots=1 oldest_wait=0s alerts=0/,
    check: 0,
  },
  { when: 'students wait long', cause: longWait, state: 'WARNING', text: /2 students.*oldest_wait=5\d\ds/, check: 1 },
  { when: 'another host has an alert', cause: fullDisk, state: 'WARNING', text: /\/a\/b is full/, check: 1 },
  { when: 'paused', cause: run('pause'), state: 'WARNING', text: /paused/, check: 1 },
  { when: 'items wait for PHP', cause: handedBack, state: 'WARNING', text: /handed back/, check: 1 },
  { when: 'the limit is 0', cause: run('limit 0'), state: 'WARNING', text: /limit is 0/, check: 1 },
  { when: 'paused while items wait', cause: withWaiting('pause'), state: 'CRITICAL', text: /waiting=1/, check: 1 },
  { when: 'items wait for no slot', cause: withWaiting('limit 0'), state: 'CRITICAL', text: /limit is 0/, check: 1 },
  { when: 'the data folder is lost', cause: lostFolder, state: 'CRITICAL', text: /folder/, check: 1 },
  { when: 'no daemon runs', cause: ({ daemon }) => daemon.stop(), state: 'CRITICAL', text: /No daemon/, check: 1 },
  {
    when: 'the daemon is frozen',
    asProcess: true,
    cause: ({ daemon }) => (daemon as Daemon).signalGroup('SIGSTOP'),
    state: 'CRITICAL',
    text: /daemon/,
  },
  { when: 'the login is refused', env: { WECODE_TOKEN: 'wrong' }, state: 'UNKNOWN', text: /log/i, check: 1 },
  { when: 'a flag is unknown', flags: '--wrong', state: 'UNKNOWN', text: /wrong/, check: 2 },
  { when: 'a flag lacks its value', flags: '--url', state: 'UNKNOWN', text: /url/, check: 2 },
  { when: 'the address is none', flags: '--url x', state: 'UNKNOWN', text: /URL must/, check: 2 },
  { when: 'JSON is wanted too', flags: '--json', state: 'UNKNOWN', text: /only one/, check: 0 },
];

function expectLine({ code, stdout, stderr }: Awaited<ReturnType<Judge['wecode']>>, state: string, text: RegExp) {
  expect(stdout).toMatch(new RegExp(`^WECODE ${state} - [^|\\n]+ \\|( \\w+=[\\d.]+s?)+\\n$`));
  expect(stdout).toMatch(text);
  expect([code, stderr]).toEqual([STATES.indexOf(state), '']);
}

test.each(CASES)('$state when $when', async ({ cause, flags = '', env, asProcess, state, text, check }) => {
  const judge = await controlled('sqlite', { limit: 1, asProcess, timings: { longWaitEveryMs: 100 } });
  await cause?.(judge);
  expectLine(await judge.wecode(`status --nagios ${flags}`.trim(), { env }), state, text);
  if (check !== undefined) expect((await judge.wecode(`status --check ${flags}`.trim(), { env })).code).toBe(check);
});

test('CRITICAL when the daemon takes the login, and never gives the status', async () => {
  const port = await freePort();
  const server = new WebSocketServer({ host: '127.0.0.1', port }).on('connection', (socket) =>
    socket.on('message', (data) => {
      const { id, path } = JSON.parse(`${data}`);
      if (!path.startsWith('/status')) socket.send(JSON.stringify({ id, status: 200, body: { permissions: [] } }));
    }),
  );
  onTestFinished(() => server.close());
  const args = [CLI, 'status', '--nagios', '--url', `ws://127.0.0.1:${port}`];
  expectLine(await runNode(args, { env: { WECODE_TOKEN: 'any' } }), 'CRITICAL', /no status within 8 s/);
});

test('CRITICAL when the database goes away', async () => {
  const site = await Site.create('mariadb');
  const proxy = await new DatabaseProxy(inject('mariadbPort')).listen();
  onTestFinished(() => proxy.close());
  site.writeEnv({ DB_PORT: proxy.port });
  const { wecode } = await controlled(site, { limit: 1, asProcess: true });
  proxy.close();
  expectLine(await wecode('status --nagios'), 'CRITICAL', /database|no status/i);
});
