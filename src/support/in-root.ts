import { lstatSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from './errors.ts';

const MOST_LINKS = 40;

function linkAt(path: string): string | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch (error) {
    if (codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** Where `path` leads for a process whose root is `root`. No link and no `..` takes it outside. It need not exist. */
export function resolveInRoot(root: string, path: string): string {
  const reached: string[] = [];
  const left = path.split('/');
  let links = 0;
  for (let name = left.shift(); name !== undefined; name = left.shift()) {
    if (name === '..') reached.pop();
    if (name === '..' || name === '.' || name === '') continue;
    const target = linkAt(join(root, ...reached, name));
    if (target === undefined) reached.push(name);
    else {
      if (++links > MOST_LINKS) throw new Error(`the links at ${path} form a loop`);
      if (target.startsWith('/')) reached.length = 0;
      left.unshift(...target.split('/'));
    }
  }
  return join(root, ...reached);
}
