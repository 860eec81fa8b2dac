import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { join } from 'node:path';
import { rethrowStall } from '../../support/errors.ts';
import { lstat, readStart, rm, writeStart } from '../../support/files/guarded.ts';
import { isRoot } from '../../support/os-user.ts';

/** What the database and the data folder both hold. Each renewal raises `serial`. */
export interface Mark {
  series: string;
  serial: number;
}

export const MARK_FILE = 'wq_folder_mark';

const SERIAL_DIGITS = 15;
const MARK_BYTES = 36 + 1 + SERIAL_DIGITS + 1;
/** The web server's user may put a link or a pipe in its place. */
const PLAIN_FILE = constants.O_NOFOLLOW | constants.O_NONBLOCK;

export const newMark = (): Mark => ({ series: randomUUID(), serial: 1 });

/** Undefined if there is none, or it cannot be read. */
export async function readMark(root: string): Promise<Mark | undefined> {
  const file = await readStart(join(root, MARK_FILE), MARK_BYTES, constants.O_RDONLY | PLAIN_FILE).catch(rethrowStall);
  const [, series, serial] = /^(\S{36}) (\d+)\n$/.exec(file?.start.toString() ?? '') ?? [];
  return series ? { series, serial: Number(serial) } : undefined;
}

/** In place, since NFS caches which file a name means, and since that needs no room on a full disk. */
export async function writeMark(root: string, { series, serial }: Mark): Promise<void> {
  const path = join(root, MARK_FILE);
  const old = await lstat(path).catch(rethrowStall);
  // A copy made of hard links would follow every renewal.
  if (old && (!old.isFile() || old.nlink > 1)) await rm(path);
  await writeStart(path, `${series} ${String(serial).padStart(SERIAL_DIGITS, '0')}\n`, {
    flags: constants.O_WRONLY | constants.O_CREAT | PLAIN_FILE,
    knownInode: old?.ino,
    mode: 0o664,
    owner: isRoot() ? await lstat(`${root}/.`) : undefined,
  });
}

/** By how many renewals a folder's mark is behind the database's. After a restore from an older dump it is ahead. */
export function lagOf(mark: Mark | undefined, latest: Mark | undefined): number {
  return mark && mark.series === latest?.series ? latest.serial - mark.serial : Number.POSITIVE_INFINITY;
}
