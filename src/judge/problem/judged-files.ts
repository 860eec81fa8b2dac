import { hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { basename, join } from 'node:path';
import { readdirSync, statSync } from '../../support/files/guarded.ts';
import { stampOfStats } from '../../support/files/stamp.ts';
import { BrokenProblem } from '../types.ts';
import { ICPC_SETTINGS } from './icpc-settings.ts';
import { GROUPS, ICPC_VALIDATOR, JUDGER, openProblem, type Problem, requireGroupsHeeded } from './problem.ts';
import { isPublicName } from './public-names.ts';

/** A file of a problem that can affect a verdict. */
export interface JudgedFile {
  /** Its path within the problem's folder. */
  name: string;
  stats: Stats;
  test?: { number: number; side: 'input' | 'answer' };
}

/** A checker or a judger may read the whole folder. */
export const READ_ALL = ['tester.cpp', 'tester.executable', JUDGER];
/** What counts in every problem, beside its tests. */
export const READ_BY_NAME = [...READ_ALL, 'template.cpp', 'template.py', ICPC_SETTINGS, GROUPS, ICPC_VALIDATOR];
/** Drafts, and what editors keep beside a file. */
const TEMPORARY = /(^|\/)\.[^/]*\.(draft|sw.)$|~$/;

function namesUnder(folder: string, name: string): string[] {
  const path = join(folder, name);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [name];
  return readdirSync(path, { recursive: true, encoding: 'utf8' }).map((inner) => `${name}/${inner}`);
}

/** Outside our sandbox a checker or a judger may write in the folder, which is no edit. */
function namesBesideTests(problem: Problem, isSandboxed: boolean): string[] {
  const found = (wanted: string[]): string[] =>
    wanted.flatMap((name) => problem.find(name) ?? []).map((path) => basename(path));
  const readsAll = isSandboxed && found(READ_ALL).length > 0;
  const top = readsAll ? problem.names.filter((name) => !isPublicName(name)) : found(READ_BY_NAME);
  // Wecode's script builds this from the source, which is all that we read.
  const built = problem.find('tester.cpp') ? found(['tester.executable']) : [];
  return top.filter((name) => !built.includes(name)).flatMap((name) => namesUnder(problem.folder, name));
}

function filesOf(problem: Problem, isSandboxed: boolean): JudgedFile[] {
  const prefix = join(problem.folder, '/');
  const tests = new Map<string, JudgedFile['test']>();
  for (const { number, inputPath, answerPath } of problem.tests) {
    tests.set(inputPath.slice(prefix.length), { number, side: 'input' });
    if (answerPath) tests.set(answerPath.slice(prefix.length), { number, side: 'answer' });
  }
  const others = namesBesideTests(problem, isSandboxed).filter((name) => !tests.has(name) && !TEMPORARY.test(name));
  return [...tests.keys(), ...others.sort()].flatMap((name) => {
    const stats = statSync(prefix + name, { throwIfNoEntry: false });
    return stats?.isFile() ? { name, stats, test: tests.get(name) } : [];
  });
}

/** It reads no file's content. A problem that cannot be opened has none. */
export function judgedFilesOf(folder: string, isSandboxed = true): JudgedFile[] {
  try {
    return filesOf(openProblem(folder), isSandboxed);
  } catch (error) {
    if (error instanceof BrokenProblem) return [];
    throw error;
  }
}

/** Those that would count if the problem had a tester.cpp. */
export function filesForChecker(folder: string): JudgedFile[] {
  const problem = openProblem(folder);
  const find = (name: string): string | undefined => (name === 'tester.cpp' ? name : problem.find(name));
  return filesOf({ ...problem, find }, true);
}

export const stampOfFile = ({ name, stats }: JudgedFile): string => `${name} ${stampOfStats(stats)}`;

export const stampOf = (files: JudgedFile[]): string => hash('sha1', files.map(stampOfFile).join('\n'));

/**
 * Judges on a problem, and throws if its files changed meanwhile, since the verdict could mix old and new tests.
 * `stamp` is that of the files which the caller means to be judged on.
 */
export async function whileUnchanged<Result>(
  folder: string,
  { isSandboxed, stamp }: { isSandboxed: boolean; stamp?: string },
  judge: (problem: Problem) => Promise<Result>,
): Promise<Result> {
  const stampNow = (): string => stampOf(judgedFilesOf(folder, isSandboxed));
  const before = stamp ?? stampNow();
  const openAndJudge = async (): Promise<Result> => {
    const problem = openProblem(folder);
    if (problem.find(GROUPS)) requireGroupsHeeded(problem, isSandboxed);
    return judge(problem);
  };
  return openAndJudge().finally(() => {
    if (stampNow() !== before) throw new Error("the problem's files changed while it was judged");
  });
}
