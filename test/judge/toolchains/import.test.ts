import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { importImages } from '../../../src/judge/toolchains/import.ts';
import { readSiteTester } from '../../../src/judge/toolchains/site-tester.ts';
import { folderWith, utf16 } from '../../helpers/files.ts';
import { dockerArchive, ociArchive, tarOf } from '../../helpers/images.ts';

const unpack = (archive: Buffer, folder = folderWith()) => importImages(Readable.from([archive]), folder, []);

test.each([dockerArchive, ociArchive])(
  'layers, whiteouts and links are applied in order ($name)',
  async (archiveOf) => {
    const layers = [
      tarOf({
        'usr/lib/old': 'x',
        'usr/lib/kept': 'one',
        lib: { symlink: '/usr/lib' },
        'opt/a/b': 'x',
        'etc/file': 'x',
      }),
      tarOf({
        'lib/.wh.old': '',
        'opt/a/new': 'x',
        'opt/.wh..wh..opq': '',
        twin: { hardlink: 'lib/kept' },
        'etc/file/': '',
      }),
      tarOf({ './lib/kept': 'two' }),
    ];
    const [{ image, root }] = await unpack(archiveOf('docker.io/library/gcc:14', layers));
    const files = execFileSync('find', ['-type', 'f'], { cwd: root, encoding: 'utf8' }).trim().split('\n').sort();
    expect([image, files]).toEqual(['gcc:14', ['./opt/a/new', './twin', './usr/lib/kept']]);
    expect(['twin', 'usr/lib/kept'].map((name) => readFileSync(join(root, name), 'utf8'))).toEqual(['one', 'two']);
    expect(statSync(join(root, 'twin')).mode & 0o7777).toBe(0o755);
  },
);

test('an archive never writes, links or removes outside its folder', async () => {
  const outside = folderWith({ secret: 'kept' });
  const names = ['a', 'a/secret', 'a/.wh.secret', 'a/.wh..wh..opq', 'b', 'b/new', '../new', '.wh...', `${outside}/new`];
  const targets = [outside, `${outside}/secret`, '../../..', 'a', 'a/secret', '../../../secret'];
  const member = fc.oneof(
    fc.constant('written'),
    fc.record({ symlink: fc.constantFrom(...targets) }),
    fc.record({ hardlink: fc.constantFrom(...targets) }),
  );
  const entries = fc.array(fc.tuple(fc.constantFrom(...names), member), { minLength: 2, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(entries, async (list) => {
      const layers = list.map(([name, content]) => tarOf({ [name]: content }));
      await unpack(dockerArchive('x:1', layers), join(outside, 'store')).catch((error) =>
        expect(error.message).toContain('cannot be imported'),
      );
      const secret = join(outside, 'secret');
      expect([readdirSync(outside), readFileSync(secret, 'utf8'), statSync(secret).nlink]).toEqual([
        ['secret', 'store'],
        'kept',
        1,
      ]);
      expect(readdirSync(join(outside, 'store')).filter((name) => !name.startsWith('image-'))).toEqual([]);
    }),
    { seed: 12, numRuns: 150 },
  );
});

test.each([
  ['more than 16 GiB', dockerArchive('x:1', [tarOf({ huge: { claimsBytes: 17 * 2 ** 30 } })])],
  ['neither manifest.json', tarOf({ 'bin/sh': '' })],
  ['Truncated', dockerArchive('x:1', [tarOf({ a: 'x'.repeat(5000) })]).subarray(0, 3000)],
  ['docker save', Buffer.from('no archive')],
  ['docker save', Buffer.alloc(0)],
])('a bad archive is refused with "%s", and leaves nothing', async (cause, archive) => {
  const folder = folderWith();
  await expect(unpack(archive, folder)).rejects.toThrow(cause);
  expect(readdirSync(folder)).toEqual([]);
});

test("a site's images are read from its scripts, however they were saved", () => {
  const table = '# languages_to_docker["c"]="no"\r\nlanguages_to_docker["java"]="docker.io/library/openjdk:11"\r\n';
  for (const script of [table, `\ufeff${table}`, utf16(table)]) {
    const { images } = readSiteTester(folderWith({ 'tester.sh': script, 'compile_c.sh': 'run.sh . gcc:10 $COMPILER' }));
    expect(['c', 'java', 'py3'].map((each) => images.get(each))).toEqual(['gcc:10', 'openjdk:11', 'python:3']);
  }
});
