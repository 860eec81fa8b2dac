import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { killFamily, workerFamily, workersOf } from '../support/processes.ts';

const REAPER = fileURLToPath(new URL('./reaper.js', import.meta.url));

let reaper: ChildProcess | undefined;
let count = 0;

/**
 * Starts a shell that kills our workers when this process dies, which closes the pipe that it reads. A shell needs
 * little memory, and in a session of its own it survives a kill of our process group.
 */
function startReaper(): void {
  const command = ['-c', 'read _; exec "$@"', 'wecode-reaper', process.execPath, REAPER, workersOf(process.pid)];
  reaper = spawn('/bin/sh', command, { detached: true, cwd: '/', stdio: ['pipe', 'ignore', 'ignore'] })
    .on('exit', startReaper)
    .on('error', () => {
      reaper = undefined;
    });
  reaper.unref();
  (reaper.stdin as Socket | undefined)?.unref();
}

function endAll(): void {
  killFamily(workersOf(process.pid));
  reaper?.kill('SIGKILL');
}

/** Names a new worker's family. The family's processes end when this process does, even after kill -9. */
export function newFamily(): string {
  if (count === 0) process.on('exit', endAll);
  if (!reaper) startReaper();
  return workerFamily(process.pid, count++);
}
