import { hostname } from 'node:os';
import type { Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import { rethrowStall, UserError } from '../../support/errors.ts';
import { realpath, stat } from '../../support/files/guarded.ts';
import { thisHostId } from '../../support/processes.ts';
import { hasProblems } from '../data-folder.ts';
import { type Mark, newMark, writeMark } from './mark.ts';

export interface Host {
  hostname: string;
  bootId: string;
}

/** A folder as one host sees it. */
export interface Place extends Host {
  /** With links resolved. */
  path: string;
  /** Its device and inode, which change when something is mounted there. Empty if it is missing. */
  inode: string;
}

/** The latest mark, and the place whose daemons renew it. */
export type Holder = Mark & Place;

export const thisHost = (): Host => ({ hostname: hostname(), bootId: thisHostId().replace(/\/.*/, '') });

export async function placeOf(root: string, host: Host = thisHost()): Promise<Place> {
  try {
    const [path, { dev, ino }] = await Promise.all([realpath(root), stat(root, { bigint: true })]);
    return { ...host, path, inode: `${dev}:${ino}` };
  } catch (error) {
    return rethrowStall(error) ?? { ...host, path: root, inode: '' };
  }
}

/** One kernel says that both are one folder, by whatever link or bind mount. */
export const isSameFolder = (a: Place, b: Place | undefined): boolean => a.bootId === b?.bootId && a.inode === b.inode;

/** This outlasts a reboot, and a restore of the folder from a backup. */
export const isSamePath = (a: Place, b: Place | undefined): boolean => a.hostname === b?.hostname && a.path === b.path;

export function readHolder(db: Queryable): Promise<Holder | undefined> {
  return db.first(sql`SELECT series, serial, hostname, path, boot_id AS bootId, inode FROM wq_folder`);
}

/** False if the row is no longer `before`, since another daemon came first. */
export async function replaceHolder(db: Queryable, before: Holder | undefined, next: Holder): Promise<boolean> {
  const { series, serial, hostname, path, bootId, inode } = next;
  const changed = await db.run(
    before
      ? sql`UPDATE wq_folder SET series = ${series}, serial = ${serial}, hostname = ${hostname}, path = ${path},
        boot_id = ${bootId}, inode = ${inode} WHERE series = ${before.series} AND serial = ${before.serial}`
      : sql`${db.dialect.insertIfNew} INTO wq_folder (id, series, serial, hostname, path, boot_id, inode)
        VALUES (1, ${series}, ${serial}, ${hostname}, ${path}, ${bootId}, ${inode})`,
  );
  return changed > 0;
}

function keysOf({ hostname, path, inode, bootId }: Place): [lasting: string, untilReboot: string] {
  const key = [hostname, path, inode].join('\0');
  return [digestOf(Buffer.from(key)), digestOf(Buffer.from(key + bootId))];
}

export async function wasRefused(db: Queryable, place: Place): Promise<boolean> {
  return (await db.first(sql`SELECT 1 FROM wq_refused_folders WHERE place IN (${list(keysOf(place))})`)) !== undefined;
}

export async function refuse(db: Queryable, place: Place, holder: Place | undefined): Promise<void> {
  const [lasting, untilReboot] = keysOf(place);
  // A clone of the holder's machine differs only in its boot, and its refusal must not fall on the holder.
  const key = isSamePath(place, holder) ? untilReboot : lasting;
  await db.run(sql`${db.dialect.insertIfNew} INTO wq_refused_folders (place) VALUES (${key})`);
}

export async function forgetRefusal(db: Queryable, place: Place): Promise<void> {
  if (await wasRefused(db, place))
    await db.run(sql`DELETE FROM wq_refused_folders WHERE place IN (${list(keysOf(place))})`);
}

/** Makes this folder the site's, whatever the daemons have found. Those that see another stop taking work. */
export async function useFolder(db: Queryable, root: string, host?: Host): Promise<Place> {
  if (!hasProblems(root)) throw new UserError(`${root} is missing or holds no problems; mount the data folder first`);
  const place = await placeOf(root, host);
  const mark = newMark();
  await writeMark(root, mark);
  let isStored = false;
  while (!isStored) isStored = await replaceHolder(db, await readHolder(db), { ...mark, ...place });
  await forgetRefusal(db, place);
  return place;
}

/** Reads `cause; cure`. */
export function describeRefusal(root: string, holder: Place | undefined): string {
  const site = holder ? `, which is ${holder.path} on ${holder.hostname}` : '';
  const cure = `mount that folder here, or if ${root} is the right one now, run "wecode use-folder" on this host`;
  return `${root} is not the site's data folder${site}, so a daemon here takes no work; ${cure}`;
}
