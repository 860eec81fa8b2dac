import { join } from 'node:path';
import { distance } from 'fastest-levenshtein';
import { UserError } from '../../support/errors.ts';
import { isFolder, namesIn } from './package-files.ts';

// The format passes over a name that it does not know. If that name is a typo, grades change unnoticed.

const FOLDERS_THAT_GRADE = ['output_validator', 'output_validators', 'include', 'graders', 'static_validator'];
const GROUP_FILES = ['test_group.yaml', 'testdata.yaml'];
const TEST_ENDINGS = ['yaml', 'out', 'interaction', 'in.statement', 'ans.statement', 'in.download', 'ans.download'];
const YAML = /\.ya?ml(\.txt)?$/i;

/** Short words differ by a letter or two without being typos. */
function meantBy(name: string, known: string[]): string | undefined {
  const distanceTo = (word: string): number => distance(name.toLowerCase(), word);
  return known
    .filter((word) => distanceTo(word) <= Math.min(2, word.length / 4))
    .sort((a, b) => distanceTo(a) - distanceTo(b))[0];
}

function refuse(path: string, cure: string): never {
  throw new UserError(`${path} would not be read; ${cure}`);
}

export function refuseMisnamedAtTop(root: string): void {
  for (const name of namesIn(root)) {
    if (/^(groups?|test_?groups?|test_?data)\.ya?ml/i.test(name))
      refuse(name, 'a package describes its groups in the folders of data/, so move it there or remove it');
    const meant = meantBy(name.replace(/\..*/, ''), FOLDERS_THAT_GRADE);
    if (!meant) continue;
    if (isFolder(join(root, name))) {
      if (meant !== name) refuse(name, `did you mean ${meant}?`);
    } else if (meant.startsWith('output')) refuse(name, 'put it into the folder output_validator/');
  }
}

/** For a file in data/ or below it. `siblings` are the names in its folder. */
export function refuseMisnamedInData(name: string, place: string, siblings: Set<string>): void {
  const path = `${place}/${name}`;
  const stems = [...name.matchAll(/\./g)].map(({ index }) => name.slice(0, index));
  const stem = stems.findLast((each) => siblings.has(`${each}.in`));
  if (stem !== undefined) {
    const ending = name.slice(stem.length + 1);
    const meant = meantBy(ending.replace(/^ya?ml(\.txt)?$/i, 'yaml'), TEST_ENDINGS);
    if (meant && meant !== ending) refuse(path, `did you mean ${stem}.${meant}?`);
  } else if (YAML.test(name) && !GROUP_FILES.includes(name.toLowerCase().replace(/yml$/, 'yaml'))) {
    const meant = meantBy(name.replace(YAML, '.yaml'), GROUP_FILES);
    refuse(path, meant ? `did you mean ${meant}?` : 'it has no .in beside it, so add that or remove the file');
  }
}
