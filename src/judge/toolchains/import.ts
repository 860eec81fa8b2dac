import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { codeOf, messageOf, UserError } from '../../support/errors.ts';
import { type Image, readImages } from './image-archive.ts';
import { applyLayer } from './layers.ts';
import { LARGEST_IMAGE } from './read-tar.ts';
import { type StoredToolchain, storeToolchain, withDraft } from './store.ts';

function unpack(folder: string, image: string, { layers, environment }: Image): Promise<StoredToolchain> {
  return withDraft(folder, async (draft) => {
    const left = { ...LARGEST_IMAGE };
    for (const layer of layers) await applyLayer(layer, join(draft, 'root'), left);
    // Without this sync, a power cut could leave half a toolchain that looks complete.
    execFileSync('sync', ['-f', draft]);
    return storeToolchain(draft, {
      image,
      environment,
      bytes: LARGEST_IMAGE.bytes - left.bytes,
      importedAt: Date.now(),
    });
  });
}

/** Unpacks the `wanted` images, or all if none is named. An archive's only image takes the name that is wanted. */
export async function importImages(
  source: AsyncIterable<Buffer>,
  folder: string,
  wanted: string[],
): Promise<StoredToolchain[]> {
  try {
    return await withDraft(folder, async (members) => {
      const images = await readImages(source, members);
      const [first] = images;
      if (first && images.length === 1 && wanted.length === 1) first.names.push(...wanted);
      const names = wanted.length > 0 ? wanted : images.flatMap((image) => image.names.slice(0, 1));
      if (names.length === 0) throw new UserError('The archive does not name its image; give the name, like gcc:14');
      const chosen = names.map((name) => {
        const image = images.find((each) => each.names.includes(name));
        if (!image) throw new UserError(`The archive has no ${name}, only ${images.flatMap((each) => each.names)}`);
        return { name, image };
      });
      const stored: StoredToolchain[] = [];
      for (const { name, image } of chosen) stored.push(await unpack(folder, name, image));
      return stored;
    });
  } catch (error) {
    if (error instanceof UserError) throw error;
    const cure = codeOf(error) === 'ENOSPC' ? `make room for ${folder}` : 'make it with "docker save -o FILE IMAGE"';
    throw new UserError(`The archive cannot be imported: ${messageOf(error).replace(/^TAR_\w+: /, '')}; ${cure}`);
  }
}
