import { hash } from 'node:crypto';
import { type Dirent, readdirSync, readFileSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { SETTLED_AFTER_MS } from '../../support/durations.ts';
import { stampOfStats } from '../../support/files/stamp.ts';
import { BuildCache } from './build-cache.ts';

// What a folder of libraries holds, in a form that shows whether it has changed.

/** A listing that took longer than this is trusted for a while, so that a large folder does not slow every item. */
const SLOW_LISTING_MS = 10;
/** A smaller folder is slow only because the host is busy. */
const SLOW_LISTING_FILES = 1000;
const TRUSTED_TIMES_THE_LISTING = 50;

/** A larger folder, such as a whole compiler, is told by its files' sizes and dates. */
const MOST_READ = { files: 1000, bytes: 16 * 2 ** 20 };

const fileDigests = new Map<string, { stamp: string; digest: string }>();
const slowListings = new Map<string, { digest: string; trustedUntil: number }>();
function entriesOf(folder: string, recursive: boolean): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true, recursive });
  } catch {
    // Then a program cannot read it either.
    return [];
  }
}

/** The names of what a folder holds, which show what has been installed there. */
export const namesIn = (folder: string): string[] =>
  entriesOf(folder, false)
    .map(({ name }) => name)
    .filter((name) => name !== '__pycache__')
    .sort();

function digestOfFile(path: string, stats: Stats): string {
  const stamp = stampOfStats(stats);
  const known = fileDigests.get(path);
  if (known?.stamp === stamp) return known.digest;
  try {
    const digest = hash('sha1', readFileSync(path));
    if (Date.now() - stats.ctimeMs > SETTLED_AFTER_MS) fileDigests.set(path, { stamp, digest });
    return digest;
  } catch {
    return 'unreadable';
  }
}

/** All files in and below a folder, or the file itself. */
function pathsIn(folder: string): string[] {
  if (statSync(folder, { throwIfNoEntry: false })?.isFile()) return [folder];
  const files = entriesOf(folder, true).filter((entry) => !entry.isDirectory());
  return files.map((entry) => join(entry.parentPath, entry.name));
}

/** A digest of all files in and below a folder. Python's own caches do not count. */
export function listingOf(folder: string): string {
  const began = performance.now();
  const known = slowListings.get(folder);
  if (known && known.trustedUntil > began) return known.digest;
  const paths = pathsIn(folder);
  const files = paths
    .filter((path) => !path.includes('/__pycache__/'))
    .sort()
    .flatMap((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats ? { path, stats } : [];
    });
  const bytes = files.reduce((sum, { stats }) => sum + stats.size, 0);
  const isSmall = files.length <= MOST_READ.files && bytes <= MOST_READ.bytes;
  const lines = files.map(({ path, stats }) => {
    if (isSmall && stats.isFile()) return `${path} ${digestOfFile(path, stats)}`;
    return `${path} ${stats.size} ${stats.mtimeMs}`;
  });
  const digest = BuildCache.keyOf(lines);
  const tookMs = performance.now() - began;
  const isSlow = tookMs > SLOW_LISTING_MS && paths.length > SLOW_LISTING_FILES;
  if (isSlow) slowListings.set(folder, { digest, trustedUntil: began + TRUSTED_TIMES_THE_LISTING * tookMs });
  return digest;
}
