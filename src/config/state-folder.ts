import { chmodSync, lstatSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { messageOf, UserError } from '../support/errors.ts';
import { giveToFolderOwner, isRoot } from '../support/os-user.ts';

export function privateFolder(state: string): string {
  return join(state, 'private');
}

/** Others may pass through a new state folder, as the sandbox's user must, but can list nothing and read no secret. */
export function prepareStateFolder(state: string, { forItsOwner = false } = {}): void {
  try {
    // A folder that exists keeps its mode: it may be somebody's home, or /tmp.
    if (mkdirSync(state, { recursive: true })) chmodSync(state, 0o711);
    const secrets = privateFolder(state);
    if (mkdirSync(secrets, { recursive: true, mode: 0o700 }) && forItsOwner) giveToFolderOwner(secrets);
    // Root changes the mode only of its own folder: another user could have put a link to anything there.
    if (!isRoot() || lstatSync(secrets).uid === 0) chmodSync(secrets, 0o700);
  } catch (error) {
    throw new UserError(`Cannot use ${state} as the state folder (${messageOf(error)}); choose another with --state`);
  }
}

export type SecretName = 'signing.key' | 'operator.key' | 'metrics.token';

export function secretPath(state: string, name: SecretName): string {
  return join(privateFolder(state), name);
}

export function userStateFolder(env: NodeJS.ProcessEnv): string {
  return join(env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'wecode-queue');
}
