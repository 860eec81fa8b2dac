import { openSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { z } from 'zod';
import { type Platform, platformShape } from './platform.ts';
import { LARGEST_IMAGE, readTar } from './read-tar.ts';
import { shortImageName } from './site-tester.ts';

// Reads what `docker save` writes, and OCI archives.

export interface Image {
  names: string[];
  /** The same for one image's builds for several platforms. */
  identity: string;
  platform: Platform;
  /** Files on this host, the lowest first. Throws if the archive lacks one, as it does for Windows' base layers. */
  layers: () => string[];
  environment: Record<string, string>;
}

const LARGEST_JSON_BYTES = 4 * 2 ** 20;
/** Also ends indexes that form a loop. */
const MOST_MANIFESTS = 1000;

const dockerManifest = z.array(
  z.object({ Config: z.string(), RepoTags: z.array(z.string()).nullish(), Layers: z.array(z.string()) }),
);
const descriptor = z.object({
  digest: z.string(),
  annotations: z.record(z.string(), z.string()).optional(),
  mediaType: z.string().optional(),
  platform: platformShape.optional(),
});
const ociIndex = z.object({ manifests: z.array(descriptor) });
const ociManifest = z.object({ config: descriptor, layers: z.array(descriptor) });
const imageConfig = platformShape.extend({
  config: z.object({ Env: z.array(z.string()).nullish() }).nullish(),
});
type Descriptor = z.infer<typeof descriptor>;

/** The archive's members. Each is copied to a numbered file, so that no name from the archive becomes a host path. */
class Members {
  readonly #files = new Map<string, string>();
  readonly #links = new Map<string, string>();

  async read(source: AsyncIterable<Buffer>, folder: string): Promise<void> {
    let count = 0;
    await readTar(source, { ...LARGEST_IMAGE }, ({ path, type, linkpath = '' }) => {
      const name = posix.normalize(path);
      // Docker stores a layer that occurs twice as a link.
      if (type === 'SymbolicLink') this.#links.set(name, posix.join(posix.dirname(name), linkpath));
      if (type === 'Link') this.#links.set(name, posix.normalize(linkpath));
      if (!type.endsWith('File')) return undefined;
      const copy = join(folder, String(count++));
      this.#files.set(name, copy);
      return { file: openSync(copy, 'wx') };
    });
  }

  has(name: string): boolean {
    return this.#files.has(name);
  }

  path(name: string): string {
    const path = this.#files.get(this.#links.get(posix.normalize(name)) ?? posix.normalize(name));
    if (!path) throw new Error(`it lacks ${name}`);
    return path;
  }

  json<Shape>(name: string, shape: z.ZodType<Shape>): Shape {
    const path = this.path(name);
    const isTooLarge = statSync(path).size > LARGEST_JSON_BYTES;
    const parsed = isTooLarge ? undefined : shape.safeParse(JSON.parse(readFileSync(path, 'utf8')));
    if (!parsed?.success) throw new Error(`its ${name} does not describe an image`);
    return parsed.data;
  }
}

/** `listed` is the platform that an index gives. It may have a variant that the image's own config lacks. */
function imageOf(members: Members, names: string[], configName: string, layers: string[], listed?: Platform): Image {
  const { config, ...platform } = members.json(configName, imageConfig);
  const variables = (config?.Env ?? []).map((line) => /^(\w+)=([^\0]*)$/.exec(line)?.slice(1) ?? []);
  return {
    names: names.map(shortImageName),
    identity: names[0] ?? configName,
    platform: { ...platform, ...listed },
    layers: () => layers.map((name) => members.path(name)),
    environment: Object.fromEntries(variables.filter((pair) => pair.length > 0)),
  };
}

const blobOf = ({ digest }: Descriptor): string => `blobs/${digest.replace(':', '/')}`;

/** An index may also list artifacts, such as a bill of materials. */
const isImageConfig = ({ mediaType }: Descriptor): boolean => !mediaType || /\.image\.(config\.)?v1/.test(mediaType);

function namesOf({ annotations = {} }: Descriptor): string[] {
  const name = annotations['io.containerd.image.name'] ?? annotations['org.opencontainers.image.ref.name'] ?? '';
  // The reference may be a bare tag, which names no image.
  return /[:/]/.test(name) ? [name] : [];
}

function ociImages(members: Members): Image[] {
  let manifests = 0;
  function imagesIn(listed: Descriptor, outerNames: string[]): Image[] {
    if (++manifests > MOST_MANIFESTS) throw new Error(`it lists more than ${MOST_MANIFESTS} manifests`);
    // An index lists all platforms, but the archive has only those that were pulled.
    if (listed.platform && !members.has(blobOf(listed))) return [];
    const names = [...outerNames, ...namesOf(listed)];
    const found = members.json(blobOf(listed), z.union([ociIndex, ociManifest]));
    if ('manifests' in found)
      return found.manifests
        .flatMap((each) => imagesIn(each, names))
        .map((image) => ({ ...image, identity: image.names[0] ?? listed.digest }));
    if (!isImageConfig(found.config) || (listed.platform && !members.has(blobOf(found.config)))) return [];
    return [imageOf(members, names, blobOf(found.config), found.layers.map(blobOf), listed.platform)];
  }
  return members.json('index.json', ociIndex).manifests.flatMap((each) => imagesIn(each, []));
}

/** The images for all platforms. Copies the archive's members into `folder`, which must outlive the images. */
export async function readImages(source: AsyncIterable<Buffer>, folder: string): Promise<Image[]> {
  const members = new Members();
  await members.read(source, folder);
  if (members.has('manifest.json'))
    return members
      .json('manifest.json', dockerManifest)
      .map(({ RepoTags, Config, Layers }) => imageOf(members, RepoTags ?? [], Config, Layers));
  if (!members.has('index.json')) throw new Error('it has neither manifest.json nor index.json');
  return ociImages(members);
}
