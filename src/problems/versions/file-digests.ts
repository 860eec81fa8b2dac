import { join } from 'node:path';
import { BuildCache } from '../../judge/languages/build-cache.ts';
import { LARGEST_TEST_BYTES } from '../../judge/limits.ts';
import { type JudgedFile, stampOfFile } from '../../judge/problem/judged-files.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import { SETTLED_AFTER_MS } from '../../support/durations.ts';
import { readFile, readFileSync } from '../../support/files/guarded.ts';
import { timeSlicer } from '../../support/time-slicer.ts';
import type { VersionFile } from './version.ts';

/** On a busy host, reading this much is quicker than handing it to another thread. */
const QUICK_READ_BYTES = 256 * 1024;
const STORED_BYTES = 256 * 2 ** 20;

/** Whether the file is old enough that another write would change its stamp. */
export const isSettled = ({ stats }: JudgedFile, now: number): boolean =>
  Math.abs(now - stats.ctimeMs) > SETTLED_AFTER_MS;

/** Remembers the digest of each problem's files by their stamps, over restarts too, so that none is read twice. */
export class FileDigests {
  readonly #stored: BuildCache<Map<string, string>>;

  constructor(folder: string) {
    this.#stored = new BuildCache(folder, STORED_BYTES);
  }

  /** `onRead` gets the content of each file that had to be read. */
  async describe(folder: string, files: JudgedFile[], onRead: (content: Buffer) => void): Promise<VersionFile[]> {
    const key = BuildCache.keyOf([folder]);
    const known = this.#stored.get(key);
    const startedAt = Date.now();
    const yieldIfDue = timeSlicer();
    const settled = new Map<string, string>();
    const described: VersionFile[] = [];
    for (const file of files) {
      const { name, test, stats } = file;
      let id = stats.size > LARGEST_TEST_BYTES ? `too large: ${stats.size}` : known?.get(stampOfFile(file));
      if (id === undefined) {
        const path = join(folder, name);
        const content = stats.size > QUICK_READ_BYTES ? await readFile(path) : readFileSync(path);
        id = digestOf(content);
        onRead(content);
        await yieldIfDue();
      }
      if (isSettled(file, startedAt)) settled.set(stampOfFile(file), id);
      const isExecutable = !test && (stats.mode & 0o100) !== 0;
      described.push({ name, id, bytes: stats.size, ...(test && { test }), ...(isExecutable && { isExecutable }) });
    }
    if ([...settled.keys()].some((stamp) => !known?.has(stamp))) this.#stored.put(key, settled);
    return described;
  }
}
