import { cpSync, existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { loadLocalSettingsSafely } from '../adoption/site-user.ts';
import { type Example, examplesIn } from '../course/packages/examples.ts';
import { convertPackage, isIcpcPackage } from '../course/packages/icpc.ts';
import type { TriedSubmission } from '../course/packages/try-submissions.ts';
import { trySubmissions } from '../course/packages/try-submissions.ts';
import { innerFolder, unpackZip } from '../course/packages/unpack.ts';
import { JUDGER, openProblem } from '../judge/problem/problem.ts';
import { SAMPLES } from '../judge/problem/public-names.ts';
import { BuiltinTester } from '../judge/testers/builtin-tester.ts';
import { prepareScratchTester, scratchFolder } from '../judge/testers/scratch.ts';
import { checkGroups } from '../problems/check-groups.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { groupBy } from '../support/group-by.ts';
import { printable } from '../support/text.ts';
import { wholeNumber } from './options.ts';
import type { GlobalFlags } from './session.ts';
import type { SolutionFile } from './upload.ts';

export interface ProblemFlags extends GlobalFlags {
  name?: string;
  languages?: string;
  time?: number;
  memory?: number;
  diffCmd?: string;
  diffArg?: string;
  samples?: string;
  check: boolean;
}

/** A problem in Wecode's layout, with what its package says of it. */
interface PreparedProblem {
  folder: string;
  fields: { name?: string; languages?: string[]; timeLimitMs?: number; memoryLimitKb?: number };
  notes: string[];
  submissions: TriedSubmission[];
  solutions: SolutionFile[];
}

function markOf({ isAsExpected }: TriedSubmission): string {
  if (isAsExpected === null) return 'skipped';
  return isAsExpected ? 'ok' : 'UNEXPECTED';
}

/** One for each language, since each is judged again after every edit. */
function solutionsAmong(examples: Example[], tried: TriedSubmission[] = []): SolutionFile[] {
  const failed = tried.filter(({ isAsExpected }) => !isAsExpected).map(({ name }) => name);
  const right = examples.filter(({ kind, name }) => kind === 'accepted' && !failed.includes(name));
  return groupBy(right, ({ extension }) => extension ?? null).map(([language, [first]]) => ({
    path: (first as Example).path,
    language,
    name: `package.${language}`,
  }));
}

/** `path` is a folder or a zip. */
async function unpack(path: string, scratch: string): Promise<string> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new UserError(`There is no folder ${path}, and no zip of that name`);
  if (stats.isDirectory()) return path;
  const unpacked = join(scratch, 'unpacked');
  await mkdir(unpacked);
  await unpackZip(path, unpacked);
  return innerFolder(unpacked);
}

export async function solutionsOfPackage(path: string): Promise<SolutionFile[]> {
  const solutions = solutionsAmong(examplesIn(await unpack(path, scratchFolder()), false));
  if (solutions.length > 0) return solutions;
  throw new UserError(`${path} has no program in submissions/accepted/ that can be run here; name a source file`);
}

async function fromPackage(source: string, scratch: string, flags: ProblemFlags): Promise<PreparedProblem> {
  const folder = join(scratch, 'converted');
  const stated = convertPackage(source, folder, flags.time);
  const converted = { ...stated, memoryLimitKb: flags.memory ?? stated.memoryLimitKb };
  const { name, languages, memoryLimitKb, notes } = converted;
  const submissions: TriedSubmission[] = [];
  let { timeLimitMs } = converted;
  if (flags.check && converted.examples.length > 0) {
    const settings = await loadLocalSettingsSafely({ state: flags.state });
    const tester = new BuiltinTester(await prepareScratchTester(settings, folder));
    const onTried = (tried: TriedSubmission): void => {
      submissions.push(tried);
      console.error(printable(`${markOf(tried)}  ${tried.name}: ${tried.verdict}`));
    };
    timeLimitMs = await trySubmissions({
      tester,
      problemFolder: folder,
      converted,
      onTried,
    }).finally(() => tester.close());
  }
  if (timeLimitMs === undefined)
    throw new UserError(
      'The package states no time limit, and no right submission was run to find one; give it with --time',
    );
  return {
    folder,
    submissions,
    solutions: solutionsAmong(converted.examples, submissions),
    fields: { name, languages, timeLimitMs, memoryLimitKb },
    notes,
  };
}

/** In a copy, so that the instructor's own folder stays as it is. */
function withSamples(source: string, scratch: string, numbers: string): string {
  const folder = join(scratch, 'with-samples');
  cpSync(source, folder, { recursive: true, dereference: true });
  const { tests } = openProblem(folder);
  for (const number of numbers.split(/[ ,]+/).map(wholeNumber('Each sample'))) {
    const test = tests.find((each) => each.number === number);
    if (!test) throw new UserError(`There is no test ${number} to show as a sample`);
    cpSync(test.inputPath, join(folder, SAMPLES, `${number}.in`));
    if (test.answerPath) cpSync(test.answerPath, join(folder, SAMPLES, `${number}.ans`));
  }
  return folder;
}

/** `path` is a folder or a zip, in Wecode's layout or an ICPC package. What is made on the way lasts as long as this process. */
export async function prepareProblem(path: string, flags: ProblemFlags): Promise<PreparedProblem> {
  const scratch = scratchFolder();
  const source = await unpack(path, scratch);
  const isOurLayout = readdirSync(source).some((name) => name.toLowerCase() === 'in' || name.toLowerCase() === JUDGER);
  const isPackage = !isOurLayout && isIcpcPackage(source);
  if (!isOurLayout && !isPackage && existsSync(join(source, 'problem.xml')))
    throw new UserError(
      'Polygon packages (problem.xml) are not supported; convert it to the ICPC problem package format',
    );
  if (isPackage && (flags.diffCmd ?? flags.diffArg) !== undefined)
    throw new UsageError('An ICPC package is checked by its validator, so it takes no --diff-cmd or --diff-arg');
  const prepared = isPackage
    ? await fromPackage(source, scratch, flags)
    : { folder: source, fields: {}, notes: [], submissions: [], solutions: [] };
  const [mistake] = checkGroups(openProblem(prepared.folder));
  if (mistake) throw new UserError(`The problem cannot be judged: ${mistake.detail}; ${mistake.cure}`);
  return flags.samples ? { ...prepared, folder: withSamples(prepared.folder, scratch, flags.samples) } : prepared;
}
