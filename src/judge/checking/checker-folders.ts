import { basename, relative } from 'node:path';
import { type ProblemFile, readFolder } from '../problem/folder.ts';
import type { Problem } from '../problem/problem.ts';
import type { RunRequest, SandboxFile } from '../sandbox/protocol.ts';
import type { Answer } from './answer-check.ts';

// A checker sees what it sees in Wecode: its problem's folder, and the folder in which the program ran.

const PROBLEM = 'problem/';
/** Above these sizes, a checker gets only the files of the test that it checks. */
const ALL_TESTS_UP_TO_BYTES = 64 * 2 ** 20;
const ALL_INPUTS_UP_TO_BYTES = 2 ** 20;
const MOST_WRITTEN_FILES = 1000;
/** The student's program names the files that it writes, so we drop any name that could make the sandbox fail. */
const USABLE_NAME = /^(?=.{1,63}$)([^/\ufffd]+\/){0,7}[^/\ufffd]+$/su;

const bytesOf = (files: ProblemFile[]): number => files.reduce((sum, { bytes }) => sum + bytes, 0);

export class CheckerFolders {
  readonly #program: SandboxFile[];
  readonly #inputs: SandboxFile[];

  constructor(
    private readonly problem: Problem,
    checker: SandboxFile[],
  ) {
    const inputPaths = new Set(problem.tests.map((test) => test.inputPath));
    const testPaths = new Set([...inputPaths, ...problem.tests.flatMap((test) => test.answerPath ?? [])]);
    const { files, skipped: tests } = readFolder(problem.folder, 'checker', testPaths);
    const inputs = tests.filter(({ path }) => inputPaths.has(path));
    const given = bytesOf(tests) <= ALL_TESTS_UP_TO_BYTES ? tests.map((test) => test.read()) : [];
    this.#program = [...checker, ...[...files, ...given].map((file) => ({ ...file, name: PROBLEM + file.name }))];
    this.#inputs =
      bytesOf(inputs) <= ALL_INPUTS_UP_TO_BYTES
        ? inputs.map((file) => ({ ...file.read(), name: basename(file.path) }))
        : [];
  }

  requestFor({
    test,
    input,
    expected,
    output,
    errors,
    written,
  }: Answer): Pick<RunRequest, 'command' | 'program' | 'files'> {
    const inProblem = (path: string): string => PROBLEM + relative(this.problem.folder, path);
    const answerName = test.answerPath ? inProblem(test.answerPath) : `${PROBLEM}out/output${test.number}.txt`;
    const own = [
      { name: inProblem(test.inputPath), content: input },
      { name: answerName, content: expected },
    ];
    const isThere = own.every(({ name, content }) =>
      this.#program.some((file) => file.name === name && file.content.equals(content)),
    );
    const ours = [
      ...this.#inputs,
      { name: basename(test.inputPath), content: input },
      { name: 'out', content: output },
      { name: 'err', content: errors },
    ];
    const usable = written.filter(({ name }) => USABLE_NAME.test(name)).slice(0, MOST_WRITTEN_FILES);
    const fileNames = new Set([...ours, ...usable].map(({ name }) => name));
    const theirs = usable.filter(({ name }) => !name.includes('/') || !fileNames.has(name.split('/')[0] ?? ''));
    return {
      command: ['/program/program', ...own.map(({ name }) => `/program/${name}`), 'out'],
      // The sandbox does not resend an array that it already has. Of two files with one name, the later wins.
      program: isThere ? this.#program : [...this.#program, ...own],
      files: [...theirs, ...ours],
    };
  }
}
