import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { Daemon } from '../helpers/daemon.ts';
import { DatabaseProxy } from '../helpers/database-proxy.ts';
import { folderWith } from '../helpers/files.ts';
import { jobsFolder } from '../helpers/jobs.ts';
import { MariadbServer } from '../helpers/mariadb-server.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { LISTENERS } from './listeners.ts';
import type { Random } from './random.ts';
import { smallDisk } from './small-disk.ts';

export const LIMIT = 3;
export const TICK_SECONDS = 2;
/** Longer than a lease. */
const LONG_MS = 12_000;

// C goes through the sandbox, and the rest to the stand-in tester.sh.
const CONFIG = { languages: { c: { tester: 'builtin' } }, jobWorkers: 1 };

export interface ClusterOptions {
  /** Another build's daemon. */
  entry?: string;
  diskMegabytes?: number;
  config?: object;
  /** Only the second daemon is ever killed, so that a leak in the first has time to show. */
  sparesFirstDaemon?: boolean;
}

function childrenOf(pid: number) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

function signal(pid: number | undefined, name: NodeJS.Signals) {
  try {
    if (pid) process.kill(pid, name);
  } catch {
    // A worker may have ended by itself.
  }
}

/** Two daemons, each behind a network of its own, a MariaDB and a data disk; and what can go wrong with them. */
export async function startCluster(
  random: Random,
  { entry, diskMegabytes, config, sparesFirstDaemon }: ClusterOptions,
) {
  const [mariadb, disk] = [await MariadbServer.create(), await smallDisk(diskMegabytes)];
  onTestFinished(() => mariadb.remove());
  const site = await Site.create('mariadb', mariadb.port);
  const { data } = disk;
  cpSync(site.data, data, { recursive: true });
  await site.set({ assignments_root: data, concurent_queue_process: LIMIT });
  const jobs = jobsFolder({
    Note: 'tries = 100; async handle(n: number) { await sleep(n % 5 ? 0 : 200); note(n); }',
    Step: 'tries = 100; async handle(chain: number, step: number) { await sleep(100); note("step", chain, step); }',
    Single: 'tries = 100; concurrency = 1; async handle() { await sleep(30); }',
    Tick: `tries = 100; schedule() { return this.cron('*/${TICK_SECONDS} * * * * *'); } handle() {}`,
    ...LISTENERS,
  });
  const mark = randomUUID();

  async function startHost() {
    const proxy = await new DatabaseProxy(mariadb.port).listen();
    onTestFinished(() => proxy.close());
    const root = folderWith({
      'config.mjs': `export default ${JSON.stringify({ ...CONFIG, ...config })}`,
      '.env': readFileSync(join(site.root, '.env'), 'utf8').replace(/DB_PORT=\d+/, `DB_PORT=${proxy.port}`),
    });
    const flags = ['--jobs', jobs.folder, '--config', join(root, 'config.mjs')];
    const state = join(root, `state-${mark}`);
    const start = () => new Daemon({ flags: ['--wecode', root], state }, { flags, entry, env: { CHAOS: mark } });
    return { proxy, state, start, daemon: await start().ready() };
  }
  const hosts = await Promise.all([startHost(), startHost()]);
  await until('the jobs listen', async () => (await site.count('wq_listeners')) === Object.keys(LISTENERS).length, 240);

  /** What is broken now, each with the promise of its mending. */
  const broken = new Map<unknown, Promise<unknown>>();
  async function breakFor(ms: number, what: unknown, harm: () => unknown, mend: () => unknown) {
    await broken.get(what);
    await harm();
    broken.set(what, delay(ms).then(mend));
  }
  const briefly = () => 200 + random.below(2500);
  const onAHost = (harm: (host: (typeof hosts)[0]) => unknown) => async () => {
    const host = hosts[random.below(2)] as (typeof hosts)[0];
    await harm(host);
  };
  const onAWorker = (harm: (pid: number | undefined, ms: number) => unknown) =>
    onAHost(async (host) => {
      await broken.get(host);
      await harm(random.pick(childrenOf(host.daemon.pid)), briefly());
    });
  const freeze = (ms: () => number) =>
    onAHost((host) =>
      breakFor(
        ms(),
        host,
        () => signal(host.daemon.pid, 'SIGSTOP'),
        () => signal(host.daemon.pid, 'SIGCONT'),
      ),
    );

  const kill = (host: (typeof hosts)[0], moment?: () => Promise<unknown>) =>
    breakFor(
      briefly(),
      host,
      async () => {
        await moment?.();
        host.daemon.process.kill('SIGKILL');
      },
      () => {
        host.daemon = host.start();
      },
    );
  const mortalHost = () => hosts[sparesFirstDaemon ? 1 : random.below(2)] as (typeof hosts)[0];

  /** Rejects if the daemon is down, or silent for long. */
  async function ask(route: string, body?: object, { daemon, state } = hosts[0] as (typeof hosts)[0]) {
    const [method, path] = route.split(' ');
    const key = readFileSync(secretPath(state, 'operator.key'), 'utf8').trim();
    const response = await fetch(`http://127.0.0.1:${(await daemon.ready()).port}${path}`, {
      method,
      body: JSON.stringify(body),
      headers: { Authorization: `Bearer ${key}` },
      signal: AbortSignal.timeout(2 * LONG_MS),
    });
    return response.json() as Promise<{ total: number }>;
  }

  /** Kills a daemon as it serves a request, when `moment` resolves. */
  function killDuring(route: string, moment: () => Promise<unknown>) {
    const host = mortalHost();
    return kill(host, async () => {
      await host.daemon.ready();
      await Promise.race([moment(), ask(route, undefined, host).catch(() => {})]);
    });
  }

  const faults = {
    'kill a worker': onAWorker((pid) => signal(pid, 'SIGKILL')),
    'freeze a worker': onAWorker((pid, ms) =>
      breakFor(
        ms,
        pid,
        () => signal(pid, 'SIGSTOP'),
        () => signal(pid, 'SIGCONT'),
      ),
    ),
    'kill a daemon': () => kill(mortalHost()),
    'freeze a daemon': freeze(briefly),
    'freeze a daemon past its leases': freeze(() => LONG_MS),
    'kill the database': () =>
      breakFor(
        briefly(),
        mariadb,
        () => mariadb.kill(),
        () => mariadb.start(),
      ),
    'freeze the database': () =>
      breakFor(
        briefly(),
        mariadb,
        () => mariadb.signal('SIGSTOP'),
        () => mariadb.signal('SIGCONT'),
      ),
    'cut the connections': onAHost(({ proxy }) => proxy.cutAll()),
    'pull the cable': onAHost(({ proxy }) =>
      breakFor(
        random.below(LONG_MS),
        proxy,
        () => proxy.setSilent(true),
        () => proxy.setSilent(false),
      ),
    ),
    'lose a COMMIT': onAHost(({ proxy }) => proxy.cutAt('COMMIT;', 'before')),
    'lose the answer to a COMMIT': onAHost(({ proxy }) => proxy.cutAt('COMMIT;', 'after')),
    'fill the disk': () => breakFor(briefly(), disk, disk.fill, disk.free),
  };

  return {
    site,
    data,
    jobs,
    hosts,
    mark,
    faults,
    ask,
    killDuring,
    /** The web app needs these two. */
    webAppIsUp: () => Promise.all([broken.get(mariadb), broken.get(disk)]),
    allMended: () => Promise.all(broken.values()),
  };
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;
