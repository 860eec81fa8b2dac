import { createHash } from 'node:crypto';
import { closeSync, createReadStream, createWriteStream, fstatSync, openSync, readSync } from 'node:fs';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { Header, type Parser, Pax } from 'tar';
import { readHead } from '../../support/disk.ts';

// The tar package's own packer wants all names first and gives no checksums, so we use only its headers.
// Files are read synchronously: for small files, a trip to the thread pool costs several times the read itself.

const BLOCK_BYTES = 512;
const CHUNK_BYTES = 256 * 1024;
const ZEROS = Buffer.alloc(2 * BLOCK_BYTES);

/** A large file became shorter after its size was written to the archive. */
export class FileShrank extends Error {}

const readBuffer = Buffer.allocUnsafe(CHUNK_BYTES);

function readChunk(descriptor: number, mostBytes: number): Buffer {
  return readBuffer.subarray(0, readSync(descriptor, readBuffer, 0, Math.min(mostBytes, CHUNK_BYTES), null));
}

/** Yields a file as an entry of a tar, and returns its SHA-256. Each piece is valid only until the next is asked for. */
export function* entryOf(name: string, path: string): Generator<Buffer, string> {
  const descriptor = openSync(path, 'r');
  try {
    const stats = fstatSync(descriptor);
    let chunk = readChunk(descriptor, stats.size);
    const size = stats.size <= CHUNK_BYTES ? chunk.length : stats.size;
    // Versions and records are pruned in the order of their times, and a problem's first version is dated by them.
    const fields = { path: name, size, mtime: stats.mtime };
    const header = new Header({ ...fields, type: 'File', mode: (stats.mode & 0o777) | 0o600, uid: 0, gid: 0 });
    const block = Buffer.allocUnsafe(BLOCK_BYTES).fill(0);
    if (header.encode(block)) yield new Pax(fields).encode();
    yield block;
    const hash = createHash('sha256');
    for (let left = size; left > 0; ) {
      if (chunk.length === 0) throw new FileShrank(path);
      hash.update(chunk);
      yield chunk;
      left -= chunk.length;
      if (left > 0) chunk = readChunk(descriptor, left);
    }
    yield ZEROS.subarray(0, (BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES);
    return hash.digest('hex');
  } finally {
    closeSync(descriptor);
  }
}

/** Joins small pieces, since each write to gzip is a trip to the thread pool. */
export function* inBatches(pieces: Iterable<Buffer>): Generator<Buffer> {
  let batch = Buffer.allocUnsafe(CHUNK_BYTES);
  let used = 0;
  for (const piece of pieces) {
    if (used + piece.length > CHUNK_BYTES) {
      yield batch.subarray(0, used);
      batch = Buffer.allocUnsafe(CHUNK_BYTES);
      used = 0;
    }
    used += piece.copy(batch, used);
  }
  yield batch.subarray(0, used);
}

export function writeArchive(file: string, entries: AsyncIterable<Buffer>): Promise<void> {
  async function* withEnd(): AsyncGenerator<Buffer> {
    yield* entries;
    yield ZEROS;
  }
  return pipeline(
    withEnd(),
    createGzip({ chunkSize: 64 * 1024 }),
    createWriteStream(file, { mode: 0o600, flush: true }),
  );
}

/** Feeds a tar, gzipped or not, to a parser that handles each entry synchronously. Stops at the parser's first error. */
export async function readArchive(file: string, parser: Parser): Promise<void> {
  let failure: Error | undefined;
  parser.on('error', (error: Error) => {
    failure ??= error;
  });
  const feed = (step: () => void, done: (error?: Error) => void): void => {
    try {
      step();
    } catch (error) {
      failure ??= error as Error;
    }
    done(failure);
  };
  const sink = new Writable({
    write: (chunk: Buffer, _, done) => feed(() => parser.write(chunk), done),
    final: (done) => feed(() => parser.end(), done),
  });
  const isPlain = (await readHead(file, BLOCK_BYTES))?.start.toString('latin1', 257, 262) === 'ustar';
  // Node's own gunzip, which fails on a missing or wrong checksum.
  await pipeline([createReadStream(file), ...(isPlain ? [] : [createGunzip()]), sink]);
}
