import { toPlainBytes } from '../../support/text.ts';
import { type AnswerCheck, comparison } from '../checking/answer-check.ts';
import { buildChecker, checkerCheck } from '../checking/checker.ts';
import { BuildCache } from '../languages/build-cache.ts';
import { Compiler } from '../languages/compiler.ts';
import type { Language } from '../languages/languages.ts';
import { checkerLimits, LARGEST_SOURCE_BYTES } from '../limits.ts';
import { hasChecker, JUDGER, type Problem, readBounded, requireTests, whileUnchanged } from '../problem/problem.ts';
import { applyTemplate } from '../problem/sources.ts';
import { JudgeLog } from '../result/judge-log.ts';
import { brokenReport, compileErrorHtml, testsHtml } from '../result/result-file.ts';
import type { SandboxSetup } from '../sandbox/bubblewrap.ts';
import { Sandbox } from '../sandbox/sandbox.ts';
import type { Step } from '../types.ts';
import {
  BrokenProblem,
  FULL_SCORE,
  type JudgeContext,
  type JudgeRequest,
  type Report,
  STATUS,
  VERDICT,
} from '../types.ts';
import { runJudger } from './judger.ts';
import { runTests } from './run-tests.ts';

export interface BuiltinSetup {
  sandbox: SandboxSetup;
  cacheFolder: string;
  languages: Map<string, Language>;
}

interface Judging extends JudgeContext {
  request: JudgeRequest;
  problem: Problem;
  language: Language;
  log: JudgeLog;
}

type Grade = Omit<Report, 'log'>;

function refused({ language, log }: Judging, messages: string[]): Grade {
  for (const line of [language.refusal, ...messages]) log.write(line);
  return {
    status: language.refusal,
    score: 0,
    resultHtml: compileErrorHtml(language.refusal, messages),
    compilerMessages: messages,
  };
}

const isBetter = (grade: Grade, best: Grade): boolean =>
  grade.score > best.score || (grade.status === STATUS.scored && best.status !== STATUS.scored);

const PROGRESS_EVERY_MS = 100;

/** Waking the daemon costs as much as a quick test, so only a step that lasts is told. */
function sparingly(tell: (step: Step) => void): { onProgress: (step: Step) => void; stop: () => void } {
  let latest: Step | undefined;
  const timer = setInterval(() => {
    if (latest) tell(latest);
    latest = undefined;
  }, PROGRESS_EVERY_MS);
  return {
    onProgress(step) {
      latest = step;
    },
    stop: () => clearInterval(timer),
  };
}

/** Judges one submission at a time. */
export class BuiltinTester {
  readonly #programs: Sandbox;
  /** Expected answers enter only this one, in which no student's program runs. */
  readonly #checkers: Sandbox;
  readonly #compiler: Compiler;

  constructor(private readonly setup: BuiltinSetup) {
    this.#programs = new Sandbox(setup.sandbox);
    this.#checkers = new Sandbox(setup.sandbox);
    this.#compiler = new Compiler(this.#programs, new BuildCache(setup.cacheFolder));
  }

  /** Throws only for a fault of ours, after which the submission should be tried again. */
  async judge(request: JudgeRequest, context: JudgeContext): Promise<Report> {
    const log = new JudgeLog(request);
    const { onProgress, stop } = sparingly((step) => context.onProgress({ ...step, log: log.takeNews() }));
    try {
      return await whileUnchanged(request.problemFolder, { isSandboxed: true }, (problem) =>
        this.#judgeProblem(request, problem, log, { ...context, onProgress }),
      );
    } catch (error) {
      if (error instanceof BrokenProblem) return brokenReport(error, log);
      throw error;
    } finally {
      stop();
    }
  }

  close(): void {
    this.#programs.close();
    this.#checkers.close();
  }

  async #judgeProblem(request: JudgeRequest, problem: Problem, log: JudgeLog, context: JudgeContext): Promise<Report> {
    const source = readBounded(request.sourcePath, LARGEST_SOURCE_BYTES);
    if (problem.find(JUDGER)) {
      context.onProgress({ step: 'running' });
      return runJudger({ request, problem, source, sandbox: this.#programs, log, signal: context.signal });
    }
    const language = this.setup.languages.get(request.extension);
    if (!language) throw new Error(`there are no commands for the language ${request.extension}`);
    requireTests(problem, !hasChecker(problem));
    const grade = await this.#gradeSource({ ...context, request, problem, language, log }, toPlainBytes(source));
    return { ...grade, log: log.finish() };
  }

  async #gradeSource(judging: Judging, source: Buffer): Promise<Grade> {
    const prepared = applyTemplate(judging.problem, judging.language, source);
    if ('messages' in prepared) return refused(judging, prepared.messages);
    const [first = source, merged] = prepared.texts;
    const grade = await this.#gradeText(judging, first);
    if (!merged || grade.score === FULL_SCORE) return grade;
    judging.log.write('Judging again, inside the template.');
    const second = await this.#gradeText(judging, merged);
    return isBetter(second, grade) ? second : grade;
  }

  async #gradeText(judging: Judging, source: Buffer): Promise<Grade> {
    const { problem, language, log, signal } = judging;
    judging.onProgress({ step: 'compiling' });
    const began = performance.now();
    const build = await this.#compiler.build({ language, source }, signal);
    const compileMs = Math.round(performance.now() - began);
    if ('messages' in build) return { ...refused(judging, build.messages), compileMs };
    log.write(`Compiled in ${compileMs} ms. ${problem.tests.length} tests.`);

    const check = await this.#answerCheck(judging);
    const tests = await runTests({ ...judging, program: build.program, check, sandbox: this.#programs }, problem.tests);
    const score = Math.floor(
      (tests.filter((test) => test.verdict === VERDICT.accepted).length * FULL_SCORE) / tests.length,
    );
    log.write(`Score: ${score} of ${FULL_SCORE}`);
    return { status: STATUS.scored, score, resultHtml: testsHtml(tests), tests, compileMs };
  }

  async #answerCheck({ request, problem, log, signal }: Judging): Promise<AnswerCheck> {
    if (!hasChecker(problem)) return comparison(request, this.#checkers, signal);
    const program = await buildChecker(problem, this.#compiler, signal);
    return checkerCheck({ program, sandbox: this.#checkers, limits: checkerLimits(request), log, signal });
  }
}
