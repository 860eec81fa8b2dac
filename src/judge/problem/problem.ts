import { basename, join } from 'node:path';
import { codeOf } from '../../support/errors.ts';
import { readdirSync, readFileSync, statSync } from '../../support/files/guarded.ts';
import { toCleanBytes, toPlainBytes } from '../../support/text.ts';
import { LARGEST_TEST_BYTES, MOST_TESTS } from '../limits.ts';
import { BrokenProblem } from '../types.ts';

export interface Test {
  number: number;
  inputPath: string;
  /** A problem with a checker often has none. */
  answerPath: string | undefined;
}

/** Where a problem's files are. Names are matched in any letter case. */
export interface Problem {
  folder: string;
  tests: Test[];
  /** Finds a file at the top of the folder. */
  find(name: string): string | undefined;
  /** The names of those files. */
  names: string[];
}

export const problemFolderOf = (root: string, problemId: number): string => join(root, 'problems', String(problemId));

function listNames(folder: string | undefined): string[] {
  try {
    return folder === undefined ? [] : readdirSync(folder).sort();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return [];
    throw error;
  }
}

/** By the digits in the name. Of two names that differ only in case the lower-case one wins, as Wecode reads that one. */
function numberedFiles(folder: string | undefined, stem: string): Map<string, string> {
  const files = new Map<string, string>();
  const pattern = new RegExp(`^${stem}(\\d{1,15})\\.txt$`, 'i');
  for (const name of listNames(folder)) {
    const digits = pattern.exec(name)?.[1];
    if (folder && digits) files.set(digits, join(folder, name));
  }
  return files;
}

export function openProblem(folder: string): Problem {
  const names = listNames(folder);
  if (names.length === 0) throw new BrokenProblem("the problem's folder is missing or empty; upload its tests again");
  const find = (wanted: string): string | undefined => {
    const name = names.findLast((candidate) => candidate.toLowerCase() === wanted);
    return name && join(folder, name);
  };
  const inputs = numberedFiles(find('in'), 'input');
  if (inputs.size > MOST_TESTS)
    throw new BrokenProblem(`the problem has ${inputs.size} tests; keep at most ${MOST_TESTS}`);
  const answers = numberedFiles(find('out'), 'output');
  const answersByNumber = new Map([...answers].map(([digits, path]) => [Number(digits), path]));
  const tests = [...inputs].map(
    ([digits, inputPath]): Test => ({
      number: Number(digits),
      inputPath,
      answerPath: answers.get(digits) ?? answersByNumber.get(Number(digits)),
    }),
  );
  return { folder, tests: tests.sort((a, b) => a.number - b.number), find, names };
}

export function requireTests({ tests }: Problem, needsAnswers: boolean): void {
  if (tests.length === 0) throw new BrokenProblem('the problem has no tests; add in/input1.txt and out/output1.txt');
  const unanswered = needsAnswers ? tests.find((test) => !test.answerPath) : undefined;
  if (unanswered) {
    throw new BrokenProblem(
      `in/${basename(unanswered.inputPath)} has no answer; add out/output${unanswered.number}.txt or remove the test`,
    );
  }
}

/** Wecode's script and a judger give their own score, in which the groups would have no part. */
export function requireGroupsHeeded(problem: Problem, isBuiltin: boolean): void {
  if (problem.find(JUDGER)) throw new BrokenProblem(`${JUDGER} does not heed ${GROUPS}; remove one of them`);
  if (!isBuiltin) throw new BrokenProblem(`Wecode's tester.sh does not heed ${GROUPS}; use the built-in tester`);
}

export function requireReadable(path: string, mostBytes: number = LARGEST_TEST_BYTES): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new BrokenProblem(`the file ${basename(path)} is missing`);
  if (stats.size > mostBytes)
    throw new BrokenProblem(`${basename(path)} is larger than ${mostBytes / 2 ** 20} MiB, the most that is read`);
}

/** Reads a source, or a file of a problem. */
export function readBounded(path: string, mostBytes?: number): Buffer {
  requireReadable(path, mostBytes);
  return readFileSync(path);
}

/** A script that was saved on Windows would not start: its first line names an interpreter that ends in CR. */
export function readExecutable(path: string): { content: Buffer; executable: true } {
  const content = readBounded(path);
  const isScript = toPlainBytes(content).toString('latin1', 0, 2) === '#!';
  return { content: isScript ? toCleanBytes(content) : content, executable: true };
}

export const GROUPS = 'groups.yaml';
export const JUDGER = 'judger.executable';
/** The folder with the sources of an ICPC problem's own output validator. */
export const ICPC_VALIDATOR = 'icpc_validator';

export function hasChecker(problem: Problem): boolean {
  return (problem.find('tester.cpp') ?? problem.find('tester.executable')) !== undefined;
}
