import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { codeOf } from './errors.ts';

/** Set on each worker and inherited by all that it starts, so that strays can be found after their parent is gone. */
export const FAMILY_VARIABLE = 'WECODE_QUEUE_FAMILY';

/** Equal for two processes exactly when a pid means the same to both. */
export function thisHostId(): string {
  return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}/${readlinkSync('/proc/self/ns/pid')}`;
}

/** How the family names of the workers of that process, on this host, begin. */
export function workersOf(pid: number): string {
  return String(1e9 + (createHash('sha256').update(`${thisHostId()} ${pid}`).digest().readUInt32BE() % 1e9));
}

/** Eighteen digits, so that it also fits in a resource limit. */
export function workerFamily(pid: number, serial: number): string {
  return workersOf(pid) + String(serial % 1e8).padStart(8, '0');
}

export const PRLIMIT = '/usr/bin/prlimit';

/**
 * The words that run a command with its family's name in RLIMIT_LOCKS, which Linux ignores and every descendant inherits.
 * That finds a program that was started with an environment of its own, and whose parent is gone.
 */
export function familyLauncher(family: string): string[] {
  const isPossible = existsSync(PRLIMIT) && /^Max file locks +\S+ +unlimited/m.test(readProc(process.pid, 'limits'));
  return isPossible ? [PRLIMIT, `--locks=${family}:`] : [];
}

/** Asks with a signal, because /proc may hide other users' processes. EPERM means alive. */
export function isAlive(pid: number): boolean {
  if (pid <= 0) return false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Empty if the process has just ended, or is another user's. */
export function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

function allPids(): number[] {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 0);
}

const MS_PER_TICK = 10;

/** `cpuMs` includes the children that have ended. */
function statOf(pid: number, file = 'stat'): { state: string; parent: number; cpuMs: number } {
  const stat = readProc(pid, file);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const ticks = fields.slice(11, 15).reduce((sum, each) => sum + Number(each), 0);
  return { state: fields[0] ?? '', parent: Number(fields[1]), cpuMs: ticks * MS_PER_TICK };
}

function withDescendants(roots: number[], among: number[]): number[] {
  const members = new Set(roots);
  const parents = new Map(among.map((pid) => [pid, statOf(pid).parent]));
  for (const member of members) for (const [pid, parent] of parents) if (parent === member) members.add(pid);
  return [...members];
}

function membersOf(family: string): number[] {
  const pids = allPids().filter((pid) => pid !== process.pid);
  const isMember = (pid: number): boolean =>
    readProc(pid, 'environ').includes(`${FAMILY_VARIABLE}=${family}`) ||
    (/^Max file locks +(\d{18}) /m.exec(readProc(pid, 'limits'))?.[1]?.startsWith(family) ?? false);
  // A child may have cleared its environment.
  return withDescendants(pids.filter(isMember), pids);
}

/** Whether this process's family has a member that no longer descends from it, because its parent has ended. */
export function hasOrphans(family: string): boolean {
  const members = membersOf(family);
  return withDescendants([process.pid], members).length <= members.length;
}

export function hasRunnableThread(pid: number): boolean {
  try {
    return readdirSync(`/proc/${pid}/task`).some((thread) => statOf(pid, `task/${thread}/stat`).state === 'R');
  } catch {
    // It has just ended.
    return false;
  }
}

/** Of a process and its descendants: their CPU time so far, and whether any of them has a CPU or waits for one. */
export function activityOf(pid: number): { cpuMs: number; isRunnable: boolean } {
  // A process that could not start has the pid 0, from which all others descend.
  const tree = pid > 0 ? withDescendants([pid], allPids()) : [];
  return { cpuMs: tree.reduce((sum, each) => sum + statOf(each).cpuMs, 0), isRunnable: tree.some(hasRunnableThread) };
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has just ended, or is another user's.
  }
}

const MOST_SEARCHES = 20;

/** Ends every process whose family name begins with `family`, and their descendants, in whatever group or session. */
export function killFamily(family: string): void {
  // Stop them all before killing any, or one could fork between the search and the kill.
  const stopped = new Set<number>();
  for (let search = 0; search < MOST_SEARCHES; search++) {
    const found = membersOf(family).filter((pid) => !stopped.has(pid));
    if (found.length === 0) break;
    for (const pid of found) {
      signal(pid, 'SIGSTOP');
      stopped.add(pid);
    }
  }
  for (const pid of stopped) signal(pid, 'SIGKILL');
}

/** 0 for a process that is gone. */
export function residentKb(pid: number): number {
  return Number(/^VmRSS:\s*(\d+)/m.exec(readProc(pid, 'status'))?.[1] ?? 0);
}

/** How many processes and threads the user has. */
export function tasksOfUser(uid: number): number {
  const pattern = new RegExp(`^Uid:\\s+${uid}\\s.*^Threads:\\s+(\\d+)`, 'ms');
  return allPids().reduce((sum, pid) => sum + Number(pattern.exec(readProc(pid, 'status'))?.[1] ?? 0), 0);
}
