import { once } from 'node:events';
import { closeSync, writeFileSync } from 'node:fs';
import { Parser, type ReadEntry } from 'tar';

/** Shared by all the layers of an image. */
export interface Allowance {
  bytes: number;
  entries: number;
}

export const LARGEST_IMAGE: Allowance = { bytes: 16 * 2 ** 30, entries: 1_000_000 };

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
    [left.bytes, left.entries] = [left.bytes - entry.size, left.entries - 1];
    if (left.bytes < 0 || left.entries < 0)
      throw new Error(`it holds more than ${LARGEST_IMAGE.bytes / 2 ** 30} GiB or ${LARGEST_IMAGE.entries} files`);
    open = take(entry);
  };
  const parser = new Parser({
    strict: true,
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
  try {
    for await (const chunk of source) {
      parser.write(chunk);
      if (failure) throw failure;
    }
    parser.end();
    await ended;
    if (failure) throw failure;
  } finally {
    close();
  }
}
