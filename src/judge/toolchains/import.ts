import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { codeOf, messageOf, UserError } from '../../support/errors.ts';
import { type Image, readImages } from './image-archive.ts';
import { applyLayer } from './layers.ts';
import { describePlatform, HOST_PLATFORM, isRealPlatform, runsHere, variantNumber } from './platform.ts';
import { LARGEST_IMAGE } from './read-tar.ts';
import { type StoredToolchain, storeToolchain, withDraft } from './store.ts';

function unpack(folder: string, image: string, { layers, environment }: Image): Promise<StoredToolchain> {
  return withDraft(folder, async (draft) => {
    const left = { ...LARGEST_IMAGE };
    for (const layer of layers()) await applyLayer(layer, join(draft, 'root'), left);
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

function refusePlatforms(name: string | undefined, images: Image[]): never {
  const platforms = [...new Set(images.map(({ platform }) => describePlatform(platform)))].join(', ');
  const pull = `docker pull --platform ${HOST_PLATFORM} ${name ?? 'IMAGE'}`;
  throw new UserError(
    `The archive has ${name ?? 'an image'} only for ${platforms}, and this host needs ${HOST_PLATFORM}; run "${pull}" and save it again`,
  );
}

function chooseImages(listed: Image[], wanted: string[]): { name: string; image: Image }[] {
  const images = listed.filter(({ platform }) => isRealPlatform(platform));
  if (images.length === 0) throw new Error('it holds no image');
  // The lowest variant comes first, since it runs on every CPU.
  const usable = images
    .filter(({ platform }) => runsHere(platform))
    .sort((a, b) => variantNumber(a.platform) - variantNumber(b.platform));
  const [first] = usable;
  if (!first) refusePlatforms(images[0]?.names[0], images);

  const names = wanted.length > 0 ? wanted : [...new Set(usable.flatMap((image) => image.names.slice(0, 1)))];
  if (names.length === 0) throw new UserError('The archive does not name its image; give the name, like gcc:14');
  const isOnlyImage = usable.every((image) => image.identity === first.identity);
  return names.map((name) => {
    const image = usable.find((each) => each.names.includes(name));
    if (image) return { name, image };
    const foreign = images.filter((each) => each.names.includes(name));
    if (foreign.length > 0) refusePlatforms(name, foreign);
    if (isOnlyImage && names.length === 1) return { name, image: first };
    const available = new Set(usable.flatMap((each) => each.names));
    throw new UserError(`The archive has no ${name}, only ${[...available].join()}`);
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
      const chosen = chooseImages(await readImages(source, members), wanted);
      const stored: StoredToolchain[] = [];
      for (const { name, image } of chosen) stored.push(await unpack(folder, name, image));
      return stored;
    });
  } catch (error) {
    if (error instanceof UserError) throw error;
    const cure = codeOf(error) === 'ENOSPC' ? `make room for ${folder}` : 'make it with "docker save -o FILE IMAGE"';
    const cause = messageOf(error).replace(/^TAR_\w+: /, '');
    throw new UserError(`The archive cannot be imported: ${cause}; ${cure}`);
  }
}
