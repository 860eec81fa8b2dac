import type { Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../support/errors.ts';
import { existsSync, readFileSync, renameSync, rm, unlink } from '../support/files/guarded.ts';
import { draftOf, ensureFolder, keepAs, removeThroughDraft, writeDraft } from './site-files.ts';

export function resultPaths(userFolder: string, submissionId: number): { result: string; log: string } {
  return { result: join(userFolder, `result-${submissionId}.html`), log: join(userFolder, `log-${submissionId}`) };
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
    const writes = await Promise.allSettled(drafts.map(write));
    for (const outcome of writes) if (outcome.status === 'rejected') throw outcome.reason;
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
