import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { importImages } from '../../../src/judge/toolchains/import.ts';
import { folderWith } from '../../helpers/files.ts';
import { dockerArchive, OciLayout, ociArchive, tarOf } from '../../helpers/images.ts';

/** The first bytes come one by one, as they may from a pipe. */
function unpack(archive: Buffer, wanted: string[] = []) {
  const chunks = [archive.subarray(0, 1), archive.subarray(1, 2), archive.subarray(2)];
  return importImages(Readable.from(chunks), folderWith(), wanted);
}

async function filesOf(archive: Buffer, wanted: string[] = []) {
  const stored = await unpack(archive, wanted);
  return stored.flatMap(({ root }) =>
    readdirSync(root).map((name) => [name, readFileSync(join(root, name), 'latin1')]),
  );
}

const zstd = (input: Buffer) => execFileSync('zstd', ['-c'], { input });
const SKIPPABLE_FRAME = Buffer.from('502a4d1803000000616263', 'hex');

describe('compression', () => {
  const COMPRESSIONS: Record<string, (plain: Buffer) => Buffer> = {
    none: (plain) => plain,
    gzip: gzipSync,
    'gzip in several members': (plain) =>
      Buffer.concat([gzipSync(plain.subarray(0, 600)), gzipSync(plain.subarray(600))]),
    zstd,
    'zstd:chunked': (plain) =>
      Buffer.concat([SKIPPABLE_FRAME, zstd(plain.subarray(0, 600)), zstd(plain.subarray(600)), SKIPPABLE_FRAME]),
  };
  const text = Array.from({ length: 20_000 }, (_, at) => at * at).join();
  const zeros = '\0'.repeat(4 * 2 ** 20);
  const LAYERS: Record<string, { layer: Buffer; files: string[][] }> = {
    'with a file': { layer: tarOf({ text }), files: [['text', text]] },
    'that shrinks a thousandfold': { layer: tarOf({ zeros }), files: [['zeros', zeros]] },
    "that is Docker's empty one": { layer: Buffer.alloc(1024), files: [] },
    "that is GNU tar's empty one": { layer: Buffer.alloc(10_240), files: [] },
    'of no bytes': { layer: Buffer.alloc(0), files: [] },
    'with no end mark': { layer: tarOf({ text }).subarray(0, -1024), files: [['text', text]] },
  };

  for (const [compression, compress] of Object.entries(COMPRESSIONS)) {
    for (const archiveOf of [dockerArchive, ociArchive]) {
      test.each(Object.keys(LAYERS))(`${archiveOf.name}, ${compression}: a layer %s`, async (kind) => {
        const { layer, files } = LAYERS[kind];
        const found = await filesOf(archiveOf('x:1', [tarOf({ base: 'b' }), compress(layer)]));
        expect(found).toEqual([['base', 'b'], ...files]);
      });

      test(`${archiveOf.name}, ${compression}: the whole archive`, async () => {
        expect(await filesOf(compress(archiveOf('x:1', [tarOf({ a: 'b' })])))).toEqual([['a', 'b']]);
      });
    }

    test(`${compression}: a layer that is cut short is refused`, async () => {
      const cut = compress(tarOf({ text })).subarray(0, 20_000);
      await expect(unpack(dockerArchive('x:1', [cut]))).rejects.toThrow(/Truncated|unexpected (end|EOF)/);
    });
  }

  test.each([
    ['xz', 'fd377a585a00'],
    ['bzip2', '425a6839314159265359'],
  ])('%s is refused by name', async (name, start) => {
    const compressed = Buffer.from(start.padEnd(2000, '1'), 'hex');
    for (const archive of [compressed, dockerArchive('x:1', [compressed])])
      await expect(unpack(archive)).rejects.toThrow(`compressed with ${name}`);
  });
});

describe('platforms', () => {
  const [HERE, BASELINE, NEWER] = process.arch === 'x64' ? ['amd64', 'v1', 'v3'] : ['arm64', 'v8', 'v9'];
  const OURS = `linux/${HERE}`;
  const ATTESTATION = 'unknown/unknown';
  /** As the image of a signature has it. */
  const BLANK = '/';

  function platformOf(name: string) {
    const [os, architecture, variant] = name.split('/');
    return { os, architecture, variant };
  }

  /** Its one file names its platform. */
  const layerOf = (name: string) => (name.startsWith('linux') ? tarOf({ platform: name }) : Buffer.from('no tar'));

  function imageIn(layout: OciLayout, name: string) {
    return layout.add({ config: layout.add(platformOf(name)), layers: [layout.add(layerOf(name))] });
  }

  const listIn = (layout: OciLayout, names: string[]) =>
    names.map((name) => ({ ...imageIn(layout, name), platform: platformOf(name) }));

  const INDEXES: Record<string, (layout: OciLayout, names: string[]) => object[]> = {
    'at the top': listIn,
    'in an index': (layout, names) => [layout.add({ manifests: listIn(layout, names) })],
    'in an index each': (layout, names) => [
      layout.add({ manifests: names.map((name) => layout.add({ manifests: listIn(layout, [name]) })) }),
    ],
    'in an index that names no platform': (layout, names) => [
      layout.add({ manifests: names.map((name) => imageIn(layout, name)) }),
    ],
    'after a platform that was not pulled': (layout, names) => [
      layout.add({ manifests: [{ digest: 'sha256:absent', platform: platformOf(OURS) }, ...listIn(layout, names)] }),
    ],
    'after an artifact': (layout, names) => {
      const config = { ...layout.add({}), mediaType: 'application/vnd.oci.empty.v1+json' };
      return [layout.add({ config, layers: [layout.add('a bill of materials')] }), ...listIn(layout, names)];
    },
  };

  function dockerArchiveOf(names: string[]) {
    const files = names.flatMap((name, at) => [
      [`${at}.json`, JSON.stringify(platformOf(name))],
      [`${at}.tar`, layerOf(name)],
    ]);
    const manifest = names.map((_, at) => ({ Config: `${at}.json`, RepoTags: ['x:1'], Layers: [`${at}.tar`] }));
    return tarOf({ ...Object.fromEntries(files), 'manifest.json': JSON.stringify(manifest) });
  }

  const ARCHIVES: [string, (names: string[]) => Buffer][] = [
    ['in manifest.json', dockerArchiveOf],
    ...Object.entries(INDEXES).map(([where, list]): [string, (names: string[]) => Buffer] => [
      where,
      (names) => {
        const layout = new OciLayout();
        return layout.archive('x:1', list(layout, names));
      },
    ]),
  ];

  describe.each(ARCHIVES)('%s', (_, archiveOf) => {
    test.each([
      [OURS, `windows/${HERE}`],
      [OURS, 'linux/s390x'],
      [OURS, ATTESTATION],
      [OURS, BLANK],
      [OURS, `${OURS}/${NEWER}`],
      [`${OURS}/${BASELINE}`, `${OURS}/${NEWER}`],
      [`${OURS}/${NEWER}`, 'linux/arm/v7'],
    ])('%s is taken rather than %s, in either order', async (taken, other) => {
      expect(await filesOf(archiveOf([taken, other]))).toEqual([['platform', taken]]);
      expect(await filesOf(archiveOf([other, taken]), ['y:2'])).toEqual([['platform', taken]]);
    });

    test.each([`windows/${HERE}`, 'linux/arm/v7'])('an image for %s alone is refused by name', async (only) => {
      for (const wanted of [[], ['x:1']])
        await expect(unpack(archiveOf([ATTESTATION, only]), wanted)).rejects.toThrow(
          `only for ${only}, and this host needs ${OURS}; run "docker pull --platform ${OURS}`,
        );
    });
  });

  test('of two images, the one for another platform is refused only when it is asked for', async () => {
    const layout = new OciLayout();
    const foreign = { ...imageIn(layout, 'linux/s390x'), annotations: { 'io.containerd.image.name': 'y:2' } };
    const archive = layout.archive('x:1', [foreign, imageIn(layout, OURS)]);
    expect(await filesOf(archive)).toEqual([['platform', OURS]]);
    await expect(unpack(archive, ['y:2'])).rejects.toThrow('has y:2 only for linux/s390x');
  });

  test('a name is given to an unnamed image with several builds, but not to one of two images', async () => {
    const layout = new OciLayout();
    const builds = listIn(layout, [`${OURS}/${NEWER}`, OURS]);
    expect(await filesOf(layout.archive('', [layout.add({ manifests: builds })]), ['x:1'])).toEqual([
      ['platform', OURS],
    ]);
    await expect(unpack(layout.archive('', builds), ['x:1'])).rejects.toThrow('has no x:1');
  });

  test('indexes that multiply are refused', async () => {
    const layout = new OciLayout();
    const fortyOf = (listed: object) => layout.add({ manifests: Array(40).fill(listed) });
    const archive = layout.archive('x:1', [fortyOf(fortyOf(imageIn(layout, OURS)))]);
    await expect(unpack(archive)).rejects.toThrow('more than 1000 manifests');
  });
});
