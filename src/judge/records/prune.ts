import { join } from 'node:path';
import { rethrowStall } from '../../support/errors.ts';
import { readdir, rm, stat } from '../../support/files/guarded.ts';
import { ContentStore } from './content-store.ts';

interface Bounds {
  mostBytes: number;
  mostAgeMs: number;
}

const BLOCK_BYTES = 4096;

async function* filesIn(folder: string): AsyncGenerator<{ path: string; bytes: number; second: number }> {
  const list = async (path: string): Promise<string[]> => (await readdir(path).catch(rethrowStall)) ?? [];
  for (const part of await list(folder)) {
    for (const name of await list(join(folder, part))) {
      const path = join(folder, part, name);
      // Another daemon may be pruning too.
      const stats = await stat(path).catch(rethrowStall);
      if (stats?.isFile())
        yield {
          path,
          bytes: BLOCK_BYTES * Math.ceil(stats.size / BLOCK_BYTES),
          second: Math.floor(stats.mtimeMs / 1000),
        };
    }
  }
}

/** Removes the oldest files until the rest are within bounds and leave room for results. Returns when the kept ones begin. */
export async function pruneContent(folder: string, bounds: Bounds, signal?: AbortSignal): Promise<number> {
  const bySecond = new Map<number, number>();
  let used = 0;
  for await (const { bytes, second } of filesIn(folder)) {
    if (signal?.aborted) return 0;
    bySecond.set(second, (bySecond.get(second) ?? 0) + bytes);
    used += bytes;
  }
  let room = used === 0 ? 0 : Math.min(bounds.mostBytes, used + new ContentStore(folder).spareBytes());
  let keptFrom = Math.floor((Date.now() - bounds.mostAgeMs) / 1000);
  for (const [second, bytes] of [...bySecond].sort(([a], [b]) => b - a)) {
    room -= bytes;
    if (room < 0) keptFrom = Math.max(keptFrom, second + 1);
  }
  if ([...bySecond.keys()].some((second) => second < keptFrom)) {
    for await (const { path, second } of filesIn(folder)) {
      if (signal?.aborted) return 0;
      if (second < keptFrom) await rm(path, { force: true });
    }
  }
  return 1000 * keptFrom;
}
