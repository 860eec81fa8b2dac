import { spawnSync } from 'node:child_process';
import { PRLIMIT, readProc } from './processes.ts';

/** By prlimit's name for it, each limit's line in /proc/PID/limits. */
const LINES = {
  stack: 'stack size',
  as: 'address space',
  data: 'data size',
  fsize: 'file size',
  cpu: 'cpu time',
  nproc: 'processes',
  nofile: 'open files',
};

export type Rlimit = keyof typeof LINES;

/** A larger soft limit on the stack would enlarge every thread's stack. Node raises that on open files itself. */
const RAISED: Rlimit[] = ['as', 'data', 'fsize', 'cpu', 'nproc'];

/** In bytes, seconds or a count. Infinity for no limit, and for a process that we cannot see. */
export function readRlimit(pid: number, name: Rlimit): { soft: number; hard: number } {
  const [, soft, hard] = new RegExp(`^Max ${LINES[name]} +(\\S+) +(\\S+)`, 'm').exec(readProc(pid, 'limits')) ?? [];
  const parse = (text = ''): number => (/^\d+$/.test(text) ? Number(text) : Number.POSITIVE_INFINITY);
  return { soft: parse(soft), hard: parse(hard) };
}

/** Raises this process's soft limits to the hard ones, which needs no privilege. Later children inherit them. */
export function raiseSoftLimits(): void {
  const options = RAISED.flatMap((name) => {
    const { soft, hard } = readRlimit(process.pid, name);
    return soft < hard ? `--${name}=${Number.isFinite(hard) ? hard : 'unlimited'}:` : [];
  });
  // Node has no setrlimit. Where this fails, the check of the host's limits reports what is left.
  if (options.length > 0) spawnSync(PRLIMIT, ['--pid', String(process.pid), ...options]);
}
