import { toPlainBytes, truncate } from '../../support/text.ts';
import { BuildCache } from '../languages/build-cache.ts';
import type { Compiler } from '../languages/compiler.ts';
import { gccDialect } from '../languages/gcc.ts';
import { describeEnding } from '../limits.ts';
import { readFolder } from '../problem/folder.ts';
import type { IcpcSettings } from '../problem/icpc-settings.ts';
import type { Test } from '../problem/problem.ts';
import { ICPC_VALIDATOR } from '../problem/problem.ts';
import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import type { RunRequest, RunResult, SandboxFile } from '../sandbox/protocol.ts';
import { BrokenProblem, STATUS } from '../types.ts';
import type { AnswerCheck, Question } from './answer-check.ts';
import type { CheckerRun } from './checker.ts';
import { hasSameTokens, parseValidatorFlags } from './default-validator.ts';
import { ACCEPTS, REJECTS, runInteractively } from './interaction.ts';

// A package's own output validator. It is run as `validator input answer feedback/ [flags]`, and exits with 42 or 43.

const FEEDBACK = 'feedback/';
/** An interactive run is recorded with these two as its files. */
const [VERDICT_FILE, MESSAGE_FILE] = ['accepted', 'message'];

interface Validator {
  /** Differs after any change to it. */
  id: string;
  command: string[];
  program: SandboxFile[];
}

async function buildValidator(folder: string, compiler: Compiler, signal: AbortSignal): Promise<Validator> {
  const files = readFolder(folder, 'checker').files.filter(({ name }) => !name.endsWith('/'));
  const sources = files
    .filter(({ name }) => /^[\w.-]+\.(c|cc|cpp|cxx|C)$/.test(name))
    .sort((a, b) => a.name.localeCompare(b.name));
  const scripts = files.filter(({ name }) => /^[\w.-]+\.py3?$/.test(name));
  const script = scripts.length === 1 ? scripts[0] : scripts.find(({ name }) => /^(__main__|main)\./.test(name));
  const [first, ...others] = sources;
  const id = BuildCache.keyOf(files.flatMap(({ name, content }) => [name, content]));
  if (!first && script) return { id, command: ['python3', `/program/${script.name}`], program: files };
  if (!first)
    throw new BrokenProblem(
      'its output validator is not in C, C++ or Python 3, which are all that is supported',
      STATUS.invalidChecker,
    );
  const start = sources.every(({ name }) => name.endsWith('.c'))
    ? ['gcc', '-std=gnu11', '-lm']
    : ['g++', '-std=gnu++20'];
  const dialect = gccDialect([...start, '-O2', '-w', '-I.', ...others.map(({ name }) => `./${name}`)], first.name);
  const language = {
    ...dialect,
    extension: 'checker',
    refusal: STATUS.invalidChecker,
    selfTest: 'int main() { return 0; }\n',
  };
  const build = await compiler.build(
    { language, source: toPlainBytes(first.content), extraFiles: files.filter((file) => file !== first) },
    signal,
  );
  if ('program' in build) return { id, command: ['/program/program'], program: build.program.files };
  throw new BrokenProblem(
    `its output validator does not compile: ${build.messages.find((line) => line.includes('error')) ?? build.messages[0]}; mend it`,
    STATUS.invalidChecker,
  );
}

export interface ValidatorParts extends Omit<CheckerRun, 'program'> {
  settings: IcpcSettings;
  compiler: Compiler;
}

/** How a problem that came from an ICPC package is checked. */
export async function icpcCheck({
  problem,
  settings,
  compiler,
  sandbox,
  limits,
  log,
  signal,
}: ValidatorParts): Promise<AnswerCheck> {
  const flagsOf = ({ number }: Test): string[] => settings.flags[number] ?? [];
  const folder = problem.find(ICPC_VALIDATOR);
  if (!folder)
    return {
      accepts: async ({ test, output, expected }) =>
        hasSameTokens(output, expected, parseValidatorFlags(flagsOf(test))),
    };
  const { id, command, program } = await buildValidator(folder, compiler, signal);
  const requestFor = ({ test, input, expected }: Question): RunRequest => ({
    program,
    limits,
    collect: FEEDBACK,
    command: [...command, 'input', 'answer', FEEDBACK, ...flagsOf(test)],
    files: [
      { name: 'input', content: input },
      { name: 'answer', content: expected },
      { name: FEEDBACK, content: Buffer.alloc(0) },
    ],
  });
  const verdictIn = (result: RunResult): { isAccepted: boolean; message: Buffer } => {
    const message = (
      result.files.find(({ name }) => name.endsWith('/judgemessage.txt'))?.content ?? result.stderr
    ).subarray(0, 1000);
    if (result.ending === 'exited' && [ACCEPTS, REJECTS].includes(result.code))
      return { isAccepted: result.code === ACCEPTS, message };
    throw new BrokenProblem(
      `its output validator ${describeEnding(result, limits)}, where 42 or 43 was expected; mend it. ${truncate(message.toString().trim(), 200)}`,
    );
  };
  let said = '';
  const logMessage = (message: Buffer | undefined): void => {
    said = truncate(message?.toString().trim() ?? '', 500);
    if (said) log.note(`Validator: ${said}`);
  };

  async function runWithValidator(
    question: Question,
    setup: SandboxSetup,
    request: RunRequest,
    stop?: AbortSignal,
  ): Promise<RunResult> {
    const validator = { setup: sandbox.setup, request: requestFor(question) };
    const { result, validation } = await runInteractively({ setup, request }, validator, stop);
    if (!validation) return result;
    const { isAccepted, message } = verdictIn(validation);
    const files = [
      { name: MESSAGE_FILE, content: message },
      ...(isAccepted ? [{ name: VERDICT_FILE, content: Buffer.alloc(0) }] : []),
    ];
    return { ...result, files };
  }

  return {
    get said() {
      return said;
    },
    async accepts(answer) {
      const { isAccepted, message } = settings.isInteractive
        ? {
            isAccepted: answer.written.some(({ name }) => name === VERDICT_FILE),
            message: answer.written.find(({ name }) => name === MESSAGE_FILE)?.content,
          }
        : verdictIn(await sandbox.run({ ...requestFor(answer), stdin: answer.output }, signal));
      logMessage(message);
      return isAccepted;
    },
    ...(settings.isInteractive && {
      readsFiles: true,
      interaction: {
        keyOf: ({ test, expected }) => JSON.stringify([id, flagsOf(test), BuildCache.keyOf([expected])]),
        runnerFor: (question, { setup }) => ({
          setup,
          run: (request, stop) => runWithValidator(question, setup, request, stop),
        }),
      },
    }),
  };
}
