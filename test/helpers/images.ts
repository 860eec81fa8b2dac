import { hash } from 'node:crypto';
import { Header } from 'tar';

type Member = string | Buffer | { symlink: string } | { hardlink: string } | { claimsBytes: number };

/** Written header by header, since no archiver would store some of these names. A name that ends in / is a folder. */
export function tarOf(members: Record<string, Member>): Buffer {
  const blocks = Object.entries(members).flatMap(([path, member]) => {
    const isContent = typeof member === 'string' || Buffer.isBuffer(member);
    const content = Buffer.from(isContent ? member : '');
    const { symlink, hardlink, claimsBytes } = (isContent ? {} : member) as Record<string, never>;
    const type = symlink ? 'SymbolicLink' : hardlink ? 'Link' : path.endsWith('/') ? 'Directory' : 'File';
    const size = claimsBytes ?? content.length;
    const block = Buffer.alloc(512);
    new Header({ path, type, size, mode: 0o4755, linkpath: symlink ?? hardlink, mtime: new Date(1e12) }).encode(block);
    return [block, content, Buffer.alloc(-content.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

const configOf = (path: string) => JSON.stringify({ config: { Env: [`PATH=${path}`] } });

export function dockerArchive(name: string, layers: Buffer[], path = '/usr/bin'): Buffer {
  const files = Object.fromEntries(layers.map((layer, at) => [`${at}/layer.tar`, layer]));
  const manifest = [{ Config: 'config.json', RepoTags: [name], Layers: Object.keys(files) }];
  return tarOf({ ...files, 'config.json': configOf(path), 'manifest.json': JSON.stringify(manifest) });
}

/** The files of an OCI archive. */
export class OciLayout {
  readonly #blobs: Record<string, Buffer | string> = {};

  /** Returns the descriptor. */
  add(content: Buffer | string | object) {
    const stored = typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content);
    this.#blobs[`blobs/sha256/${hash('sha256', stored)}`] = stored;
    return { digest: `sha256:${hash('sha256', stored)}` };
  }

  archive(name: string, listed: object[]): Buffer {
    const manifests = listed.map((each) => ({ annotations: { 'io.containerd.image.name': name }, ...each }));
    return tarOf({ ...this.#blobs, 'index.json': JSON.stringify({ manifests }) });
  }
}

/** Behind an index of two architectures. */
export function ociArchive(name: string, layers: Buffer[], path = '/usr/bin'): Buffer {
  const layout = new OciLayout();
  const image = layout.add({ config: layout.add(configOf(path)), layers: layers.map((each) => layout.add(each)) });
  const manifests = [{ digest: 'sha256:absent', platform: { architecture: 's390x' } }, image];
  return layout.archive(name, [layout.add({ manifests })]);
}
