import { isDeepStrictEqual } from 'node:util';
import { isOnNetwork } from '../../support/files/mounts.ts';
import type { Version } from './version.ts';

/** As long as NFS keeps a file's size and times by default. */
const CACHED_MS = 60_000;

/**
 * A network file system may still show this host the old files after another host has recorded an edit. That would look
 * like an edit back. A real edit back changes the files' times, so an unchanged stamp means a stale cache. The exception
 * is a file that was added and removed again, so we believe the folder once the cache must have expired.
 */
export class CachedViews {
  readonly #last = new Map<string, { stamp: string; doubtedSince?: number }>();

  /** Call it whenever the folder agrees with the history. */
  note(folder: string, stamp: string): void {
    this.#last.set(folder, { stamp });
  }

  /** Whether the history has other files than a folder in which this host has seen no change. */
  isBehind(folder: string, stamp: string, inFolder: Version, inHistory: Version): boolean {
    const last = this.#last.get(folder);
    if (last?.stamp !== stamp || isDeepStrictEqual(inFolder.files, inHistory.files) || !isOnNetwork(folder))
      return false;
    last.doubtedSince ??= performance.now();
    return performance.now() - last.doubtedSince < CACHED_MS;
  }
}
