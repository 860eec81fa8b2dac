import { once } from 'node:events';
import { closeSync, writeFileSync } from 'node:fs';
import { Parser, type ReadEntry } from 'tar';
import { decompress } from './decompress.ts';

/** Shared by all the layers of an image. */
export interface Allowance {
  bytes: number;
  entries: number;
}

export const LARGEST_IMAGE: Allowance = { bytes: 16 * 2 ** 30, entries: 1_000_000 };

const TOO_LARGE = `it holds more than ${LARGEST_IMAGE.bytes / 2 ** 30} GiB or ${LARGEST_IMAGE.entries} files`;
/** Headers and padding belong to no file, and must have a limit too. */
const LONGEST_TAR_BYTES = 2 * LARGEST_IMAGE.bytes;

/** An open file for the entry's content, and what to do before it is closed. */
export interface Destination {
  file: number;
  finish?: () => void;
}

/** Reads a tar archive, compressed or not. It writes only where `take` says, and takes what it reads from `left`. */
export async function readTar(
  source: AsyncIterable<Buffer>,
  left: Allowance,
  take: (entry: ReadEntry) => Destination | undefined,
): Promise<void> {
  let failure: unknown;
  let open: Destination | undefined;
  const attempt = (step: () => void): void => {
    try {
      if (!failure) step();
    } catch (error) {
      failure = error;
    }
  };
  const close = (): void => {
    if (open) closeSync(open.file);
    open = undefined;
  };
  const begin = (entry: ReadEntry): void => {
    left.bytes -= entry.size;
    left.entries--;
    if (left.bytes < 0 || left.entries < 0) throw new Error(TOO_LARGE);
    open = take(entry);
  };
  const parser = new Parser({
    strict: true,
    zstd: false,
    onReadEntry(entry) {
      attempt(() => begin(entry));
      entry.on('end', () =>
        attempt(() => {
          open?.finish?.();
          close();
        }),
      );
      entry.on('data', (chunk) => attempt(() => open && writeFileSync(open.file, chunk)));
    },
  });
  parser.on('error', (error: unknown) => {
    failure ??= error;
  });
  const ended = once(parser, 'end').catch(() => {});
  let readBytes = 0;
  let isAllZeros = true;
  try {
    for await (const chunk of decompress(source)) {
      readBytes += chunk.length;
      if (readBytes > LONGEST_TAR_BYTES) throw new Error(TOO_LARGE);
      isAllZeros &&= chunk.equals(Buffer.alloc(chunk.length));
      parser.write(chunk);
      if (failure) throw failure;
    }
    // An empty archive is only its end mark, which the parser takes for no archive at all.
    if (isAllZeros) return;
    parser.end();
    await ended;
    if (failure) throw failure;
  } finally {
    close();
  }
}
