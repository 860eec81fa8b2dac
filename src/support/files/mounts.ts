import { lstatSync, readFileSync, readlinkSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';

/** Every other kind may wait for a server or a process. */
const LOCAL_KINDS = /^(ext[234]|xfs|btrfs|bcachefs|zfs|f2fs|devtmpfs|tmpfs|ramfs|rootfs|overlay)$/;
const MOST_LINKS = 40;

export const isWithin = (path: string, folder: string): boolean => join(path, '/').startsWith(join(folder, '/'));

/** Whether each mount is local, by its path. Of two at one path, the later hides the earlier. */
function readMounts(): Map<string, boolean> {
  const lines = readFileSync('/proc/self/mountinfo', 'utf8').trim().split('\n');
  const unescaped = (path = ''): string =>
    path.replace(/\\(\d{3})/g, (_, code) => String.fromCharCode(Number(`0o${code}`)));
  const mountOf = (line: string): [string, boolean] => {
    const path = line.split(' ')[4];
    const kind = line.split(' - ')[1]?.split(' ')[0] ?? '';
    return [unescaped(path), LOCAL_KINDS.test(kind)];
  };
  return new Map(lines.map(mountOf));
}

function linkAt(path: string): string | undefined {
  try {
    return lstatSync(path).isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the way to a folder, or anything in it, leaves the local disks. It asks no other file system, so it never waits. */
export function isOnNetwork(folder: string): boolean {
  const mounts = readMounts();
  const left = resolve(folder).split('/');
  let reached = '/';
  for (let links = 0; left.length > 0 && links < MOST_LINKS; ) {
    reached = join(reached, left.shift() ?? '');
    if (mounts.get(reached) === false) return true;
    const target = linkAt(reached);
    if (target === undefined) continue;
    links++;
    left.unshift(...target.split('/'));
    reached = isAbsolute(target) ? '/' : dirname(reached);
  }
  return [...mounts].some(([path, isLocal]) => !isLocal && isWithin(path, reached));
}
