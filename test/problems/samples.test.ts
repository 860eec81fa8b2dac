import { symlinkSync, truncateSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { idOf } from '../../src/judge/records/content-store.ts';
import { isCopyOf, sampleFileNames, samplesOf, sampleWith, testsOfSamples } from '../../src/problems/samples.ts';
import { folderWith, utf16 } from '../helpers/files.ts';

const stored = (content: string | Buffer) => ({ id: idOf(Buffer.from(content)), bytes: Buffer.byteLength(content) });

test.each<[sample: string | Buffer, input: string | Buffer, isPublic: boolean]>([
  ['é\n2\n', 'é\n2\n', true],
  ['é\n2\n', 'é\r\n2\r\n', true],
  ['é\r\n2\r\n', 'é\n2\n', true],
  ['\ufeff1\r\n2\n', '1\r\n2\n', true],
  [utf16('1\r\n'), '1\n', true],
  [utf16('1\r\n'), utf16('1\r\n'), true],
  ['1\n', '2\n', false],
  ['1\n', '1', false],
  ['1\n', '1\n2\n', false],
])('the sample %j makes the input %j public: %s', async (sample, input, isPublic) => {
  const samples = await samplesOf(folderWith({ 'samples/0.in': 'other', 'samples/1.in': sample }));
  expect(sampleWith(samples, stored(input))?.name).toBe(isPublic ? '1' : undefined);
});

test('an answer is public only if the sample has the same, of the same size', async () => {
  const samples = await samplesOf(folderWith({ 'samples/1.in': '1', 'samples/1.ans': 'a', 'samples/2.in': '2' }));
  const isPublic = (content: { id: string; bytes: number }) => samples.map(({ answer }) => isCopyOf(answer, content));
  expect(isPublic(stored('a'))).toEqual([true, false]);
  expect(isPublic(stored('b'))).toEqual([false, false]);
  expect(isPublic({ ...stored('a'), bytes: 2 })).toEqual([false, false]);
});

test('the samples are the plain .in files of up to 4 MiB, in the order of their numbers', async () => {
  const names = [
    '10.in',
    '2.in',
    'a.b.in',
    'full.ans',
    'large.in',
    '.hidden.in',
    '3.in.txt',
    '4.ans',
    'folder.in/5.in',
  ];
  const folder = folderWith(Object.fromEntries(names.map((name) => [`samples/${name}`, name])));
  truncateSync(join(folder, 'samples/full.ans'), 4 * 2 ** 20);
  truncateSync(join(folder, 'samples/large.in'), 4 * 2 ** 20 + 1);
  symlinkSync('2.in', join(folder, 'samples/link.in'));
  expect((await samplesOf(folder)).map(({ name }) => name)).toEqual(['2', '10', 'a.b']);
  expect(await sampleFileNames(folder)).toContain('full.ans');
  expect(await sampleFileNames(folderWith())).toEqual([]);
});

test.each<[tests: Record<string, string>, run: string[]]>([
  [{}, ['1 samples/1.in samples/1.ans', '2 samples/3.in samples/3.ans']],
  [
    { 'in/input1.txt': 'x', 'in/input2.txt': 'long', 'in/input7.txt': 'y' },
    ['8 samples/1.in samples/1.ans', '9 samples/3.in samples/3.ans'],
  ],
  [
    { 'in/input1.txt': 'b', 'in/input2.txt': 'a', 'in/input3.txt': 'a', 'out/output2.txt': 'A' },
    ['2 in/input2.txt out/output2.txt', '1 in/input1.txt', '4 samples/3.in samples/3.ans'],
  ],
])(
  "with the tests %j, a sample runs as the first that has its input, and never under a secret test's number",
  async (tests, run) => {
    const samples = { '1.in': 'a', '1.ans': 'A', '2.in': 'b', '3.in': 'c', '3.ans': 'C' };
    const folder = folderWith({
      ...tests,
      ...Object.fromEntries(Object.entries(samples).map(([name, content]) => [`samples/${name}`, content])),
    });
    const found = await testsOfSamples(folder, await samplesOf(folder));
    const described = found.map(({ number, inputPath, answerPath }) =>
      [number, ...[inputPath, answerPath].flatMap((path) => (path ? relative(folder, path) : []))].join(' '),
    );
    expect(described).toEqual(run);
  },
);
