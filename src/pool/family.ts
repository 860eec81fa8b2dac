import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { killFamily, workerFamily, workersOf } from '../support/processes.ts';

const REAPER = fileURLToPath(new URL('./reaper.js', import.meta.url));

let reaper: ChildProcess | undefined;
let count = 0;

/** A shell waits, for little memory, on a pipe that closes when this process dies. Its session of its own outlives our group. */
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

/** Names a new worker's family. It ends with this process, also after kill -9. */
export function newFamily(): string {
  if (count === 0) process.on('exit', endAll);
  if (!reaper) startReaper();
  return workerFamily(process.pid, count++);
}
