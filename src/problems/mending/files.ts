import { basename } from 'node:path';
import { openProblem } from '../../judge/problem/problem.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import type { Rewrite } from '../versions/rewrite.ts';
import type { Version, VersionFile, VersionTest } from '../versions/version.ts';

// Each mend only works out the version that it wants. `Versions.rewrite` makes the problem so.

/** Its fields are in the order in which a version is taken, or the same files would get another digest. */
export function fileOf(
  { name, test, isExecutable }: Pick<VersionFile, 'name' | 'test' | 'isExecutable'>,
  content: Buffer,
): VersionFile {
  return {
    name,
    id: digestOf(content),
    bytes: content.length,
    ...(test && { test }),
    ...(isExecutable && { isExecutable }),
  };
}

export type Place = Parameters<typeof fileOf>[0];

/** As in a version that is taken from the folder: the tests by number, and then the other files by name. */
export function inOrder(files: VersionFile[]): VersionFile[] {
  const rankOf = ({ test }: VersionFile): number => 2 * (test?.number ?? 0) + Number(test?.side === 'answer');
  return [
    ...files.filter(({ test }) => test).sort((a, b) => rankOf(a) - rankOf(b)),
    ...files.filter(({ test }) => !test).sort((a, b) => (a.name < b.name ? -1 : 1)),
  ];
}

/** Gives files of a version a new content, and adds those that it lacks. */
export function withContents(version: Version, changes: { place: Place; content: Buffer }[]): Required<Rewrite> {
  const fresh = new Map(changes.map(({ place, content }) => [place.name, fileOf(place, content)]));
  const replaced = version.files.filter(({ name }) => fresh.has(name));
  const files =
    replaced.length === fresh.size
      ? version.files.map((file) => fresh.get(file.name) ?? file)
      : inOrder([...version.files.filter(({ name }) => !fresh.has(name)), ...fresh.values()]);
  return { wanted: { ...version, files }, contents: changes.map(({ content }) => content), replaced };
}

/** Where a test's answer is, or would be. */
export function placeOfAnswer(folder: string, { number, answer }: VersionTest): Place {
  if (answer) return answer;
  const name = `${basename(openProblem(folder).find('out') ?? 'out')}/output${number}.txt`;
  return { name, test: { number, side: 'answer' } };
}
