import { randomUUID } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isAlive } from './processes.ts';

/** A path at which to make a file or folder before renaming it into place. It names this process as its maker. */
export const draftIn = (folder: string): string => join(folder, `draft-${process.pid}-${randomUUID()}`);

/** Removes the drafts that killed processes have left half made. */
export function removeAbandonedDrafts(folder: string): void {
  for (const name of readdirSync(folder)) {
    const maker = /^draft-(\d+)-/.exec(name)?.[1];
    if (maker && !isAlive(Number(maker))) rmSync(join(folder, name), { recursive: true, force: true });
  }
}
