import { hash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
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

/** With compressed layers, behind an index of two architectures. */
export function ociArchive(name: string, layers: Buffer[], path = '/usr/bin'): Buffer {
  const blobs: Record<string, Buffer | string> = {};
  const blob = (content: Buffer | string) => {
    blobs[`blobs/sha256/${hash('sha256', content)}`] = content;
    return { digest: `sha256:${hash('sha256', content)}` };
  };
  const image = blob(
    JSON.stringify({ config: blob(configOf(path)), layers: layers.map((each) => blob(gzipSync(each))) }),
  );
  const manifests = [{ digest: 'sha256:absent', platform: { architecture: 's390x' } }, image];
  const index = { ...blob(JSON.stringify({ manifests })), annotations: { 'io.containerd.image.name': name } };
  return tarOf({ ...blobs, 'index.json': JSON.stringify({ manifests: [index] }) });
}
