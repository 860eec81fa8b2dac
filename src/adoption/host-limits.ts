import { COMPILER_LIMITS } from '../judge/limits.ts';
import { type Controller, cgroupLimit } from '../support/cgroups.ts';
import { type Rlimit, readRlimit } from '../support/rlimits.ts';

/** A limit on the daemon's process that a right program could run into. */
export interface LowLimit {
  name: Rlimit | Controller;
  detail: string;
  cure: string;
}

interface Need {
  name: Rlimit | Controller;
  /** Completes "a limit on …". */
  what: string;
  unit?: 'MiB' | 's';
  least: number;
  /** The line in a systemd unit, and the same for a daemon that is started in another way. */
  cures: [string, string];
}

const MIB = 2 ** 20;
const NO_LIMIT = Number.POSITIVE_INFINITY;

function needsOf(slots: number): Need[] {
  // Threads count too. A slot has a worker, its sandboxes and a program's tasks.
  const tasks = 256 + slots * 2 * COMPILER_LIMITS.tasks;
  const memoryMib = 256 + slots * 256;
  const ulimit = (option: string): string => `start it from a shell that allows "ulimit ${option}"`;
  const container = (option: string): string => `raise its container's ${option}`;
  return [
    // A program's stack is as large as its problem's memory limit.
    {
      name: 'stack',
      what: 'stack size',
      unit: 'MiB',
      least: NO_LIMIT,
      cures: ['LimitSTACK=8M:infinity', ulimit('-Hs unlimited')],
    },
    // Java and Node reserve far more than they use.
    {
      name: 'as',
      what: 'address space',
      unit: 'MiB',
      least: NO_LIMIT,
      cures: ['LimitAS=infinity', ulimit('-v unlimited')],
    },
    {
      name: 'data',
      what: 'data size',
      unit: 'MiB',
      least: NO_LIMIT,
      cures: ['LimitDATA=infinity', ulimit('-d unlimited')],
    },
    {
      name: 'fsize',
      what: 'file size',
      unit: 'MiB',
      least: COMPILER_LIMITS.diskBytes,
      cures: ['LimitFSIZE=infinity', ulimit('-f unlimited')],
    },
    // Any limit ends the daemon itself one day.
    { name: 'cpu', what: 'CPU time', unit: 's', least: NO_LIMIT, cures: ['LimitCPU=infinity', ulimit('-t unlimited')] },
    { name: 'nproc', what: 'processes', least: tasks, cures: ['LimitNPROC=infinity', ulimit(`-u ${tasks}`)] },
    { name: 'nofile', what: 'open files', least: 1024, cures: ['LimitNOFILE=1024:524288', ulimit('-n 1024')] },
    { name: 'pids', what: 'tasks (pids.max)', least: tasks, cures: [`TasksMax=${tasks}`, container('--pids-limit')] },
    {
      name: 'memory',
      what: 'memory (memory.max)',
      unit: 'MiB',
      least: memoryMib * MIB,
      cures: [`MemoryMax=${memoryMib}M`, container('--memory')],
    },
  ];
}

/** The limit that holds once the daemon and the sandbox have raised what they may. */
function limitOf(pid: number, name: Rlimit | Controller): number {
  if (name === 'pids' || name === 'memory') return cgroupLimit(pid, name);
  const { soft, hard } = readRlimit(pid, name);
  return name === 'stack' ? hard : soft;
}

function amount(value: number, unit: Need['unit']): string {
  if (unit === 'MiB') return `${Number((value / MIB).toFixed(2))} MiB`;
  return unit ? `${value} ${unit}` : String(value);
}

/** The limits of a process that are too low for judging `slots` items at once. */
export function findLowLimits(pid: number, slots: number): LowLimit[] {
  return needsOf(slots).flatMap(({ name, what, unit, least, cures: [setting, otherwise] }) => {
    const limit = limitOf(pid, name);
    if (limit >= least) return [];
    const needed = least === NO_LIMIT ? 'it unlimited' : amount(least, unit);
    return {
      name,
      detail: `limit on ${what} is ${amount(limit, unit)}, and judging needs ${needed}`,
      cure: `set ${setting} with "systemctl edit" and restart the daemon, or ${otherwise}`,
    };
  });
}
