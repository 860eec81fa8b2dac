import { execFile, spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT } from './files.ts';

export const DAEMON = join(ROOT, 'dist/daemon/main.js');
export const CLI = join(ROOT, 'dist/src/cli/main.js');

const QUICK_START = `--require ${JSON.stringify(join(ROOT, 'test/helpers/quick-start.cjs'))}`;

/** Without the developer's own settings. A proxy would take a test's requests elsewhere, and extra certificates slow every start. */
export const plainEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(WECODE_|QUEUE_|REDIS_URL|SUDO_|NODE_EXTRA_CA_CERTS)/.test(name) && !/_proxy$/i.test(name),
  ),
);

/** The benchmarks and the long fault runs need Node as it is. */
export const cleanEnv = process.env.STARTS_QUICKLY
  ? { ...plainEnv, NODE_OPTIONS: QUICK_START, PATH: `${join(ROOT, 'test/fixtures/bin')}:${plainEnv.PATH}` }
  : plainEnv;

export function runNode(args: string[], { env = {}, input = '', cwd = ROOT } = {}) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(
      process.execPath,
      args,
      { env: { ...cleanEnv, ...env }, cwd, timeout: 100_000, maxBuffer: 2 ** 24 },
      (error, stdout, stderr) => resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** Pids of the live processes whose name, command line or environment holds `mark`. */
export function processesMarked(mark: string): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => {
      try {
        const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
        const holds = (file: string) => readFileSync(`/proc/${pid}/${file}`, 'utf8').includes(mark);
        return !/\) Z /.test(stat) && (stat.includes(mark) || holds('cmdline') || holds('environ'));
      } catch {
        return false;
      }
    });
}

/** A live process to stand in for a PHP worker. */
export function bystander() {
  const child = spawn('sleep', ['120']);
  onTestFinished(() => void child.kill());
  return child as typeof child & { pid: number };
}

/** The pid of a process that has ended. */
export async function deadPid() {
  const child = spawn('true');
  await new Promise((resolve) => child.on('close', resolve));
  return child.pid as number;
}
