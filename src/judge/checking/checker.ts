import { join } from 'node:path';
import { readdirSync, statSync } from '../../support/files/guarded.ts';
import { toPlainBytes, truncate } from '../../support/text.ts';
import type { Compiler } from '../languages/compiler.ts';
import { gccDialect } from '../languages/gcc.ts';
import type { Language } from '../languages/language.ts';
import { describeEnding, LARGEST_SOURCE_BYTES } from '../limits.ts';
import { type Problem, readBounded, readExecutable } from '../problem/problem.ts';
import type { JudgeLog } from '../result/judge-log.ts';
import type { Limits, RunResult, SandboxFile } from '../sandbox/protocol.ts';
import type { Sandbox } from '../sandbox/sandbox.ts';
import { BrokenProblem, STATUS } from '../types.ts';
import type { Answer, AnswerCheck } from './answer-check.ts';
import { CheckerFolders } from './checker-folders.ts';

const INCLUDABLE = /\.(h|hh|hpp|hxx|inc|inl|tcc|c|cc|cpp)$/i;

/** We build a checker unoptimised, as Wecode does, since optimising breaks old checkers that lack a `return`. */
function checkerLanguage(standard: string): Language {
  return {
    ...gccDialect(['g++', `-std=${standard}`, '-w'], 'tester.cpp'),
    extension: 'checker',
    refusal: STATUS.invalidChecker,
    selfTest: '#include <fstream>\nint main() { std::ifstream in("a"); }\n',
  };
}

export const WECODE_STANDARD = 'c++11';

/** Compiles `source` as the tester.cpp of the problem in `folder`. */
export async function compileChecker(
  folder: string,
  source: Buffer,
  compiler: Compiler,
  signal: AbortSignal,
): Promise<{ files: SandboxFile[]; standard: string }> {
  const extraFiles = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => INCLUDABLE.test(name) && name.toLowerCase() !== 'tester.cpp')
    .filter((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isFile())
    .sort()
    .map((name) => ({ name, content: toPlainBytes(readBounded(join(folder, name), LARGEST_SOURCE_BYTES)) }));
  let messages: string[] = [];
  for (const standard of [WECODE_STANDARD, 'c++20']) {
    const language = checkerLanguage(standard);
    const build = await compiler.build({ language, source: toPlainBytes(source), extraFiles }, signal);
    if ('program' in build) return { files: build.program.files, standard };
    messages = build.messages;
  }
  const firstError = messages.find((line) => line.includes('error')) ?? messages[0];
  throw new BrokenProblem(`tester.cpp does not compile: ${firstError}; mend it`, STATUS.invalidChecker);
}

/** The source wins over `tester.executable`, which Wecode builds once and keeps after the source is edited. */
export async function buildChecker(problem: Problem, compiler: Compiler, signal: AbortSignal): Promise<SandboxFile[]> {
  const path = problem.find('tester.cpp');
  if (!path) return [{ ...readExecutable(problem.find('tester.executable') ?? ''), name: 'program' }];
  return (await compileChecker(problem.folder, readBounded(path, LARGEST_SOURCE_BYTES), compiler, signal)).files;
}

export interface CheckerRun {
  problem: Problem;
  program: SandboxFile[];
  sandbox: Sandbox;
  limits: Limits;
  log: JudgeLog;
  signal: AbortSignal;
}

/**
 * A checker may crash or loop because it is broken, or because the output is nonsense: many reject by assert().
 * The student is marked wrong only if the checker copes with the expected answer or, lacking one, with another test.
 */
export function checkerCheck({ problem, program, sandbox, limits, log, signal }: CheckerRun): AnswerCheck {
  let hasAnswered = false;
  let said = '';
  let unexplained: BrokenProblem | undefined;
  const folders = new CheckerFolders(problem, program);
  const run = (answer: Answer): Promise<RunResult> => sandbox.run({ ...folders.requestFor(answer), limits }, signal);
  return {
    readsFiles: true,
    get said() {
      return said;
    },
    async accepts(answer) {
      const result = await run(answer);
      said = truncate(`${result.stdout.subarray(0, 1000)} ${result.stderr.subarray(0, 1000)}`.trim(), 500);
      if (said) log.note(`Checker: ${said}`);
      if (result.ending === 'exited') {
        hasAnswered = true;
        return result.code === 0;
      }
      const broken = new BrokenProblem(`the checker ${describeEnding(result, limits)}; mend tester.cpp`);
      log.note(`The checker ${describeEnding(result, limits)}.`);
      if (answer.expected.length > 0) {
        if ((await run({ ...answer, output: answer.expected })).ending !== 'exited') throw broken;
        return false;
      }
      // Waiting out a looping checker on every test would hold a worker for minutes.
      if (unexplained && !hasAnswered && result.ending !== 'signalled') throw broken;
      unexplained = broken;
      return false;
    },
    conclude() {
      if (unexplained && !hasAnswered) throw unexplained;
    },
  };
}
