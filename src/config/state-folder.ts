import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '../support/errors.ts';

export function privateFolder(state: string): string {
  return join(state, 'private');
}

/** Others may pass through a new state folder, as the sandbox's user must, but can list nothing and read no secret. */
export function prepareStateFolder(state: string): void {
  try {
    // A folder that exists keeps its mode: it may be somebody's home, or /tmp.
    if (mkdirSync(state, { recursive: true })) chmodSync(state, 0o711);
    mkdirSync(privateFolder(state), { recursive: true, mode: 0o700 });
    chmodSync(privateFolder(state), 0o700);
  } catch (error) {
    throw new UserError(`Cannot use ${state} as the state folder (${messageOf(error)}); choose another with --state`);
  }
}
