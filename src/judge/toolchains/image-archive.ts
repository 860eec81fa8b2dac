import { openSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { z } from 'zod';
import { LARGEST_IMAGE, readTar } from './read-tar.ts';
import { shortImageName } from './site-tester.ts';

// Reads what `docker save` writes, and OCI archives.

export interface Image {
  names: string[];
  /** Files on this host, the lowest first. */
  layers: string[];
  environment: Record<string, string>;
}

const ARCHITECTURE = process.arch === 'x64' ? 'amd64' : process.arch;
const LARGEST_JSON_BYTES = 4 * 2 ** 20;
const DEEPEST_INDEX = 4;

const dockerManifest = z.array(
  z.object({ Config: z.string(), RepoTags: z.array(z.string()).nullish(), Layers: z.array(z.string()) }),
);
const descriptor = z.object({
  digest: z.string(),
  annotations: z.record(z.string(), z.string()).optional(),
  platform: z.object({ architecture: z.string() }).optional(),
});
const ociIndex = z.object({ manifests: z.array(descriptor) });
const ociManifest = z.object({ config: descriptor, layers: z.array(descriptor) });
const imageConfig = z.object({
  architecture: z.string().optional(),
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
    const parsed = shape.safeParse(statSync(path).size > LARGEST_JSON_BYTES || JSON.parse(readFileSync(path, 'utf8')));
    if (!parsed.success) throw new Error(`its ${name} does not describe an image`);
    return parsed.data;
  }
}

function imageOf(members: Members, names: string[], configName: string, layers: string[]): Image {
  const { architecture = ARCHITECTURE, config } = members.json(configName, imageConfig);
  if (architecture !== ARCHITECTURE) throw new Error(`it is for ${architecture}, and this host is ${ARCHITECTURE}`);
  const variables = (config?.Env ?? []).map((line) => /^(\w+)=([^\0]*)$/.exec(line)?.slice(1) ?? []);
  return {
    names: names.map(shortImageName),
    layers: layers.map((name) => members.path(name)),
    environment: Object.fromEntries(variables.filter((pair) => pair.length > 0)),
  };
}

const blobOf = ({ digest }: Descriptor): string => `blobs/${digest.replace(':', '/')}`;

function ociImages(members: Members, listed: Descriptor[], outerNames: string[] = [], depth = 0): Image[] {
  if (depth > DEEPEST_INDEX) throw new Error('its indexes form a loop');
  const fitting = listed.filter(({ platform }) => (platform?.architecture ?? ARCHITECTURE) === ARCHITECTURE);
  return fitting.slice(0, depth === 0 ? undefined : 1).flatMap((each) => {
    const { 'io.containerd.image.name': full, 'org.opencontainers.image.ref.name': reference } = each.annotations ?? {};
    // The reference may be a bare tag, which names no image.
    const names = [...outerNames, ...[full ?? reference ?? ''].filter((name) => /[:/]/.test(name))];
    const found = members.json(blobOf(each), z.union([ociIndex, ociManifest]));
    if ('manifests' in found) return ociImages(members, found.manifests, names, depth + 1);
    return [imageOf(members, names, blobOf(found.config), found.layers.map(blobOf))];
  });
}

/** Copies the archive's members into `folder`, which must outlive the images. */
export async function readImages(source: AsyncIterable<Buffer>, folder: string): Promise<Image[]> {
  const members = new Members();
  await members.read(source, folder);
  if (members.has('manifest.json'))
    return members
      .json('manifest.json', dockerManifest)
      .map(({ RepoTags, Config, Layers }) => imageOf(members, RepoTags ?? [], Config, Layers));
  if (!members.has('index.json')) throw new Error('it has neither manifest.json nor index.json');
  const images = ociImages(members, members.json('index.json', ociIndex).manifests);
  if (images.length === 0) throw new Error(`it has no image for ${ARCHITECTURE}`);
  return images;
}
