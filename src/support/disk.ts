import { accessSync, constants, statfsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { codeOf } from './errors.ts';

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
  } catch {
    return false;
  }
}

export function isReadOnly(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return false;
  } catch (error) {
    return codeOf(error) === 'EROFS';
  }
}

/** The start of a file and its whole size, or undefined if it cannot be read. */
export async function readHead(
  path: string | undefined,
  mostBytes: number,
): Promise<{ start: Buffer; bytes: number } | undefined> {
  const file = path === undefined ? undefined : await open(path).catch(() => undefined);
  if (!file) return undefined;
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(mostBytes), 0, mostBytes, 0);
    return { start: buffer.subarray(0, bytesRead), bytes: (await file.stat()).size };
  } finally {
    await file.close();
  }
}
