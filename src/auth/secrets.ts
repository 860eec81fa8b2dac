import { randomBytes, randomUUID, timingSafeEqual } from 'node:crypto';
import { existsSync, linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type SecretName, secretPath } from '../config/state-folder.ts';
import { codeOf, UserError } from '../support/errors.ts';
import { giveToFolderOwner } from '../support/os-user.ts';

const SHORTEST_SECRET = 32;

/** Reads a secret from the state folder, generating it the first time. */
export function secretOf(state: string, name: SecretName): string {
  const path = secretPath(state, name);
  if (!existsSync(path)) {
    // A link never replaces a file, so of two daemons that start together both end up with the same secret.
    const draft = `${path}.${randomUUID()}`;
    try {
      writeFileSync(draft, `${randomBytes(32).toString('base64url')}\n`, { mode: 0o600, flush: true });
      giveToFolderOwner(draft);
      linkSync(draft, path);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    } finally {
      rmSync(draft, { force: true });
    }
  }
  const secret = readFileSync(path, 'utf8').trim();
  if (secret.length < SHORTEST_SECRET)
    throw new UserError(`${path} is too short to be a secret; delete it and a new one is made`);
  return secret;
}

export function isSameSecret(given: string | undefined, secret: string): boolean {
  const offered = Buffer.from(given ?? '');
  const known = Buffer.from(secret);
  // A secret's length is no secret.
  return offered.length === known.length && timingSafeEqual(offered, known);
}
