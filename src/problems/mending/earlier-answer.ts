import type { Queryable } from '../../db/database.ts';
import { readFile } from '../../support/files/guarded.ts';
import { type Contents, copiesOf } from '../versions/contents.ts';
import { readHistory } from '../versions/history.ts';
import { readVersion, testFileIn, type VersionTest } from '../versions/version.ts';

/** The answer before the last change to it, by whomever. Where the history has none, the last one that was mended. */
export async function earlierAnswer(
  db: Queryable,
  { root, problemId, contents }: { root: string; problemId: number; contents: Contents },
  { number, input, answer }: VersionTest,
): Promise<Buffer | 'for another input' | undefined> {
  let hadOtherInput = false;
  for (const edition of await readHistory(db, problemId)) {
    const version = await readVersion(db, edition.version);
    const file = version && testFileIn(version, number, 'answer');
    if (!file) continue;
    const isOtherInput = testFileIn(version, number, 'input')?.id !== input.id;
    hadOtherInput ||= isOtherInput;
    if (file.id === answer?.id) continue;
    if (isOtherInput) return 'for another input';
    if (contents.has(file)) return contents.read(file);
    break;
  }
  const [copy] = copiesOf(root, problemId, `output${number}.`);
  if (copy === undefined) return undefined;
  return hadOtherInput ? 'for another input' : readFile(copy);
}
