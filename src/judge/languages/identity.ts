import { hash } from 'node:crypto';
import { type Dirent, readdirSync, readFileSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { SETTLED_AFTER_MS } from '../../support/durations.ts';
import { BuildCache } from './build-cache.ts';
import type { Language } from './language.ts';
import { identityOf } from './speedups.ts';

// A toolchain's identity differs after any change to what programs are built with and run on. It is the same on two
// hosts that have the same packages.

/** A listing that took longer than this is trusted for a while, so that a large folder does not slow every item. */
const SLOW_LISTING_MS = 10;
const TRUSTED_TIMES_THE_LISTING = 50;

/** A larger folder, such as a whole compiler, is told by its files' sizes and dates. */
const MOST_READ = { files: 1000, bytes: 16 * 2 ** 20 };

const contents = new Map<string, { stamp: string; digest: string }>();
const slowListings = new Map<string, { digest: string; trustedUntil: number }>();
const identities = new WeakMap<Language, string>();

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

function contentOf(path: string, { ino, size, mtimeMs, ctimeMs }: Stats): string {
  const stamp = `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  const known = contents.get(path);
  if (known?.stamp === stamp) return known.digest;
  try {
    const digest = hash('sha1', readFileSync(path));
    if (Date.now() - ctimeMs > SETTLED_AFTER_MS) contents.set(path, { stamp, digest });
    return digest;
  } catch {
    return 'unreadable';
  }
}

/** A digest of all files in and below a folder. Python's own caches do not count. */
export function listingOf(folder: string): string {
  const began = performance.now();
  const known = slowListings.get(folder);
  if (known && known.trustedUntil > began) return known.digest;
  const paths = statSync(folder, { throwIfNoEntry: false })?.isFile()
    ? [folder]
    : entriesOf(folder, true).flatMap((entry) => (entry.isDirectory() ? [] : join(entry.parentPath, entry.name)));
  const files = paths
    .filter((path) => !path.includes('/__pycache__/'))
    .sort()
    .flatMap((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats ? { path, stats } : [];
    });
  const isSmall =
    files.length <= MOST_READ.files && files.reduce((sum, { stats }) => sum + stats.size, 0) <= MOST_READ.bytes;
  const lines = files.map(
    ({ path, stats }) =>
      `${path} ${isSmall && stats.isFile() ? contentOf(path, stats) : `${stats.size} ${stats.mtimeMs}`}`,
  );
  const digest = BuildCache.keyOf(lines);
  const tookMs = performance.now() - began;
  const isSlow = tookMs > SLOW_LISTING_MS && paths.length > 100 * SLOW_LISTING_MS;
  if (isSlow) slowListings.set(folder, { digest, trustedUntil: began + TRUSTED_TIMES_THE_LISTING * tookMs });
  return digest;
}

function partsOf({ compile = [], run, source, toolchain, libraries }: Language, folders: string[]): string[] {
  const commands = JSON.stringify([compile, run, source]);
  if (toolchain) return [commands, toolchain.image, String(toolchain.bytes)];
  const programs = [compile[0], run[0]].map((program) => (program ? identityOf(program) : ''));
  return [commands, ...programs, ...(libraries?.() ?? []), ...folders.flatMap((folder) => [folder, listingOf(folder)])];
}

/** `folders` are the setting `toolchainFolders`. It is worked out once for each object, and so once for a judging. */
export function identityOfDialect(language: Language, folders: string[]): string {
  const identity = identities.get(language) ?? BuildCache.keyOf(partsOf(language, folders));
  identities.set(language, identity);
  return identity;
}

/** The toolchain of a result, if these dialects were tried for it. The later ones had no part in it. */
export function identityOfToolchain(tried: Language[], folders: string[]): string {
  return BuildCache.keyOf(tried.map((dialect) => identityOfDialect(dialect, folders))).slice(0, 32);
}
