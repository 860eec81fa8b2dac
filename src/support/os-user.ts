import { spawnSync } from 'node:child_process';
import type { Stats } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { existsSync, lchownSync, lstatSync, realpathSync, statSync } from './files/guarded.ts';

export interface OsUser {
  uid: number;
  gid: number;
}

const NOBODY = 65_534;
const GROUP_MAY_WRITE = 0o020;
const OTHERS_MAY_WRITE = 0o002;
const STICKY = 0o1000;

let hasLeftRoot = false;

export const isRoot = (): boolean => process.getuid?.() === 0;

/** Such a process may have root's terminal, which its children must not get. */
export const beganAsRoot = (): boolean => hasLeftRoot || isRoot();

function entryOf(uid: number): { name: string; gid: number; home: string } | undefined {
  const { stdout } = spawnSync('getent', ['passwd', String(uid)], { encoding: 'utf8' });
  const [name, , , gid, , home = '/'] = (stdout ?? '').split(':');
  return name ? { name, gid: Number(gid), home } : undefined;
}

/** Never with root's group. */
function userOf({ uid, gid }: Stats): OsUser {
  return { uid, gid: gid || entryOf(uid)?.gid || NOBODY };
}

/** Undefined for a path that is root's, or does not exist. */
export function ownerOf(path: string | undefined): OsUser | undefined {
  const stats = path !== undefined && existsSync(path) ? statSync(path) : undefined;
  return stats?.uid ? userOf(stats) : undefined;
}

function withAncestors(path: string): string[] {
  return path === dirname(path) ? [path] : [path, ...withAncestors(dirname(path))];
}

/** The files, and each link and folder through which they could be replaced. */
function stepsTo(paths: string[]): Stats[] {
  const steps = paths.flatMap((path) => withAncestors(resolve(path))).filter((path) => existsSync(path));
  const all = new Set([...steps, ...steps.flatMap((path) => withAncestors(realpathSync(path)))]);
  return [...all].map((path) => lstatSync(path));
}

/** The users other than root who own one of the files, or could replace it. */
export function editorsOf(paths: string[]): OsUser[] {
  const byOwner = new Map(stepsTo(paths).map((stats) => [stats.uid, stats]));
  return [...byOwner.values()].filter(({ uid }) => uid !== 0).map(userOf);
}

/** Whether the modes let anyone but an owner, or root's group, change one of the files. */
export function isOpenToOthers(paths: string[]): boolean {
  return stepsTo(paths).some((stats) => {
    const isShared = stats.mode & (stats.gid === 0 ? OTHERS_MAY_WRITE : OTHERS_MAY_WRITE | GROUP_MAY_WRITE);
    return isShared && !stats.isSymbolicLink() && !(stats.isDirectory() && stats.mode & STICKY);
  });
}

function environmentOf({ uid }: OsUser): NodeJS.ProcessEnv {
  const { name = String(uid), home = '/nonexistent' } = entryOf(uid) ?? {};
  const kept = Object.entries(process.env).filter(([variable]) => !/^(XDG_|TMPDIR$)/.test(variable));
  return { ...Object.fromEntries(kept), USER: name, LOGNAME: name, HOME: home };
}

/** Gives up root's rights for good. The user's other groups count, since Docker is allowed by one. */
export function becomeUser(user: OsUser): void {
  const name = entryOf(user.uid)?.name;
  const env = environmentOf(user);
  const groups = name ? spawnSync('id', ['-G', '--', name], { encoding: 'utf8' }).stdout.match(/\d+/g) : [];
  process.setgroups?.(groups?.map(Number) ?? []);
  process.setgid?.(user.gid);
  process.setuid?.(user.uid);
  hasLeftRoot = true;
  for (const variable of Object.keys(process.env)) if (!(variable in env)) delete process.env[variable];
  Object.assign(process.env, env);
}

/** The words with which root runs one command as that user, and its environment. */
export function launcherFor(user: OsUser): { words: string[]; env: NodeJS.ProcessEnv } {
  const groups = entryOf(user.uid) ? '--init-groups' : '--clear-groups';
  return { words: ['setpriv', `--reuid=${user.uid}`, `--regid=${user.gid}`, groups], env: environmentOf(user) };
}

/** What root has just made in another user's folder must stay that user's to change. */
export function giveToFolderOwner(path: string): void {
  const owner = isRoot() && ownerOf(dirname(path));
  if (owner) lchownSync(path, owner.uid, owner.gid);
}
