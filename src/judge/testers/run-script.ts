import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.ts';
import { beganAsRoot, isRoot, launcherFor, type OsUser } from '../../support/os-user.ts';
import { FAMILY_VARIABLE, killFamily } from '../../support/processes.ts';

export const SCRIPT = 'tester.sh';
const MOST_KEPT_CHARACTERS = 4096;
/** How long a child that the script left behind may keep its output open. */
const LINGER_MS = 500;

export async function runScript(
  folder: string,
  user: OsUser | undefined,
  args: string[],
  timeoutMs: number,
  signal: AbortSignal,
): Promise<string> {
  signal.throwIfAborted();
  // The family name extends this worker's, so the pool still finds these processes if the worker is killed.
  const family = `${process.env[FAMILY_VARIABLE] ?? ''}/${randomUUID()}`;
  // Wecode's tester logs and runs what it likes; it has no need of our secrets.
  const launcher = user ? launcherFor(user) : { words: [], env: process.env };
  const inherited = Object.entries(launcher.env).filter(([name]) => !/^(WECODE_|REDIS_URL$)/.test(name));
  const env = { ...Object.fromEntries(inherited), LANG: 'en_US.UTF-8', [FAMILY_VARIABLE]: family };
  const [program = '', ...words] = [...launcher.words, `./${SCRIPT}`, ...args];
  // A script that shared root's terminal could type into root's shell, so it gets a session of its own.
  const detached = beganAsRoot() && (user !== undefined || !isRoot());
  const child = spawn(program, words, { cwd: folder, env, detached, stdio: ['ignore', 'pipe', 'pipe'] });
  const said = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      said[name] = (said[name] + text).slice(-MOST_KEPT_CHARACTERS);
    });
  }
  const stop = (): void => {
    killFamily(family);
    child.stdout.destroy();
    child.stderr.destroy();
  };
  let timedOut = false;
  let timer = setTimeout(() => {
    timedOut = true;
    stop();
  }, timeoutMs);
  child.on('exit', () => {
    clearTimeout(timer);
    // The extra turn lets output be read that a frozen or starved worker has not seen yet.
    timer = setTimeout(() => setImmediate(stop), LINGER_MS);
  });
  signal.addEventListener('abort', stop);
  process.on('exit', stop);
  try {
    const [status, killedBy] = await once(child, 'close').catch((error: unknown) => {
      throw new Error(
        `cannot start ${join(folder, SCRIPT)} (${messageOf(error)}); check tester_path and the file's mode`,
      );
    });
    signal.throwIfAborted();
    if (timedOut) throw new Error(`${SCRIPT} was stopped after ${timeoutMs / 1000} s`);
    if (killedBy || (status !== 0 && said.stdout.trim() === '')) {
      const ending = killedBy ?? `status ${status}`;
      const lastLine = said.stderr.trim().split('\n').at(-1);
      throw new Error(`${SCRIPT} failed with ${ending} ${lastLine}`.trim());
    }
    return said.stdout;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
    process.off('exit', stop);
  }
}
