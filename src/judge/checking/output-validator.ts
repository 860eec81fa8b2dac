import { printable, toPlainBytes, truncate } from '../../support/text.ts';
import { BuildCache } from '../languages/build-cache.ts';
import type { Compiler } from '../languages/compiler.ts';
import { gccDialect } from '../languages/gcc.ts';
import { describeEnding } from '../limits.ts';
import { readFolder } from '../problem/folder.ts';
import type { IcpcSettings } from '../problem/icpc-settings.ts';
import type { Test } from '../problem/problem.ts';
import { ICPC_VALIDATOR } from '../problem/problem.ts';
import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import type { Limits, RunRequest, RunResult, SandboxFile } from '../sandbox/protocol.ts';
import { BrokenProblem, type Feedback, STATUS } from '../types.ts';
import type { AnswerCheck, Question } from './answer-check.ts';
import type { CheckerRun } from './checker.ts';
import { hasSameTokens, numberIn, parseValidatorFlags } from './default-validator.ts';
import { ACCEPTS, REJECTS, runInteractively } from './interaction.ts';

// A package's own output validator. It is run as `validator input answer feedback/ [flags]`, and exits with 42 or 43.

const FEEDBACK = 'feedback/';
/** We keep only these files of a validator's run. They are also recorded with an interactive run. */
const VERDICT_FILE = 'accepted';
const JUDGE_MESSAGE = 'judgemessage.txt';
const TEAM_MESSAGE = 'teammessage.txt';
const SCORE = 'score.txt';
const MULTIPLIER = 'score_multiplier.txt';
const KEPT_BYTES = 2000;
const LONGEST_MESSAGE = 500;

interface Validator {
  /** Differs after any change to it. */
  id: string;
  command: string[];
  program: SandboxFile[];
}

/** The validator's Python script, or else its C and C++ sources. Throws if it has neither. */
export function validatorSourcesIn(
  files: SandboxFile[],
): { script: SandboxFile } | { first: SandboxFile; others: SandboxFile[] } {
  const [first, ...others] = files
    .filter(({ name }) => /^[\w.-]+\.(c|cc|cpp|cxx|c\+\+|C)$/.test(name))
    .sort((a, b) => a.name.localeCompare(b.name));
  if (first) return { first, others };
  const scripts = files.filter(({ name }) => /^[\w.-]+\.py3?$/.test(name));
  const script = scripts.length === 1 ? scripts[0] : scripts.find(({ name }) => /^(__main__|main)\./.test(name));
  if (script) return { script };
  const why =
    scripts.length > 1
      ? 'has several Python files; name the one that starts it __main__.py'
      : 'is not in C, C++ or Python 3, which are all that is supported';
  throw new BrokenProblem(`its output validator ${why}`, STATUS.invalidChecker);
}

export const validatorFilesIn = (folder: string): SandboxFile[] =>
  readFolder(folder, 'checker').files.filter(({ name }) => !name.endsWith('/'));

export async function buildValidator(
  files: SandboxFile[],
  compiler: Compiler,
  signal: AbortSignal,
): Promise<Validator> {
  const id = BuildCache.keyOf(files.flatMap(({ name, content }) => [name, content]));
  const sources = validatorSourcesIn(files);
  if ('script' in sources) return { id, command: ['python3', `/program/${sources.script.name}`], program: files };
  const { first, others } = sources;
  const start = [first, ...others].every(({ name }) => name.endsWith('.c'))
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
  const firstError = build.messages.find((line) => line.includes('error')) ?? build.messages[0];
  throw new BrokenProblem(`its output validator does not compile: ${firstError}; mend it`, STATUS.invalidChecker);
}

function raisedLimits(usual: Limits, { validatorLimits = {} }: IcpcSettings): Limits {
  const { cpuMs = 0, memoryKb = 0, outputBytes = 0 } = validatorLimits;
  return {
    ...usual,
    cpuMs: Math.max(usual.cpuMs, cpuMs),
    wallMs: Math.max(usual.wallMs, 2 * cpuMs),
    memoryKb: Math.max(usual.memoryKb, memoryKb),
    stdoutBytes: Math.max(usual.stdoutBytes, outputBytes),
    stderrBytes: Math.max(usual.stderrBytes, outputBytes),
    diskBytes: Math.max(usual.diskBytes, outputBytes),
  };
}

const textIn = (files: SandboxFile[], wanted: string): string | undefined =>
  files
    .find(({ name }) => name === wanted)
    ?.content.toString()
    .trim();

/** What is kept of a validator's run. Throws if it gave no verdict. */
function verdictFilesOf(result: RunResult, limits: Limits): SandboxFile[] {
  const written = (name: string): Buffer | undefined =>
    result.files.find((file) => file.name.endsWith(FEEDBACK + name))?.content;
  const contents = {
    [VERDICT_FILE]: result.code === ACCEPTS ? Buffer.alloc(0) : undefined,
    [JUDGE_MESSAGE]: written(JUDGE_MESSAGE) ?? result.stderr,
    [TEAM_MESSAGE]: written(TEAM_MESSAGE),
    [SCORE]: written(SCORE),
    [MULTIPLIER]: written(MULTIPLIER),
  };
  const files = Object.entries(contents).flatMap(([name, content]) =>
    content ? { name, content: content.subarray(0, KEPT_BYTES) } : [],
  );
  if (result.ending === 'exited' && [ACCEPTS, REJECTS].includes(result.code)) return files;
  const message = truncate(textIn(files, JUDGE_MESSAGE) ?? '', 200);
  throw new BrokenProblem(
    `its output validator ${describeEnding(result, limits)}, where 42 or 43 was expected; mend it. ${message}`,
  );
}

function scoreIn(files: SandboxFile[], isAccepted: boolean, { number }: Test): Feedback {
  const fault = (what: string): BrokenProblem =>
    new BrokenProblem(`on test ${number}, its output validator wrote ${what}; mend it`);
  const given = [SCORE, MULTIPLIER].filter((name) => textIn(files, name) !== undefined);
  const [name] = given;
  if (!name) return {};
  if (given.length > 1) throw fault(`both ${SCORE} and ${MULTIPLIER}`);
  const text = textIn(files, name) ?? '';
  const value = numberIn(text);
  if (!Number.isFinite(value)) throw fault(`"${truncate(text, 40)}" into ${name}, which is not a number`);
  if (!isAccepted && value !== 0) throw fault(`${value} into ${name}, but rejected the output`);
  if (!isAccepted) return {};
  if (name === SCORE) return { score: value };
  if (value < 0 || value > 1) throw fault(`${value} into ${name}, which is not from 0 to 1`);
  return { multiplier: value };
}

interface ValidatorParts extends Omit<CheckerRun, 'program'> {
  settings: IcpcSettings;
  /** Otherwise the validator's scores are not read. */
  isScored: boolean;
  compiler: Compiler;
}

/** How a problem that came from an ICPC package is checked. */
export async function icpcCheck(parts: ValidatorParts): Promise<AnswerCheck> {
  const { problem, settings, isScored, compiler, sandbox, log, signal } = parts;
  const limits = raisedLimits(parts.limits, settings);
  const flagsOf = ({ number }: Test): string[] => settings.flags[number] ?? [];
  const folder = problem.find(ICPC_VALIDATOR);
  if (!folder)
    return {
      accepts: async ({ test, output, expected }) =>
        hasSameTokens(output, expected, parseValidatorFlags(flagsOf(test))),
    };
  const { id, command, program } = await buildValidator(validatorFilesIn(folder), compiler, signal);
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
  let said = '';
  let feedback: Feedback = {};

  async function runWithValidator(
    question: Question,
    setup: SandboxSetup,
    request: RunRequest,
    stop?: AbortSignal,
  ): Promise<RunResult> {
    const validator = { setup: sandbox.setup, request: requestFor(question) };
    const { result, validation } = await runInteractively({ setup, request }, validator, stop);
    return { ...result, files: validation ? verdictFilesOf(validation, limits) : [] };
  }

  return {
    get said() {
      return said;
    },
    get feedback() {
      return feedback;
    },
    async accepts(answer) {
      const files = settings.isInteractive
        ? answer.written
        : verdictFilesOf(await sandbox.run({ ...requestFor(answer), stdin: answer.output }, signal), limits);
      const isAccepted = textIn(files, VERDICT_FILE) !== undefined;
      said = truncate(textIn(files, JUDGE_MESSAGE) ?? '', LONGEST_MESSAGE);
      if (said) log.note(`Validator: ${said}`);
      const message = truncate(printable(textIn(files, TEAM_MESSAGE) ?? ''), LONGEST_MESSAGE);
      feedback = { ...(isScored && scoreIn(files, isAccepted, answer.test)), ...(message && { message }) };
      return isAccepted;
    },
    ...(settings.isInteractive && {
      readsFiles: true,
      interaction: {
        // Release 0.2.0 recorded no scores, so its runs must have other keys.
        keyOf: ({ test, expected }) => JSON.stringify([SCORE, id, flagsOf(test), BuildCache.keyOf([expected])]),
        runnerFor: (question, { setup }) => ({
          setup,
          run: (request, stop) => runWithValidator(question, setup, request, stop),
        }),
      },
    }),
  };
}
