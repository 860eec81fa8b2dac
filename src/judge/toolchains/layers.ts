import {
  chmodSync,
  createReadStream,
  existsSync,
  fchmodSync,
  futimesSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join, posix } from 'node:path';
import type { ReadEntry } from 'tar';
import { resolveInRoot } from '../../support/in-root.ts';
import { type Allowance, type Destination, readTar } from './read-tar.ts';

const WHITEOUT = '.wh.';
const OPAQUE = '.wh..wh..opq';

const isFolder = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
const remove = (path: string): void => rmSync(path, { recursive: true, force: true });

/** The sandbox may run as another user, so everything is readable by all, whatever the umask. */
function makeFolder(path: string): void {
  if (existsSync(path)) return;
  makeFolder(dirname(path));
  mkdirSync(path);
  chmodSync(path, 0o755);
}

/** The place of an entry itself, not of what it may link to. */
function placeOf(root: string, path: string): { folder: string; name: string } {
  const name = posix.basename(path);
  if (path.split('/').includes('..') || /^\.wh\.\.{0,2}$/.test(name))
    throw new Error(`${path} points outside the image`);
  return { folder: resolveInRoot(root, posix.dirname(path)), name };
}

/** Applies one layer of an image to `root`. Devices, owners and set-user-id bits are dropped. */
export async function applyLayer(layer: string, root: string, left: Allowance): Promise<void> {
  // A whiteout hides only what lower layers put there.
  const written = new Set<string>([root]);
  const removeLower = (path: string): void => {
    if (!written.has(path)) remove(path);
    else if (isFolder(path)) for (const name of readdirSync(path)) removeLower(join(path, name));
  };
  const noteWritten = (path: string): void => {
    for (let each = path; !written.has(each); each = dirname(each)) written.add(each);
  };

  function take({ path, type, linkpath = '', mode = 0, mtime }: ReadEntry): Destination | undefined {
    const { folder, name } = placeOf(root, path);
    const target = join(folder, name);
    if (name === '.' || name === '') return undefined;
    makeFolder(folder);
    noteWritten(folder);
    if (name.startsWith(WHITEOUT))
      return void removeLower(name === OPAQUE ? folder : join(folder, name.slice(WHITEOUT.length)));
    noteWritten(target);
    if (type !== 'Directory' || !isFolder(target)) remove(target);
    if (type === 'Directory') makeFolder(target);
    else if (type === 'SymbolicLink') symlinkSync(linkpath, target);
    else if (type === 'Link') {
      const original = placeOf(root, linkpath);
      linkSync(join(original.folder, original.name), target);
    }
    if (!type.endsWith('File')) return undefined;
    const file = openSync(target, 'wx');
    fchmodSync(file, mode & 0o111 ? 0o755 : 0o644);
    // Python takes its bytecode for outdated if a source has another time.
    return { file, finish: () => mtime && futimesSync(file, mtime, mtime) };
  }

  makeFolder(root);
  await readTar(createReadStream(layer), left, take);
}
