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
  readFileSync,
  renameSync,
  rm,
  rmSync,
  stat,
  unlink,
  writeSynced,
} from '../support/files/guarded.ts';
import { isRoot } from '../support/os-user.ts';

export function resultPaths(userFolder: string, submissionId: number): { result: string; log: string } {
  return { result: join(userFolder, `result-${submissionId}.html`), log: join(userFolder, `log-${submissionId}`) };
}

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

const draftOf = (path: string): string => join(dirname(path), `.${basename(path)}.draft`);

// A file server may carry out a call long after the daemon has given up on it, when a newer result is in place. So every
// call that changes a file's place goes through the name of its draft, which the newer result has used up or removed.

function writeDraft(path: string, content: Buffer | string, { uid, gid }: Stats): Promise<void> {
  return writeSynced(draftOf(path), content, { mode: 0o664, owner: isRoot() ? { uid, gid } : undefined });
}

function removeThroughDraft(path: string): void {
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

/** The result page and the log of a submission. One that is left out does not exist. */
export interface ResultFiles {
  html?: Buffer;
  log?: Buffer;
}

export interface Publication {
  folder: string;
  submissionId: number;
  files: ResultFiles;
  /** The item that brings them. Given if an undo will need the files that they replace. */
  itemId?: number;
}

// Files are moved in before the commit, which may still fail. The files that they replace wait beside them until it has
// succeeded, so that the item's next try finds what an undo needs.
const replacedOf = (path: string, itemId: number): string => join(dirname(path), `.${basename(path)}.before-${itemId}`);

function filesOf({
  folder,
  submissionId,
  files,
  itemId,
}: Publication): { path: string; content?: Buffer; replaced?: string }[] {
  const paths = resultPaths(folder, submissionId);
  return [
    { path: paths.result, content: files.html },
    { path: paths.log, content: files.log },
  ].map((file) => ({ ...file, replaced: itemId === undefined ? undefined : replacedOf(file.path, itemId) }));
}

/** With `itemId`, the files as they were before any try of that item. */
export function readResultFiles(folder: string | undefined, submissionId: number, itemId?: number): ResultFiles {
  if (folder === undefined) return {};
  const [html, log] = filesOf({ folder, submissionId, files: {}, itemId }).map(({ path, replaced }) => {
    try {
      return readFileSync(replaced && existsSync(replaced) ? replaced : path);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
  });
  return { html, log };
}

/** Well short of the time after which the server ends an idle transaction. */
const LOCK_TRUSTED_MS = 3000;

/**
 * Writes the files beside their places, runs `lastStatement` of the transaction that locks the submissions, and moves
 * them in. If anything fails, the drafts go.
 */
export async function publishResultFiles(
  publications: Publication[],
  lastStatement: () => Promise<unknown>,
): Promise<void> {
  const all = publications.flatMap(filesOf);
  const drafts = all.flatMap(({ path, content }) => (content ? { path, content } : []));
  const publish = (): void => {
    // A daemon that wakes from a freeze writes under the same names before it learns that the item is no longer its own.
    if (!drafts.every(({ path, content }) => readFileSync(draftOf(path)).equals(content)))
      throw new Error('an earlier run wrote over the drafts of the result');
    for (const { path, content, replaced } of all) {
      if (replaced && !existsSync(replaced) && existsSync(path)) keepAs(path, replaced);
      if (content) renameSync(draftOf(path), path);
      else removeThroughDraft(path);
    }
  };
  const owners = new Map<string, Promise<Stats>>();
  const write = async ({ path, content }: (typeof drafts)[number]): Promise<void> => {
    const owner = owners.get(dirname(path)) ?? ensureFolder(dirname(path));
    owners.set(dirname(path), owner);
    await writeDraft(path, content, await owner).catch(async (error: unknown) => {
      if (codeOf(error) !== 'ERR_FS_EISDIR') throw error;
      // A removal was cut short.
      await rm(draftOf(path), { recursive: true });
      await writeDraft(path, content, await owner);
    });
  };
  try {
    const failure = (await Promise.allSettled(drafts.map(write))).find(({ status }) => status === 'rejected');
    if (failure?.status === 'rejected') throw failure.reason;
    const askedAt = performance.now();
    await lastStatement();
    // Files cannot be rolled back. If this process was frozen, it may have lost the lock to a newer result.
    if (performance.now() - askedAt > LOCK_TRUSTED_MS)
      throw new Error('the database answered too slowly to store the result safely');
    publish();
  } catch (error) {
    await Promise.allSettled(drafts.map(({ path }) => rm(draftOf(path), { force: true })));
    throw error;
  }
}

/** Call it after the commit. It never fails, since the results are stored and a file left over does no harm. */
export async function dropReplacedFiles(publications: Publication[]): Promise<void> {
  await Promise.allSettled(publications.flatMap(filesOf).map(({ replaced }) => replaced && unlink(replaced)));
}

/** Writes a file among the site's data, whole or not at all. */
export async function writeSiteFile(path: string, content: Buffer | string): Promise<void> {
  await writeDraft(path, content, await ensureFolder(dirname(path)));
  renameSync(draftOf(path), path);
}
