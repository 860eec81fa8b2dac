import { join, relative } from 'node:path';
import { z } from 'zod';
import { DEEPEST_GROUP } from '../../judge/problem/groups-file.ts';
import { decimal, mapOf, notNegative, oneOf, readYaml, text } from '../../judge/problem/yaml-file.ts';
import { UserError } from '../../support/errors.ts';
import { unread, words } from './icpc-metadata.ts';
import { refuseMisnamedInData } from './misnamed.ts';
import { findYaml, ignoredNamesIn, isFolder, namesIn } from './package-files.ts';

// Reads a package's data/ into a tree of folders and numbered tests.

const testKeys = {
  output_validator_args: words.optional(),
  output_validator_flags: z
    .union([words, mapOf({ name: text, flags: words.default([]) }).transform(({ flags }) => flags)])
    .optional(),
  args: words.optional(),
  ...unread('input_validator_args', 'input_validator_flags', 'input_visualizer_args', 'output_visualizer_args'),
  ...unread('full_feedback'),
};
const testSchema = mapOf({ ...testKeys, ...unread('hint', 'description') });

const maxScore = z.union([oneOf(['unbounded']), notNegative], 'is wrong; give a number, or unbounded').optional();
const aggregation = oneOf(['pass-fail', 'sum', 'min']).optional();
const bound = z.union([
  text.regex(/^[+-]?inf$/i).transform((word) => Number(word.replace(/inf/i, 'Infinity'))),
  decimal,
]);
const range = words.transform((given, context) => {
  const { data } = z.tuple([bound, bound]).safeParse(given);
  if (data && data[0] <= data[1]) return { least: data[0], most: data[1] };
  context.addIssue(`is "${given.join(' ')}"; give the lowest and the highest score, like 0 100`);
  return z.NEVER;
});

const folderSchema = mapOf({
  max_score: maxScore,
  score_aggregation: aggregation,
  require_pass: words.optional(),
  /** The same three, as the drafts of 2025-09 had them. */
  scoring: mapOf({ score: maxScore, aggregation, require_pass: words.optional() }).optional(),
  on_reject: oneOf(['break', 'continue']).optional(),
  grading: oneOf(['default', 'custom']).optional(),
  grader_flags: words.optional(),
  accept_score: decimal.optional(),
  reject_score: decimal.optional(),
  range: range.optional(),
  static_validation_score: z.unknown().optional(),
  ...unread('static_validator_args'),
  ...testKeys,
});
export type FolderSettings = z.output<typeof folderSchema>;

export interface PackageTest {
  number: number;
  /** Its path, without the ending. */
  stem: string;
  /** For the validator. */
  flags: string[];
}

export interface DataFolder {
  /** Its path below data/, like `secret/small`. Empty for data/ itself. */
  name: string;
  /** Its testdata.yaml or test_group.yaml, as a path in the package. */
  file: string | undefined;
  settings: FolderSettings;
  tests: PackageTest[];
  folders: DataFolder[];
}

export interface TestData {
  top: DataFolder;
  /** In order. */
  tests: PackageTest[];
  /** Paths whose names the format does not allow. */
  ignored: string[];
}

export const allFoldersOf = (folder: DataFolder): DataFolder[] => [folder, ...folder.folders.flatMap(allFoldersOf)];
export const allTestsOf = (folder: DataFolder): PackageTest[] => allFoldersOf(folder).flatMap(({ tests }) => tests);

const JUDGED = ['sample', 'secret'];
/** These test the package's own programs. */
const NOT_JUDGED = /^((in)?valid_\w+|bad|fuzz|testing_tool_test)$/;

function flagsIn(settings: z.output<typeof testSchema>, file: string | undefined): string[] | undefined {
  if (settings.args?.length)
    throw new UserError(`Command-line arguments for submissions (args in ${file}) are not supported`);
  return settings.output_validator_args ?? settings.output_validator_flags;
}

function readSettings(root: string, path: string): Pick<DataFolder, 'file' | 'settings'> {
  const found = ['test_group', 'testdata'].flatMap((stem) => findYaml(path, stem) ?? []);
  const [file, other] = found.map((each) => relative(root, each));
  if (other) throw new UserError(`There are both ${file} and ${other}; keep one`);
  const { scoring, ...settings } = readYaml(found[0], file ?? '', folderSchema);
  if (settings.grading === 'custom') throw new UserError(`Custom graders (grading in ${file}) are not supported`);
  if (settings.static_validation_score !== undefined)
    throw new UserError(`Static validators (static_validation_score in ${file}) are not supported`);
  const drafted = {
    max_score: scoring?.score,
    score_aggregation: scoring?.aggregation,
    require_pass: scoring?.require_pass,
  };
  return { file, settings: { ...(scoring && drafted), ...settings } };
}

/** Throws for whatever looks like a test, but would not be judged. */
function refuseStray(name: string, place: string, siblings: Set<string>, isSubfolder: boolean): void {
  const path = `${place}/${name}`;
  if (name.endsWith('.files')) throw new UserError(`Files for a test's working folder (${path}) are not supported`);
  const isOutside = isSubfolder ? !JUDGED.includes(name) && !NOT_JUDGED.test(name) : name.endsWith('.in');
  if (place === 'data' && isOutside)
    throw new UserError(`${path} would not be judged; move it into data/secret/, or out of data/`);
  if (isSubfolder) return;
  refuseMisnamedInData(name, place, siblings);
  if (/\.in$/i.test(name) && !name.endsWith('.in'))
    throw new UserError(`${path} would not be judged; end its name in .in`);
  if (name.endsWith('.ans') && !siblings.has(name.replace(/ans$/, 'in')))
    throw new UserError(`${path} has no .in beside it; add the input, or remove the answer`);
}

export function readTestData(root: string): TestData {
  const tests: PackageTest[] = [];
  const ignored: string[] = [];
  const baseOf = (name: string): string => name.replace(/\.in$/, '');

  function readFolder(steps: string[], inherited: string[]): DataFolder {
    const place = join('data', ...steps);
    const path = join(root, place);
    if (steps.length > DEEPEST_GROUP)
      throw new UserError(`${place} is too deep; nest at most ${DEEPEST_GROUP} folders in data/`);
    const folder: DataFolder = { name: steps.join('/'), ...readSettings(root, path), tests: [], folders: [] };
    const flags = flagsIn(folder.settings, folder.file) ?? inherited;
    const names = new Set(namesIn(path).sort((a, b) => (baseOf(a) < baseOf(b) ? -1 : 1)));
    ignored.push(...ignoredNamesIn(path).map((name) => join(place, name)));
    for (const name of names) {
      const isSubfolder = isFolder(join(path, name));
      refuseStray(name, place, names, isSubfolder);
      if (isSubfolder && (steps.length > 0 || JUDGED.includes(name)))
        folder.folders.push(readFolder([...steps, name], flags));
      if (isSubfolder || !name.endsWith('.in')) continue;
      const file = join(place, `${baseOf(name)}.yaml`);
      const hasOwn = names.has(`${baseOf(name)}.yaml`) && file !== folder.file;
      const own = hasOwn ? flagsIn(readYaml(join(root, file), file, testSchema), file) : undefined;
      const test = { number: tests.length + 1, stem: join(path, baseOf(name)), flags: own ?? flags };
      tests.push(test);
      folder.tests.push(test);
    }
    return folder;
  }

  return { top: readFolder([], []), tests, ignored };
}
