import type { Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf, rethrowStall } from '../support/errors.ts';
import {
  chmod,
  chown,
  cpSync,
  existsSync,
  linkSync,
  mkdir,
  mkdirSync,
  renameSync,
  rmSync,
  stat,
  writeSynced,
} from '../support/files/guarded.ts';
import { isRoot } from '../support/os-user.ts';

// Writes files in the site's data folder, each whole or not at all, and so that the web app can still use them.

/** What we create must stay the web app's to read and overwrite, so it takes after the folder it is in. */
export async function ensureFolder(path: string): Promise<Stats> {
  try {
    return await stat(path);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
  }
  const parent = await ensureFolder(dirname(path));
  await mkdir(path, { recursive: true });
  await chmod(path, parent.mode & 0o7777);
  if (isRoot()) await chown(path, parent.uid, parent.gid);
  return parent;
}

export const draftOf = (path: string): string => join(dirname(path), `.${basename(path)}.draft`);

// A file server may carry out a call long after the daemon has given up on it, when a newer result is in place. So every
// call that changes a file's place goes through the name of its draft, which the newer result has used up or removed.

export function writeDraft(path: string, content: Buffer | string, { uid, gid }: Stats): Promise<void> {
  return writeSynced(draftOf(path), content, { mode: 0o664, owner: isRoot() ? { uid, gid } : undefined });
}

export function removeThroughDraft(path: string): void {
  const removeDraft = (): void => rmSync(draftOf(path), { force: true, recursive: true });
  removeDraft();
  if (!existsSync(path)) return;
  mkdirSync(draftOf(path));
  renameSync(path, join(draftOf(path), 'removed'));
  removeDraft();
}

/** Leaves the file in its place. */
export function keepAs(path: string, kept: string): void {
  try {
    linkSync(path, kept);
  } catch (error) {
    rethrowStall(error);
    // Some file systems have no links, and another user's file may not be linked.
    const draft = `${kept}.draft`;
    cpSync(path, draft);
    renameSync(draft, kept);
  }
}

/** Writes a file among the site's data, whole or not at all. */
export async function writeSiteFile(path: string, content: Buffer | string): Promise<void> {
  await writeDraft(path, content, await ensureFolder(dirname(path)));
  renameSync(draftOf(path), path);
}
