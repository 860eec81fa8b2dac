import { refusalCounter } from '../../support/cgroups.ts';
import { tasksOfUser } from '../../support/processes.ts';
import { readRlimit } from '../../support/rlimits.ts';
import { COMPILER_LIMITS } from '../limits.ts';
import { sandboxUser } from '../sandbox/bubblewrap.ts';

// The daemon's processes share some limits, so no single run can tell that it has met one.

/** Counting a user's tasks reads all of /proc, and is not worth it under a limit this high. */
const AMPLE_TASKS = 4096;

let counters: { what: string; count: () => number }[] | undefined;

/** The kernel keeps no count of the forks that this limit refuses. */
function isNearProcessLimit(): boolean {
  const { soft } = readRlimit(process.pid, 'nproc');
  const uid = sandboxUser()?.uid ?? process.getuid?.() ?? 0;
  return soft < AMPLE_TASKS && tasksOfUser(uid) + COMPILER_LIMITS.tasks > soft;
}

/** Call it before running programs. The function that it returns throws if the host has since run short for them. */
export function watchForRefusals(): () => void {
  counters ??= [
    { what: 'tasks (pids.max)', count: refusalCounter('pids') },
    { what: 'memory (memory.max)', count: refusalCounter('memory') },
  ];
  const watched = counters.map((counter) => ({ ...counter, before: counter.count() }));
  return () => {
    const refused = watched.find(({ count, before }) => count() > before)?.what;
    const what = refused ?? (isNearProcessLimit() && 'processes');
    if (what)
      throw new Error(
        `a program failed, perhaps because the daemon reached its own limit on ${what}; raise that, or judge fewer items at once`,
      );
  };
}
