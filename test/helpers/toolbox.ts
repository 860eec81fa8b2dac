import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';
import { prepareStateFolder } from '../../src/config/state-folder.ts';
import { draftIn } from '../../src/support/drafts.ts';

// On a new state folder a daemon builds the sandbox's supervisor, and then spends half a minute on precompiled headers.
// Each is named after what it is made from, so a test can start with what earlier tests have built.

const sharedState = () => join(inject('scratch'), 'shared-builds');

function linkBuilds(fromState: string, toState: string) {
  const from = join(fromState, 'toolbox');
  const to = join(toState, 'toolbox');
  if (!existsSync(from)) return;
  prepareStateFolder(toState);
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from)) {
    if (/^draft-|\.lock$/.test(name) || existsSync(join(to, name))) continue;
    // Another test may be adding the same, and must not see half of it. The later move does nothing.
    const draft = draftIn(to);
    execFileSync('cp', ['-al', join(from, name), draft]);
    spawnSync('mv', ['-nT', draft, join(to, name)]);
  }
}

export const takeBuilds = (state: string) => linkBuilds(sharedState(), state);
export const shareBuilds = (state: string) => linkBuilds(state, sharedState());
