import { join } from 'node:path';
import { openProblem, type Test } from '../judge/problem/problem.ts';
import { SAMPLES } from '../judge/problem/public-names.ts';
import { idOf, type Stored } from '../judge/records/content-store.ts';
import { rethrowStall } from '../support/errors.ts';
import { lstat, readdir, readFile, stat } from '../support/files/guarded.ts';
import { inNaturalOrder } from '../support/natural-order.ts';
import { toCleanBytes, toPlainBytes } from '../support/text.ts';

// A test is public if a sample has the same input. Its number never decides: after an edit, that may be a secret test's.

/** Samples are read whenever a student looks at a result. A larger one is only a file to download. */
export const LARGEST_SAMPLE_BYTES = 4 * 2 ** 20;

/** A file of a sample, with the ids of its text in each form in which a test may hold it. */
interface SampleFile {
  path: string;
  forms: Stored[];
}

export interface Sample {
  name: string;
  input: SampleFile;
  answer: SampleFile | undefined;
}

export const isCopyOf = (file: SampleFile | undefined, { id, bytes }: Stored): boolean =>
  file?.forms.some((form) => form.id === id && form.bytes === bytes) ?? false;

export const sampleWith = (samples: Sample[], input: Stored): Sample | undefined =>
  samples.find((sample) => isCopyOf(sample.input, input));

export async function sampleFileNames(problemFolder: string): Promise<string[]> {
  const folder = join(problemFolder, SAMPLES);
  const names: string[] = [];
  for (const name of (await readdir(folder).catch(rethrowStall)) ?? []) {
    const stats = await lstat(join(folder, name));
    if (stats.isFile() && stats.size <= LARGEST_SAMPLE_BYTES) names.push(name);
  }
  return names.sort(inNaturalOrder);
}

const storedAs = (content: Buffer): Stored => ({ id: idOf(content), bytes: content.length });

async function readSampleFile(path: string): Promise<SampleFile> {
  const saved = await readFile(path);
  const clean = toCleanBytes(saved);
  const withCrlf = Buffer.from(clean.toString('latin1').replaceAll('\n', '\r\n'), 'latin1');
  return { path, forms: [saved, toPlainBytes(saved), clean, withCrlf].map(storedAs) };
}

export async function samplesOf(problemFolder: string): Promise<Sample[]> {
  const names = await sampleFileNames(problemFolder);
  const read = (name: string): Promise<SampleFile> => readSampleFile(join(problemFolder, SAMPLES, name));
  const samples: Sample[] = [];
  for (const name of names.flatMap((file) => /^([^.].*)\.in$/.exec(file)?.[1] ?? [])) {
    const answer = names.includes(`${name}.ans`) ? await read(`${name}.ans`) : undefined;
    samples.push({ name, input: await read(`${name}.in`), answer });
  }
  return samples;
}

/** Each sample as a test: the problem's own that has its input, or else its two files under a number that no test has. */
export async function testsOfSamples(problemFolder: string, samples: Sample[]): Promise<Test[]> {
  const { tests } = openProblem(problemFolder);
  const sizes = new Set(samples.flatMap(({ input }) => input.forms.map(({ bytes }) => bytes)));
  const copied = new Map<Sample | undefined, Test>();
  for (const test of tests.toReversed()) {
    const { size } = await stat(test.inputPath);
    if (!sizes.has(size)) continue;
    const input = storedAs(await readFile(test.inputPath));
    copied.set(sampleWith(samples, input), test);
  }
  let number = tests.at(-1)?.number ?? 0;
  return samples.flatMap((sample) => {
    const { input, answer } = sample;
    return copied.get(sample) ?? (answer ? { number: ++number, inputPath: input.path, answerPath: answer.path } : []);
  });
}
