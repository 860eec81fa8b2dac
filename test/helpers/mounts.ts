import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { plainEnv } from './processes.ts';
import { IS_ROOT, runAsRoot, SUDO } from './root.ts';
import { freePort, until } from './wait.ts';

// FUSE mounts for tests, which need root or sudo: call `needRoot` first. Never touch a stalled one from the test's own process.

const isMounted = (path: string) => readFileSync('/proc/self/mountinfo', 'utf8').includes(` ${path} `);

/**
 * Runs a file system's process as root, and takes signals for it on its input. When that closes, also because the test's
 * process has died, it kills the process and unmounts.
 */
const KEEPER = `mount=$1; shift; "$@" </dev/null & pid=$!
while read -r signal; do kill -"$signal" $pid; echo; done
kill -KILL $pid; wait $pid; [ -z "$mount" ] || umount -l "$mount"`;

class Kept {
  #log = '';
  readonly #keeper: ChildProcess;
  readonly #exited: Promise<unknown>;

  constructor(command: string[], mountPoint = '') {
    const [program = '', ...words] = [...SUDO, 'sh', '-c', KEEPER, 'keeper', mountPoint, ...command];
    this.#keeper = spawn(program, words, { env: plainEnv, cwd: '/', detached: true });
    this.#keeper.stderr?.on('data', (text) => {
      this.#log += text;
    });
    this.#exited = once(this.#keeper, 'exit');
    onTestFinished(async ({ task }) => {
      if (task.result?.state === 'fail') console.error(this.#log.slice(-2000));
      await this.end();
    });
  }

  async signal(name: 'STOP' | 'CONT' | 'KILL') {
    this.#keeper.stdin?.write(`${name}\n`);
    await once(this.#keeper.stdout as NodeJS.ReadableStream, 'data');
  }

  async end() {
    this.#keeper.stdin?.end();
    await this.#exited;
  }
}

export interface Mount {
  path: string;
  /** Whatever asks this mount waits, as when a file server has hung. */
  stall(): Promise<void>;
  resume(): Promise<void>;
  /** From then on the mount answers everything with ENOTCONN. */
  disconnect(): Promise<void>;
}

async function mountWith(command: (path: string) => string[]): Promise<Mount> {
  // Outside the tests' own folders, so that nothing that removes those can wait on it.
  const path = mkdtempSync('/var/tmp/wecode-mount-');
  onTestFinished(() => rmdirSync(path));
  const server = new Kept(command(path), path);
  await until(`${path} is mounted`, () => isMounted(path));
  return {
    path,
    stall: () => server.signal('STOP'),
    resume: () => server.signal('CONT'),
    disconnect: () => server.signal('KILL'),
  };
}

/** Another view of a folder. With `options`, bindfs's own. */
export const bindMount = (folder: string, options: string[] = []) =>
  mountWith((path) => ['bindfs', '-f', '-o', 'allow_other', ...options, folder, path]);

const volumeFile = (parts: [name: string, type: string, options?: Record<string, unknown>][]) =>
  parts
    .map(([name, type, options = {}], at) => [
      `volume ${name}`,
      `type ${type}`,
      ...Object.entries(options).map(([option, value]) => `option ${option} ${value}`),
      ...(at > 0 ? [`subvolumes ${parts[at - 1]?.[0]}`] : []),
      'end-volume\n',
    ])
    .map((lines) => lines.join('\n'))
    .join('');

/**
 * A GlusterFS server with one empty brick. It needs no glusterd, and keeps everything in a folder of its own.
 * `launcher` is a command that runs it, like `nsenter`.
 */
export async function glusterServer({ host = '127.0.0.1', launcher = [] as string[] } = {}) {
  // A brick needs extended attributes, which tmpfs may lack.
  const folder = mkdtempSync('/var/tmp/wecode-gluster-');
  onTestFinished(async () => void (await runAsRoot(['rm', '-rf', '--one-file-system', folder])));
  const brick = join(folder, 'brick');
  mkdirSync(brick);
  const port = await freePort();
  let files = 0;
  const flagsFor = (parts: Parameters<typeof volumeFile>[0]) => {
    const name = join(folder, String(files++));
    writeFileSync(`${name}.vol`, volumeFile(parts));
    return ['--no-daemon', `--volfile=${name}.vol`, `--log-file=${name}.log`];
  };
  const server = new Kept([
    ...launcher,
    'glusterfsd',
    ...flagsFor([
      ['posix', 'storage/posix', { directory: brick, reserve: 0 }],
      ['access', 'features/access-control'],
      ['locks', 'features/locks'],
      ['threads', 'performance/io-threads'],
      ['brick', 'debug/io-stats'],
      [
        'server',
        'protocol/server',
        {
          'transport-type': 'tcp',
          'transport.socket.bind-address': host,
          'transport.socket.listen-port': port,
          'rpc-auth-allow-insecure': 'on',
          'auth.addr.brick.allow': '*',
        },
      ],
    ]),
  ]);
  const [program = '', ...words] = [...SUDO, ...launcher, 'ss', '-Hltn', `sport = :${port}`];
  await until('the brick listens', () => spawnSync(program, words).stdout.length > 0);

  /** A client with caches of its own, as on another host: those of a new GlusterFS volume. */
  async function mount({ launcher = [] as string[] } = {}) {
    const flags = flagsFor([
      ['client', 'protocol/client', { 'remote-host': host, 'remote-port': port, 'remote-subvolume': 'brick' }],
      ['write-behind', 'performance/write-behind'],
      ['open-behind', 'performance/open-behind'],
      ['quick-read', 'performance/quick-read'],
      ['md-cache', 'performance/md-cache'],
      ['threads', 'performance/io-threads'],
    ]);
    const mounted = await mountWith((path) => [...launcher, 'glusterfs', ...flags, path]);
    await until('the client is connected', async () => (await runAsRoot(['ls', mounted.path])).code === 0);
    if (!IS_ROOT) await runAsRoot(['chown', `${process.getuid?.()}:${process.getgid?.()}`, mounted.path]);
    return mounted;
  }
  return { mount, stall: () => server.signal('STOP'), resume: () => server.signal('CONT') };
}
