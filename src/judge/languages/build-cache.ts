import { createHash, hash, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { crc32 } from 'node:zlib';

const MOST_BYTES = 1024 * 1024 * 1024;

/** Compiler results on disk, shared by all workers. It evicts the least recently used, and treats errors as misses. */
export class BuildCache<Entry> {
  #bytesSincePruning = Number.POSITIVE_INFINITY;

  constructor(
    private readonly folder: string,
    private readonly mostBytes: number = MOST_BYTES,
  ) {}

  static keyOf(parts: (string | Buffer)[]): string {
    const pieces = parts.flatMap((part) => [`${Buffer.byteLength(part)}:`, part]);
    // Each test's run has a key, and for short texts one call is much faster.
    if (parts.every((part) => typeof part === 'string')) return hash('sha256', pieces.join(''));
    return pieces.reduce((digest, piece) => digest.update(piece), createHash('sha256')).digest('hex');
  }

  get(key: string): Entry | undefined {
    const path = join(this.folder, key);
    try {
      const stored = readFileSync(path);
      // Entries are not synced to disk, so a power cut can leave one torn.
      if (stored.readUInt32LE() !== crc32(stored.subarray(4))) return undefined;
      utimesSync(path, new Date(), new Date());
      return deserialize(stored.subarray(4)) as Entry;
    } catch {
      return undefined;
    }
  }

  put(key: string, entry: Entry): void {
    const body = serialize(entry);
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32LE(crc32(body));
    const draft = join(this.folder, `draft-${randomUUID()}`);
    try {
      mkdirSync(this.folder, { recursive: true });
      writeFileSync(draft, Buffer.concat([checksum, body]));
      renameSync(draft, join(this.folder, key));
      this.#bytesSincePruning += Math.max(body.length, 4096);
      if (this.#bytesSincePruning > this.mostBytes / 32) this.#prune();
    } catch {
      rmSync(draft, { force: true });
    }
  }

  #prune(): void {
    this.#bytesSincePruning = 0;
    const entries = readdirSync(this.folder).flatMap((name) => {
      const path = join(this.folder, name);
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats ? [{ path, bytes: Math.max(stats.size, 4096), usedAt: stats.mtimeMs }] : [];
    });
    let total = 0;
    for (const { path, bytes } of entries.sort((a, b) => b.usedAt - a.usedAt)) {
      total += bytes;
      if (total > this.mostBytes) rmSync(path, { force: true });
    }
  }
}
