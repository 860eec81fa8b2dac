import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readProc } from './processes.ts';

const MOUNT = '/sys/fs/cgroup';

export type Controller = 'pids' | 'memory';

/** The names in cgroups v2, and then in v1. */
const FILES: Record<Controller, { limit: string[]; events: string[] }> = {
  pids: { limit: ['pids.max'], events: ['pids.events'] },
  memory: { limit: ['memory.max', 'memory.limit_in_bytes'], events: ['memory.events', 'memory.oom_control'] },
};
/** Counts the forks that were refused, or the processes that were killed for lack of memory. */
const REFUSALS: Record<Controller, RegExp> = { pids: /^max (\d+)/m, memory: /^oom_kill (\d+)/m };

function readFirst(folder: string, names: string[]): string {
  const path = names.map((name) => join(folder, name)).find((each) => existsSync(each));
  return path ? readFileSync(path, 'latin1') : '';
}

/** The process's own cgroup, and then those above it. `limit` is Infinity where there is none. */
function cgroupsOf(pid: number, controller: Controller): { folder: string; limit: number }[] {
  const memberships = readProc(pid, 'cgroup');
  const inV1 = new RegExp(`^\\d+:${controller}:(.*)`, 'm').exec(memberships)?.[1];
  const names = (inV1 ?? /^0::(.*)/m.exec(memberships)?.[1] ?? '').split('/');
  const root = inV1 === undefined ? MOUNT : join(MOUNT, controller);
  return names.flatMap((_, up) => {
    const folder = join(root, ...names.slice(0, names.length - up));
    const text = readFirst(folder, FILES[controller].limit);
    // For no limit, v2 writes "max" and v1 a huge number.
    const limit = Number(text) < Number.MAX_SAFE_INTEGER ? Number(text) : Number.POSITIVE_INFINITY;
    return text ? { folder, limit } : [];
  });
}

/** The tightest limit on the process's tasks, or on its bytes of memory. */
export function cgroupLimit(pid: number, controller: Controller): number {
  return Math.min(...cgroupsOf(pid, controller).map(({ limit }) => limit));
}

/** Returns a counter that rises whenever the kernel refuses this process's cgroup a task, or memory. */
export function refusalCounter(controller: Controller): () => number {
  // Some kernels count in the cgroup that asked, and others in the one that has the limit.
  const watched = cgroupsOf(process.pid, controller).filter(({ limit }, up) => up === 0 || Number.isFinite(limit));
  const countIn = (folder: string): number =>
    Number(REFUSALS[controller].exec(readFirst(folder, FILES[controller].events))?.[1] ?? 0);
  return () => watched.reduce((sum, { folder }) => sum + countIn(folder), 0);
}
