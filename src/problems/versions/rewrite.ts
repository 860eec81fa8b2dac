import { join } from 'node:path';
import { digestOf } from '../../judge/records/content-store.ts';
import { Conflict } from '../../support/errors.ts';
import { existsSync, readFileSync } from '../../support/files/guarded.ts';
import { Contents } from './contents.ts';
import { followingSamples } from './samples.ts';
import type { Writes } from './staged-writes.ts';
import { covers, fileIn, filesGained, type Version, type VersionFile } from './version.ts';

/** What a restore or a mend makes of a problem. */
export interface Rewrite {
  wanted: Version;
  /** Those of its files that are new. */
  contents?: Buffer[];
  /** Today's files of which people get a copy, even if the store has one. */
  replaced?: VersionFile[];
}

interface RewritePlan extends Writes {
  /** Today's files that are copied to wq_answers/ first. */
  kept: VersionFile[];
  /** What happens to the samples, in words. */
  notes: string[];
  contents: Contents;
}

/** Wecode's script builds tester.executable from tester.cpp once, and would go on using it. */
function builtChecker(from: Version, to: Version): string[] {
  const source = fileIn(from, ['tester.cpp']);
  return source && source.id !== fileIn(to, ['tester.cpp'])?.id ? ['tester.executable'] : [];
}

/** Works out which files to remove and to write, and changes nothing. Throws if a file is missing or would be lost. */
export async function planRewrite(
  root: string,
  problemId: number,
  from: Version,
  { wanted, contents: given = [], replaced = [] }: Rewrite,
): Promise<RewritePlan> {
  const contents = new Contents(root, problemId, from, given);
  const known = new Set(from.files.map(({ name }) => name));
  const removed = builtChecker(from, wanted);
  const isInPlace = ({ name, id }: VersionFile): boolean => {
    const path = join(contents.folder, name);
    if (known.has(name) || removed.includes(name) || !existsSync(path)) return false;
    if (digestOf(readFileSync(path)) === id) return true;
    throw new Conflict(`Today's ${name} is in no version, and would be lost; move it out of the problem's folder`);
  };
  const gained = filesGained(from, wanted).filter((file) => !isInPlace(file));
  const pruned = gained.find((file) => !contents.has(file));
  if (pruned) throw new Conflict(`That version's ${pruned.name} is no longer kept, so the version cannot be put back`);

  const names = new Set(wanted.files.map(({ name }) => name));
  const ids = new Set(wanted.files.map(({ id }) => id));
  const lost = filesGained(wanted, from).filter((file) => covers(wanted, file));
  const samples = await followingSamples(contents, from, wanted);
  return {
    remove: [...lost.flatMap(({ name }) => (names.has(name) ? [] : name)), ...removed, ...samples.remove],
    write: [...gained.map((file) => ({ ...file, read: () => contents.read(file) })), ...samples.write],
    kept: [...new Set([...replaced, ...lost.filter((file) => !ids.has(file.id) && !contents.isStored(file))])],
    notes: samples.notes,
    contents,
  };
}
