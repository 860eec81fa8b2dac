// Makes a fresh clone ready to run. Plain JavaScript with no imports from npm, since it is what installs them.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

// Debian package -> a program that it provides.
const TO_RUN = { bubblewrap: 'bwrap', gcc: 'gcc', 'g++': 'g++', python3: 'python3' };
const TO_TEST = {
  ...TO_RUN,
  'default-jdk-headless': 'javac',
  'fp-compiler': 'fpc',
  'mariadb-server': 'mariadbd',
  'galera-4': '../lib/galera/libgalera_smm.so',
  'redis-server': 'redis-server',
  curl: 'curl',
  openssl: 'openssl',
  tmux: 'tmux',
  git: 'git',
  systemd: 'systemd-notify',
  iproute2: 'ip',
  zstd: 'zstd',
  strace: 'strace',
  bindfs: 'bindfs',
  'glusterfs-server': 'glusterfsd',
  chromium: 'chromium',
};
// The sandbox sees no home folder, so a program elsewhere on the PATH does not count.
const SYSTEM_FOLDERS = ['/usr/local/bin', '/usr/bin', '/usr/sbin', '/bin'];

const isInstalled = (program) => SYSTEM_FOLDERS.some((folder) => existsSync(join(folder, program)));
const succeeds = ([program, ...args]) => spawnSync(program, args, { stdio: 'inherit' }).status === 0;

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** The words that make a command run as root, or undefined where this user has no way to. */
function rootPrefix() {
  if (process.getuid() === 0) return [];
  if (!isInstalled('sudo')) return undefined;
  if (spawnSync('sudo', ['-n', 'true']).status === 0) return ['sudo'];
  return process.stdin.isTTY && succeeds(['sudo', '-v']) ? ['sudo'] : undefined;
}

function installSystemPackages(wanted) {
  const missing = Object.keys(wanted).filter((name) => !isInstalled(wanted[name]));
  if (missing.length === 0) return;
  console.log(`Missing system packages: ${missing.join(', ')}`);
  if (!isInstalled('apt-get')) fail("Install them with this system's package manager (those are Debian's names).");
  const install = ['apt-get', 'install', '-y', '--no-install-recommends', ...missing];
  const root = rootPrefix();
  if (root) {
    // One unreachable repository fails the update, yet the others may hold all that we need.
    succeeds([...root, 'apt-get', 'update']);
    if (succeeds([...root, 'env', 'DEBIAN_FRONTEND=noninteractive', ...install])) return;
  }
  fail(`Install them, then try again:\n\n  sudo apt-get update && sudo ${install.join(' ')}\n`);
}

function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))));
}

const isStale = (product, sources) => sources.some((source) => lastChange(source) > lastChange(product));

if (process.platform !== 'linux') fail('wecode-queue needs Linux: its sandbox is made of Linux namespaces.');
const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) fail(`wecode-queue needs Node 20.19 or later, not ${process.version}.`);

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
installSystemPackages(process.argv.includes('--tests') ? TO_TEST : TO_RUN);
// An installed package has no sources, and is built already.
if (!existsSync('tsconfig.json')) process.exit(0);

if (isStale('node_modules/.package-lock.json', ['package-lock.json']) || !existsSync('node_modules/.bin/tsc')) {
  console.log('Installing npm packages, and building…');
  if (!succeeds(['npm', 'ci', '--include=dev', '--no-audit', '--no-fund'])) fail('"npm ci" failed; see above.');
}
if (isStale('dist', ['daemon', 'src', 'tui', 'scripts', 'tsconfig.json', 'package-lock.json'])) {
  console.log('Building…');
  if (!succeeds([process.execPath, 'scripts/build.js'])) fail('The build failed; see above.');
}
