import { type ChildProcess, type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { existsSync, lstatSync, readdirSync, realpathSync } from '../../support/files/guarded.ts';
import { resolveInRoot } from '../../support/in-root.ts';
import { isRoot, type OsUser } from '../../support/os-user.ts';
import { FAMILY_VARIABLE } from '../../support/processes.ts';

/** An unpacked container image. */
export interface Toolchain {
  image: string;
  /** The host folder that becomes the sandbox's root. */
  root: string;
  environment: Record<string, string>;
  /** Of all its files. With the name, it tells one image from another, on any host. */
  bytes: number;
}

export interface SandboxSetup {
  /** In place of the host's /usr and /etc. */
  toolchain?: Toolchain;
  /** The host folder with the supervisor and precompiled headers. */
  toolbox: string;
  supervisor: string;
  /** Host folders outside /usr that programs may read. */
  toolchainFolders: string[];
  /** Host folders that must stay out of sight even if they lie under a visible one. */
  hidden: string[];
}

export const TOOLBOX = '/toolbox';
const SYSTEM_PATH = ['/usr/local/bin', '/usr/bin', '/bin'];
const ROOT_ENTRIES = ['/bin', '/sbin', '/lib', '/lib32', '/lib64'];
const OWN_ENTRIES = /^(dev|proc|sys|tmp|out|program|toolbox)$/;
const ETC_ENTRIES = /^(alternatives|ld\.so\.cache|java.*|fpc.*\.cfg|crypto-policies)$/;

/** The kernel lets root past the process limit, so a root daemon starts its sandboxes as nobody. */
export function sandboxUser(): OsUser | undefined {
  return isRoot() ? { uid: 65_534, gid: 65_534 } : undefined;
}

/** The host path of a program as a command inside the sandbox would find it. */
export function findProgram(name: string, toolchain?: Toolchain): string | undefined {
  const folders = toolchain?.environment.PATH?.split(':') ?? SYSTEM_PATH;
  const candidates = name.includes('/') ? [name] : folders.map((folder) => join(folder, name));
  return candidates
    .map((path) => (toolchain ? resolveInRoot(toolchain.root, path) : path))
    .find((path) => existsSync(path));
}

const readOnly = (path: string): string[] => ['--ro-bind', path, path];

function mirror(path: string, root = '/'): string[] {
  const source = join(root, path);
  const stats = lstatSync(source, { throwIfNoEntry: false });
  if (!stats) return [];
  return stats.isSymbolicLink() ? ['--symlink', readlinkSync(source), path] : ['--ro-bind', source, path];
}

function hidingMounts({ hidden, toolchainFolders }: SandboxSetup): string[] {
  const visible = ['/usr', ...toolchainFolders];
  const paths = hidden.filter((path) => existsSync(path)).map((path) => realpathSync(path));
  const isUnder = (path: string, folder: string): boolean => path.startsWith(join(folder, '/'));
  return [...new Set(paths)]
    .filter((path) => visible.some((folder) => isUnder(path, folder)) && !paths.some((other) => isUnder(path, other)))
    .flatMap((path) => ['--tmpfs', path, '--remount-ro', path]);
}

function imageFiles({ root, environment }: Toolchain): string[] {
  const variables = Object.entries({ ...environment, ...ENVIRONMENT, PATH: environment.PATH ?? ENVIRONMENT.PATH });
  return [
    ...readdirSync(root)
      .filter((name) => !OWN_ENTRIES.test(name))
      .flatMap((name) => mirror(`/${name}`, root)),
    // We set these inside the sandbox. In bubblewrap's own environment they would affect a process on the host.
    ...variables.flatMap(([name, value]) => ['--setenv', name, value]),
  ];
}

function hostFiles(setup: SandboxSetup): string[] {
  return [
    ...readOnly('/usr'),
    ...ROOT_ENTRIES.flatMap((path) => mirror(path)),
    ...readdirSync('/etc')
      .filter((name) => ETC_ENTRIES.test(name))
      .flatMap((name) => mirror(`/etc/${name}`)),
    ...setup.toolchainFolders.flatMap(readOnly),
    ...hidingMounts(setup),
  ];
}

function fileSystem(setup: SandboxSetup): string[] {
  return [
    ...(setup.toolchain ? imageFiles(setup.toolchain) : hostFiles(setup)),
    ...['--ro-bind', setup.toolbox, TOOLBOX],
    ...['null', 'zero', 'random', 'urandom'].flatMap((name) => ['--dev-bind', `/dev/${name}`, `/dev/${name}`]),
    ...['stdin', 'stdout', 'stderr'].flatMap((name, number) => [
      '--symlink',
      `/proc/self/fd/${number}`,
      `/dev/${name}`,
    ]),
    ...['--symlink', '/proc/self/fd', '/dev/fd', '--symlink', '/tmp', '/dev/shm'],
    ...['--proc', '/proc', '--dir', '/tmp', '--dir', '/program'],
  ];
}

const ENVIRONMENT = {
  PATH: SYSTEM_PATH.join(':'),
  HOME: '/tmp',
  LANG: 'C.UTF-8',
  // numpy would start a thread for each core, and each would count against the limits.
  OMP_NUM_THREADS: '1',
  OPENBLAS_NUM_THREADS: '1',
};

/** Starts `command` as pid 1 of a sandbox that has no network and ends when this process does. */
export function spawnBubblewrap(
  setup: SandboxSetup,
  options: string[],
  command: string[],
  /** They become its files 3, 4 and so on. */
  handedOver: (number | 'pipe' | Socket)[] = [],
): ChildProcessWithoutNullStreams {
  const isolation = ['--unshare-all', '--unshare-user', '--hostname', 'judge', '--as-pid-1', '--die-with-parent'];
  return spawn(
    findProgram('bwrap') ?? 'bwrap',
    [
      ...isolation,
      ...fileSystem(setup),
      ...options,
      '--unsetenv',
      FAMILY_VARIABLE,
      '--remount-ro',
      '/',
      '--',
      ...command,
    ],
    {
      ...sandboxUser(),
      env: { ...ENVIRONMENT, [FAMILY_VARIABLE]: process.env[FAMILY_VARIABLE] },
      cwd: '/',
      // Ctrl-C in the daemon's terminal must not reach a student's program and become its verdict.
      detached: true,
      stdio: ['pipe', 'pipe', 'pipe', ...handedOver],
    },
  ) as ChildProcessWithoutNullStreams;
}

/**
 * Kills the whole group: just after its start, bubblewrap's child does not yet die with it, and would wait for ever.
 */
export function killBubblewrap({ pid, exitCode, signalCode }: ChildProcess): void {
  if (pid !== undefined && exitCode === null && signalCode === null) process.kill(-pid, 'SIGKILL');
}
