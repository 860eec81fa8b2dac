import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { prepareStateFolder } from '../../src/config/state-folder.ts';
import { cleanEnv, DAEMON } from './processes.ts';

// On a new state folder a daemon spends its first minute building precompiled headers. The tests share one daemon's.

const WARM = 'warm-state';

/** Does not wait for the builds. Returns a function that stops them. */
export function startWarming(scratch: string) {
  const draft = join(scratch, 'warming-state');
  const daemon = spawn(process.execPath, [DAEMON, '--state', draft, '--port', '0'], { env: cleanEnv });
  let log = '';
  const isBuilt = () => log.includes('The compilers are sped up');
  for (const stream of [daemon.stdout, daemon.stderr])
    stream.on('data', (text) => {
      log += text;
      if (isBuilt() && !daemon.killed) daemon.kill();
    });
  const ended = once(daemon, 'close').then(() => isBuilt() && renameSync(draft, join(scratch, WARM)));
  return () => {
    if (!daemon.killed) daemon.kill();
    return ended;
  };
}

/** Gives a state folder that has no builds yet the shared ones, if they are ready. */
export function shareBuilds(scratch: string, state: string) {
  if (!existsSync(join(scratch, WARM)) || existsSync(join(state, 'toolbox'))) return;
  prepareStateFolder(state);
  execFileSync('cp', ['-al', join(scratch, WARM, 'toolbox'), state]);
}
