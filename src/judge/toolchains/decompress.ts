import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Decompress } from 'fzstd';

type Chunks = AsyncIterable<Buffer>;

/** Four bytes of zstd can stand for 128 KiB, so a slice this long stands for 32 MiB at most. */
const ZSTD_SLICE_BYTES = 1024;
const LONGEST_SIGNATURE_BYTES = 10;

function gunzip(source: Chunks): Chunks {
  // The reader gets every error, since the pipeline destroys its last stream with it.
  return pipeline(Readable.from(source), createGunzip({ chunkSize: 256 * 1024 }), () => {});
}

/** Node 20's zlib has no zstd. */
async function* unzstd(source: Chunks): Chunks {
  const blocks: Buffer[] = [];
  const decoder = new Decompress((block) => blocks.push(Buffer.from(block)));
  for await (const chunk of source) {
    for (let at = 0; at < chunk.length; at += ZSTD_SLICE_BYTES) {
      decoder.push(chunk.subarray(at, at + ZSTD_SLICE_BYTES));
      yield* blocks.splice(0);
    }
  }
  decoder.push(new Uint8Array(), true);
  yield* blocks;
}

/** A format is known by its first bytes, in hex. `docker save` does not say how a layer is compressed. */
const FORMATS: { name: string; signature: RegExp; decode?: (source: Chunks) => Chunks }[] = [
  { name: 'gzip', signature: /^1f8b/, decode: gunzip },
  { name: 'zstd', signature: /^(28b52ffd|5.2a4d18)/, decode: unzstd },
  { name: 'xz', signature: /^fd377a585a00/ },
  { name: 'bzip2', signature: /^425a683.314159265359/ },
];

/** Passes on unchanged what is not compressed. */
export async function* decompress(source: Chunks): Chunks {
  const chunks = source[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  async function* whole(): Chunks {
    yield start;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  try {
    while (start.length < LONGEST_SIGNATURE_BYTES) {
      const next = await chunks.next();
      if (next.done) break;
      start = Buffer.concat([start, next.value]);
    }
    const hex = start.toString('hex', 0, LONGEST_SIGNATURE_BYTES);
    const format = FORMATS.find(({ signature }) => signature.test(hex));
    if (!format) yield* whole();
    else if (format.decode) yield* format.decode(whole());
    else throw new Error(`it is compressed with ${format.name}, and not with gzip or zstd`);
  } finally {
    await chunks.return?.();
  }
}
