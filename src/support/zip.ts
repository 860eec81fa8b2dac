import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import yauzl from 'yauzl';
import { messageOf, UserError } from './errors.ts';

export interface ZipFile {
  /** A relative path that does not lead out of the folder. */
  name: string;
  isExecutable: boolean;
  /** Its content is then the path that it points to. */
  isLink: boolean;
  read(): Promise<Readable>;
}

/** The library refuses names with `..` or a leading `/`, and content that is larger than its entry says. */
export async function* zipFiles(path: string, most: { bytes: number; entries: number }): AsyncGenerator<ZipFile> {
  try {
    const zip = await yauzl.openPromise(path);
    if (zip.entryCount > most.entries) {
      zip.close();
      throw new Error(`it has ${zip.entryCount} entries, and may have ${most.entries}`);
    }
    let bytes = 0;
    for await (const entry of zip.eachEntry()) {
      bytes += entry.uncompressedSize;
      if (bytes > most.bytes) throw new Error(`it unpacks to more than ${most.bytes / 2 ** 20} MiB`);
      if (entry.isEncrypted()) throw new Error('it has a password');
      const mode = entry.externalFileAttributes >>> 16;
      const read = (): Promise<Readable> => promisify(zip.openReadStream.bind(zip))(entry) as Promise<Readable>;
      if (!entry.fileName.endsWith('/'))
        yield {
          name: entry.fileName,
          isExecutable: (mode & 0o100) !== 0,
          isLink: (mode & 0o170000) === 0o120000,
          read,
        };
    }
  } catch (error) {
    throw new UserError(`The zip ${basename(path)} is refused: ${messageOf(error)}`);
  }
}
