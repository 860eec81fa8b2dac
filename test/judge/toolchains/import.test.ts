import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { prepareBuiltinTester } from '../../../src/judge/testers/builtin-setup.ts';
import { BuiltinTester } from '../../../src/judge/testers/builtin-tester.ts';
import { importImages } from '../../../src/judge/toolchains/import.ts';
import { readSiteTester } from '../../../src/judge/toolchains/site-tester.ts';
import { folderWith, utf16 } from '../../helpers/files.ts';
import { dockerArchive, ociArchive, tarOf } from '../../helpers/images.ts';
import { context, requestFor, withTexts } from '../../helpers/judge.ts';
import { CLI, runNode } from '../../helpers/processes.ts';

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

test('an image from Docker judges with no restart, on its own PATH and files, until it is removed', async () => {
  const work = folderWith({
    'python2.c':
      '#include <stdio.h>\nint main() { int a = 0, b = 0; scanf("%d %d", &a, &b); printf("%d", fopen("/usr/bin/env", "r") ? 0 : a + b); }',
  });
  execFileSync('gcc', ['-static', '-w', '-o', 'python2', 'python2.c'], { cwd: work });
  const layer = tarOf({
    'real/program': readFileSync(join(work, 'python2')),
    'opt/bin/python2': { symlink: '/real/program' },
  });
  const engine = folderWith({
    'image.tar': dockerArchive('python:2', [layer], '/opt/bin'),
    'wrong.tar': ociArchive('gcc:14', [layer]),
    docker:
      '#!/bin/sh\ncase "$*" in images*) echo python:2;; "save python:2") cat "$(dirname "$0")/image.tar";; *) exit 1;; esac\n',
  });
  const state = folderWith();
  const toolchain = (...words: string[]) =>
    runNode([CLI, 'toolchain', ...words, '--state', state], { env: { PATH: `${engine}:${process.env.PATH}` } });
  const tester = new BuiltinTester(await prepareBuiltinTester({ state, languages: {}, toolchainFolders: [] }, state));
  onTestFinished(() => tester.close());

  expect(await toolchain('import')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Judges py2'),
    stderr: expect.stringContaining('docker does not have gcc:14'),
  });
  expect((await toolchain('import', 'gcc.tar')).stderr).toContain('write --from gcc.tar');
  const report = withTexts(await tester.judge(requestFor('py2', ''), context()));
  expect([report.score, report.log]).toEqual([10_000, expect.stringContaining('Toolchain: python:2')]);
  expect(await toolchain('import', '--from', join(engine, 'wrong.tar'))).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('gcc is not in gcc:14'),
  });
  expect(JSON.parse((await toolchain('list', '--json')).stdout).items).toMatchObject([
    { image: 'python:2', languages: ['py2'] },
  ]);
  expect((await toolchain('remove', 'python:2')).code).toBe(0);
  expect([readdirSync(join(state, 'toolchains')), (await toolchain('remove', 'python:2')).code]).toEqual([[], 1]);
});
