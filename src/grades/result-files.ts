import {
  closeSync,
  fchmodSync,
  fchownSync,
  fdatasync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  writeFileSync,
} from 'node:fs';
import { chmod, chown, mkdir, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { codeOf } from '../support/errors.ts';
import { isRoot } from '../support/os-user.ts';

export function resultPaths(userFolder: string, submissionId: number): { result: string; log: string } {
  return { result: join(userFolder, `result-${submissionId}.html`), log: join(userFolder, `log-${submissionId}`) };
}

/** What we create must stay the web app's to read and overwrite, so it takes after the folder it is in. */
async function ensureFolder(path: string): Promise<Stats> {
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

const draftOf = (path: string): string => join(dirname(path), `.${basename(path)}.draft`);

/** Only the sync waits for the disk. The other steps are quicker than handing them to another thread. */
async function writeDraft(path: string, text: Buffer | string, owner: Stats): Promise<void> {
  rmSync(draftOf(path), { force: true });
  const file = openSync(draftOf(path), 'wx');
  try {
    writeFileSync(file, text);
    fchmodSync(file, 0o664);
    if (isRoot()) fchownSync(file, owner.uid, owner.gid);
    await promisify(fdatasync)(file);
  } finally {
    closeSync(file);
  }
}

/** The result page and the log of a submission. One that is left out does not exist. */
export interface ResultFiles {
  html?: Buffer;
  log?: Buffer;
}

/** Well short of the time after which the server ends an idle transaction. */
const LOCK_TRUSTED_MS = 3000;

/**
 * Writes the files beside their places, runs `lastStatement` of the transaction that locks the submission, and moves
 * them in. If anything fails, the drafts go.
 */
export async function publishResultFiles(
  userFolder: string,
  submissionId: number,
  { html, log }: ResultFiles,
  lastStatement: () => Promise<unknown>,
): Promise<void> {
  const owner = await ensureFolder(userFolder);
  const paths = resultPaths(userFolder, submissionId);
  const all = [
    { path: paths.result, content: html },
    { path: paths.log, content: log },
  ];
  const files = all.flatMap(({ path, content }) => (content ? { path, content } : []));
  const publish = (): void => {
    // A daemon that wakes from a freeze writes under the same names before it learns that the item is no longer its own.
    if (!files.every(({ path, content }) => readFileSync(draftOf(path)).equals(content)))
      throw new Error('an earlier run wrote over the drafts of the result');
    for (const { path } of files) renameSync(draftOf(path), path);
    for (const { path, content } of all) if (!content) rmSync(path, { force: true });
  };
  try {
    const writes = await Promise.allSettled(files.map(({ path, content }) => writeDraft(path, content, owner)));
    const failure = writes.find((write) => write.status === 'rejected');
    if (failure) throw failure.reason;
    const askedAt = performance.now();
    await lastStatement();
    // Files cannot be rolled back. If this process was frozen, it may have lost the lock to a newer result.
    if (performance.now() - askedAt > LOCK_TRUSTED_MS)
      throw new Error('the database answered too slowly to store the result safely');
    publish();
  } catch (error) {
    await Promise.allSettled(files.map(({ path }) => rm(draftOf(path), { force: true })));
    throw error;
  }
}

/** Writes a file among the site's data, whole or not at all. */
export async function writeSiteFile(path: string, content: Buffer | string): Promise<void> {
  await writeDraft(path, content, await ensureFolder(dirname(path)));
  renameSync(draftOf(path), path);
}
