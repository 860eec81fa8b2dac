import { basename, relative } from 'node:path';
import { toPlainBytes } from '../../support/text.ts';
import { type ProblemFile, readFolder } from '../problem/folder.ts';
import type { Problem, Test } from '../problem/problem.ts';
import type { RunRequest, SandboxFile } from '../sandbox/protocol.ts';
import type { Answer } from './answer-check.ts';

// A checker sees what it sees in Wecode: its problem's folder, and the folder in which the program ran.

const PROBLEM = 'problem/';
/** Above these sizes, a checker gets only the files of the test that it checks. */
const ALL_TESTS_UP_TO_BYTES = 64 * 2 ** 20;
const ALL_INPUTS_UP_TO_BYTES = 2 ** 20;
/** Copying all inputs for each test grows with the square of their number. Past this, the checker must name them. */
const ALL_INPUTS_UP_TO_TESTS = 100;
const MOST_WRITTEN_FILES = 1000;
/** The student's program names the files that it writes, so we drop any name that could make the sandbox fail. */
const USABLE_NAME = /^(?=.{1,63}$)([^/\ufffd]+\/){0,7}[^/\ufffd]+$/su;

const bytesOf = (files: ProblemFile[]): number => files.reduce((sum, { bytes }) => sum + bytes, 0);

const NOTHING = Buffer.alloc(0);

function namesInputs(files: SandboxFile[]): boolean {
  const named = (wanted: string): Buffer | undefined =>
    files.find(({ name }) => name.toLowerCase() === wanted)?.content;
  const source = named('tester.cpp');
  if (source) return /"[^"\n]*input[^"\n]*"/i.test(toPlainBytes(source).toString('latin1'));
  return named('tester.executable')?.includes('input') ?? false;
}

export class CheckerFolders {
  /** The sandbox does not resend an array that it already has. */
  readonly #program: SandboxFile[];
  readonly #contents: Map<string, Buffer>;
  readonly #inputs: SandboxFile[];

  constructor(
    private readonly problem: Problem,
    checker: SandboxFile[],
  ) {
    const inputPaths = new Set(problem.tests.map((test) => test.inputPath));
    const testPaths = new Set([...inputPaths, ...problem.tests.flatMap((test) => test.answerPath ?? [])]);
    const { files, skipped: tests } = readFolder(problem.folder, 'checker', testPaths);
    const given = bytesOf(tests) <= ALL_TESTS_UP_TO_BYTES ? tests.map((test) => test.read()) : [];
    const copies = [...files, ...given].map((file) => ({ ...file, name: PROBLEM + file.name }));
    const copied = new Set(copies.map(({ name }) => name));
    // A run can cover a file of /program with its own, but cannot add one.
    const placeholders = problem.tests
      .flatMap((test) => this.#namesOf(test))
      .filter((name) => !copied.has(name))
      .map((name) => ({ name, content: NOTHING }));
    this.#program = [...checker, ...copies, ...placeholders];
    this.#contents = new Map(this.#program.map(({ name, content }) => [name, content]));

    const inputs = tests.filter(({ path }) => inputPaths.has(path));
    const getsInputs =
      bytesOf(inputs) <= ALL_INPUTS_UP_TO_BYTES && (inputs.length <= ALL_INPUTS_UP_TO_TESTS || namesInputs(files));
    this.#inputs = getsInputs ? inputs.map((file) => ({ ...file.read(), name: basename(file.path) })) : [];
  }

  #namesOf({ number, inputPath, answerPath }: Test): [input: string, answer: string] {
    const inProblem = (path: string): string => PROBLEM + relative(this.problem.folder, path);
    return [inProblem(inputPath), answerPath ? inProblem(answerPath) : `${PROBLEM}out/output${number}.txt`];
  }

  requestFor(answer: Answer): Pick<RunRequest, 'command' | 'program' | 'files'> {
    const { test, input, expected, output, errors, written } = answer;
    const [inputName, answerName] = this.#namesOf(test);
    const covering = [
      { name: inputName, content: input },
      { name: answerName, content: expected },
    ]
      .filter(({ name, content }) => !this.#contents.get(name)?.equals(content))
      .map(({ name, content }) => ({ name: `/program/${name}`, content }));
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
      command: ['/program/program', `/program/${inputName}`, `/program/${answerName}`, 'out'],
      program: this.#program,
      // Of two files with one name, the later wins.
      files: [...covering, ...theirs, ...ours],
    };
  }
}
