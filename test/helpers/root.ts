import { execFile, spawnSync } from 'node:child_process';
import type { TestContext } from 'vitest';
import { plainEnv } from './processes.ts';

export const IS_ROOT = process.getuid?.() === 0;
export const SUDO = IS_ROOT ? [] : ['sudo', '-n'];

/** Skips the test, and says so, where nothing can be run as root. */
export function needRoot({ skip, task }: TestContext) {
  if (IS_ROOT || spawnSync('sudo', ['-n', 'true']).status === 0) return;
  console.warn(`NOT TESTED, since it needs root or sudo: ${task.name}`);
  skip();
}

export function runAsRoot(command: string[]) {
  const [program = '', ...words] = [...SUDO, ...command];
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(program, words, { env: plainEnv, cwd: '/', timeout: 100_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
  });
}
