import { constants } from 'node:fs';
import { codeOf, rethrowStall } from './errors.ts';
import { accessSync, readStart, statfsSync } from './files/guarded.ts';

/** With less than this, a result and its log may not fit. */
export const DISK_FULL_BYTES = 1024 * 1024;

/** What an ordinary user can still write on the disk of a path. 0 if it has run out of inodes. */
export function freeBytes(path: string): number {
  const { bavail, bsize, files, ffree } = statfsSync(path);
  return files > 0 && ffree === 0 ? 0 : bavail * bsize;
}

/** False for a path that is missing, which is another fault. */
export function isDiskFull(path: string): boolean {
  try {
    return freeBytes(path) < DISK_FULL_BYTES;
  } catch (error) {
    return rethrowStall(error) ?? false;
  }
}

export function isReadOnly(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return false;
  } catch (error) {
    return rethrowStall(error) ?? codeOf(error) === 'EROFS';
  }
}

/** The start of a file and its whole size, or undefined if it cannot be read. */
export async function readHead(
  path: string | undefined,
  mostBytes: number,
): Promise<{ start: Buffer; bytes: number } | undefined> {
  return path === undefined ? undefined : readStart(path, mostBytes).catch(rethrowStall);
}
