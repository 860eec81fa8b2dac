import { join } from 'node:path';
import { SAMPLES } from '../../judge/problem/public-names.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import { readFile } from '../../support/files/guarded.ts';
import { toCleanBytes } from '../../support/text.ts';
import { LARGEST_SAMPLE_BYTES, sampleFileNames } from '../samples.ts';
import type { Contents } from './contents.ts';
import type { Writes } from './staged-writes.ts';
import { testsOf, type Version, type VersionFile, type VersionTest } from './version.ts';

// A sample is no part of a version, but one that is a copy of a test follows that test. It is matched by its input and
// never by its number: after a drop, that number belongs to a test that may be secret.

/** Students get no file whose name begins with a dot. */
const HIDDEN = '.dropped.';

type Following = Writes & { notes: string[] };

/** The tests of one version that the other does not have with the same files. */
function onlyIn(own: VersionTest[], others: VersionTest[]): VersionTest[] {
  const idsOf = ({ input, answer }: VersionTest): string => `${input.id} ${answer?.id}`;
  const held = new Set(others.map(idsOf));
  return own.filter((test) => !held.has(idsOf(test)));
}

export async function followingSamples(contents: Contents, from: Version, to: Version): Promise<Following> {
  const following: Following = { remove: [], write: [], notes: [] };
  const folder = join(contents.folder, SAMPLES);
  const names = await sampleFileNames(contents.folder);
  if (names.length === 0) return following;
  const before = testsOf(from);
  const after = testsOf(to);
  const lost = onlyIn(before, after);
  const gained = onlyIn(after, before);
  const keys = new Map<string | VersionFile, string>();
  const keyOf = async (file: string | VersionFile): Promise<string> => {
    const read = (): Promise<Buffer> => (typeof file === 'string' ? readFile(join(folder, file)) : contents.read(file));
    const key = keys.get(file) ?? digestOf(toCleanBytes(await read()));
    keys.set(file, key);
    return key;
  };
  const isCopy = async (name: string, file: VersionFile): Promise<boolean> =>
    file.bytes <= LARGEST_SAMPLE_BYTES && (await keyOf(name)) === (await keyOf(file));
  const copiedBy = async (name: string, tests: VersionTest[]): Promise<VersionTest | undefined> => {
    for (const test of tests) if (await isCopy(name, test.input)) return test;
    return undefined;
  };
  const rename = (stem: string, newStem: string): void => {
    for (const name of names.filter((each) => each.replace(/\.(in|ans)$/, '') === stem)) {
      following.remove.push(`${SAMPLES}/${name}`);
      following.write.push({
        name: `${SAMPLES}/${newStem}${name.slice(stem.length)}`,
        read: () => readFile(join(folder, name)),
      });
    }
  };
  /** With several new inputs there is no telling which stands for which. */
  const successorOf = ({ number, input }: VersionTest): VersionTest | undefined => {
    const same = after.filter((test) => test.input.id === input.id);
    const isLoneEdit = before.length === after.length && lost.length === 1;
    const edited = isLoneEdit ? gained.find((test) => test.number === number) : undefined;
    return edited ?? same.find((test) => test.number === number) ?? same[0];
  };

  for (const stem of names.flatMap((name) => /^(.+)\.in$/.exec(name)?.[1] ?? [])) {
    if (stem.startsWith(HIDDEN)) {
      const shown = stem.slice(HIDDEN.length);
      if (names.includes(`${shown}.in`) || !(await copiedBy(`${stem}.in`, gained))) continue;
      rename(stem, shown);
      following.notes.push(`The sample ${shown} is shown again.`);
      continue;
    }
    const test = await copiedBy(`${stem}.in`, lost);
    const successor = test && successorOf(test);
    if (test && !successor && after.length < before.length) {
      rename(stem, HIDDEN + stem);
      following.notes.push(`The sample ${stem} is a copy of test ${test.number}, so students no longer get it.`);
    }
    if (!test || !successor) continue;
    const count = following.write.length;
    for (const [name, old, fresh] of [
      [`${stem}.in`, test.input, successor.input],
      [`${stem}.ans`, test.answer, successor.answer],
    ] as const)
      if (old && fresh && old.id !== fresh.id && names.includes(name) && (await isCopy(name, old)))
        following.write.push({ name: `${SAMPLES}/${name}`, read: () => contents.read(fresh) });
    if (following.write.length > count)
      following.notes.push(`The sample ${stem} is a copy of test ${test.number}, and changes with it.`);
  }
  return following;
}
