import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { Parser } from 'tar';
import { isKnownMigration } from '../../db/migrate.ts';
import { codeOf, messageOf, UserError } from '../../support/errors.ts';
import { readArchive } from './archive.ts';
import type { Manifest } from './format.ts';
import { BACKUP_VERSION, MANIFEST } from './format.ts';

const LARGEST_MANIFEST_BYTES = 512 * 2 ** 20;
const isSafeName = (name: string): boolean =>
  /^(files\/.+|tables\/\w+\.jsonl)$/s.test(name) && !name.split('/').includes('..');

async function readEntries(
  file: string,
): Promise<{ manifest: Partial<Manifest> | undefined; digests: Map<string, string> }> {
  const digests = new Map<string, string>();
  const chunks: Buffer[] = [];
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      const hash = createHash('sha256');
      // `tar -C folder .` puts this before every name.
      const name = entry.path.replace(/^\.\//, '');
      const isManifest = name === MANIFEST && entry.size <= LARGEST_MANIFEST_BYTES;
      entry.on('data', (chunk: Buffer) => (isManifest ? chunks.push(chunk) : hash.update(chunk)));
      // Anything but a plain file gets a digest that no manifest has.
      if (!isManifest && entry.type !== 'Directory')
        entry.on('end', () => digests.set(name, entry.type === 'File' ? hash.digest('hex') : entry.type));
    },
  });
  await readArchive(file, parser);
  return { manifest: chunks.length > 0 ? JSON.parse(Buffer.concat(chunks).toString()) : undefined, digests };
}

/** Reads the whole file, and writes nothing. */
export async function verifyBackup(file: string): Promise<Manifest> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new UserError(`There is no file ${file}`);
  const refuse = (why: string): never => {
    throw new UserError(`${file} ${why}. Nothing was changed`);
  };
  const { manifest, digests } = await readEntries(file).catch((error: unknown) =>
    refuse(
      codeOf(error) === 'EACCES'
        ? 'may not be read by this user; run this as its owner'
        : `is cut off, damaged or not a backup (${messageOf(error)}); copy it again, or use another backup`,
    ),
  );
  if (manifest?.format !== 'wecode-queue backup') return refuse('is not a backup of wecode-queue');
  if (manifest.version !== BACKUP_VERSION || manifest.migrations?.some(({ name }) => !isKnownMigration(name)))
    refuse('was made by a later release; upgrade wecode-queue');
  const wanted = new Map(Object.entries(manifest.digests ?? {}));
  const wrong = [...wanted.keys(), ...digests.keys()].find(
    (name) => wanted.get(name) !== digests.get(name) || !isSafeName(name),
  );
  if (wrong !== undefined) refuse(`is damaged at ${wrong}; use another backup`);
  return manifest as Manifest;
}
