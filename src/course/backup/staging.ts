import { hash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isDiskFull } from '../../support/disk.ts';
import { codeOf, UserError } from '../../support/errors.ts';
import { isAlive, thisHostId } from '../../support/processes.ts';

// A backup or a restore works in a hidden folder, whose name says which process made it. Release 0.2.0 did not say.

export const STAGING_NAME = /^\.(?:wecode-backup|restore)-(?:(\w{8})-(\d+)-)?[a-zA-Z\d]{6}$/;
/** For a folder whose maker cannot be asked: it ran on another host, or before a reboot. */
const ABANDONED_AFTER_MS = 24 * 3600_000;
const MOST_REMOVALS = 5;

export class DiskFull extends UserError {}

const hostTag = (): string => hash('sha1', thisHostId()).slice(0, 8);

/** A failure to tidy up must not hide the outcome of the work. The next backup or restore tries again. */
function ignoringErrors(work: () => void): void {
  try {
    work();
  } catch {}
}

/** Another thread may still be opening a file there. That file would appear after the folder was listed, and keep it. */
function remove(folder: string): void {
  for (let tries = 0; tries < MOST_REMOVALS && existsSync(folder); tries++)
    ignoringErrors(() => rmSync(folder, { recursive: true, force: true }));
}

/** Removes what killed backups and restores have left in a folder. */
export function removeAbandonedStaging(parent: string): void {
  ignoringErrors(() => {
    for (const name of readdirSync(parent)) {
      const [isStaging, host, pid] = STAGING_NAME.exec(name) ?? [];
      if (!isStaging) continue;
      const hasEnded = host === hostTag() && !isAlive(Number(pid));
      const path = join(parent, name);
      if (hasEnded || Date.now() - lstatSync(path).mtimeMs > ABANDONED_AFTER_MS) remove(path);
    }
  });
}

/** Gives `work` a private folder in `parent`, and removes it afterwards, also if the process exits meanwhile. */
export async function withStaging<Result>(
  parent: string,
  kind: 'wecode-backup' | 'restore',
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  let folder: string | undefined;
  const removeOwn = (): void => void (folder && remove(folder));
  process.once('exit', removeOwn);
  try {
    mkdirSync(parent, { recursive: true });
    removeAbandonedStaging(parent);
    folder = mkdtempSync(join(parent, `.${kind}-${hostTag()}-${process.pid}-`));
    return await work(folder);
  } catch (error) {
    // SQLite calls a full disk an I/O error at times, so we also look at the disk, before making room on it.
    const isFull = ['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '') || isDiskFull(parent);
    if (!isFull || error instanceof DiskFull) throw error;
    throw new DiskFull(`The disk of ${parent} is full; make room on it, and try again`);
  } finally {
    process.off('exit', removeOwn);
    removeOwn();
  }
}
