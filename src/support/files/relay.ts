import { type ChildProcess, fork } from 'node:child_process';
import { parentPort, workerData } from 'node:worker_threads';
import { hasRunnableThread } from '../processes.ts';
import type { Answer, Call, RelayData } from './messages.ts';

// Time is counted in ticks, so that a host that was frozen for a while does not take that for a stall.
const TICK_MS = 100;
/** With no answer to any call. Shorter than a lease, and than the database lets a transaction be idle. */
const SILENT_TICKS = 30;
/** For one call, while others are answered. */
const SLOWEST_TICKS = 300;
/** A file server that is stuck in the kernel may outlive SIGKILL until the stall ends. */
const MOST_SERVERS = 8;

const { port, isAnswered, env } = workerData as RelayData;
const pending = new Map<number, { isSync: boolean; ticks: number }>();
let server: { child: ChildProcess; isReady: boolean } | undefined;
let servers = 0;
let round = 0;
let silentTicks = 0;

function reply(answer: Answer, isSync: boolean): void {
  pending.delete(answer.id);
  (isSync ? port : parentPort)?.postMessage(answer);
  if (!isSync) return;
  Atomics.store(isAnswered, 0, 1);
  Atomics.notify(isAnswered, 0);
}

/** Kills the server first, so that it starts nothing more once the folder answers again. */
function giveUp(): void {
  server?.child.kill('SIGKILL');
  server = undefined;
  silentTicks = 0;
  if (pending.size > 0) round++;
  for (const [id, { isSync }] of pending) reply({ id }, isSync);
}

function startServer(): typeof server {
  const child = fork(new URL('./file-server.js', import.meta.url), {
    env,
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  const started = { child, isReady: false };
  const onEnd = (): void => {
    servers--;
    if (server === started) giveUp();
  };
  servers++;
  child.on('exit', onEnd).on('error', () => child.pid === undefined && onEnd());
  child.on('message', (answer: Answer | 'ready') => {
    if (server !== started) return;
    silentTicks = 0;
    if (answer === 'ready') started.isReady = true;
    else reply(answer, pending.get(answer.id)?.isSync ?? false);
  });
  return started;
}

parentPort?.on('message', (call: Call) => {
  const { id, isSync } = call;
  if (call.round !== round) return reply({ id }, isSync);
  pending.set(id, { isSync, ticks: 0 });
  try {
    if (!server && servers < MOST_SERVERS) server = startServer();
  } catch {
    // The host is out of memory. The caller waits, so it must get an answer all the same.
  }
  if (server?.child.connected) server.child.send(call, () => {});
  else giveUp();
});

setInterval(() => {
  // Starting, working and waiting for the CPU are no fault of the folder.
  if (pending.size === 0 || !server?.isReady || hasRunnableThread(server.child.pid ?? 0)) return;
  const slowest = [...pending.values()].reduce((most, call) => Math.max(most, ++call.ticks), 0);
  if (++silentTicks >= SILENT_TICKS || slowest >= SLOWEST_TICKS) giveUp();
}, TICK_MS);
