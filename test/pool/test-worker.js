import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { serve } from '../../src/pool/serve.ts';

function spin() {
  for (const end = Date.now() + 60_000; Date.now() < end; );
}

/** Blocks the event loop for 200 ms of CPU time. */
function work() {
  for (const before = process.cpuUsage(); Object.values(process.cpuUsage(before)).reduce((a, b) => a + b) < 200_000; );
}

serve((setup) => {
  if (setup === 'works') work();
  if (setup === 'crash') process.exit(3);
  return async (task, { signal, onProgress }) => {
    if (task.child) spawn('sleep', ['60'], { argv0: task.child, detached: true, stdio: 'ignore' });
    onProgress('begun');
    if (task.works) work();
    if (task.throws) throw new Error(task.throws);
    if (task.waits) await once(signal, 'abort');
    if (task.spins) await new Promise((resolve) => setImmediate(() => resolve(spin())));
    return process.pid;
  };
});
