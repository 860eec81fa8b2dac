import type { Comparison } from '../judge/checking/answer-check.ts';
import { buildChecker, checkerCheck } from '../judge/checking/checker.ts';
import { BuildCache } from '../judge/languages/build-cache.ts';
import { Compiler } from '../judge/languages/compiler.ts';
import { dialectsOf, mainDialect } from '../judge/languages/languages.ts';
import { runProgram } from '../judge/languages/run-program.ts';
import { checkerLimits, programLimits } from '../judge/limits.ts';
import { hasChecker, JUDGER, openProblem, type Problem, readBounded } from '../judge/problem/problem.ts';
import { hasInsertionPoint, parseTemplate } from '../judge/problem/template.ts';
import { templateFault } from '../judge/problem/template-fault.ts';
import { JudgeLog } from '../judge/result/judge-log.ts';
import type { RunResult } from '../judge/sandbox/protocol.ts';
import { succeeded } from '../judge/sandbox/sandbox.ts';
import { Sandboxes } from '../judge/sandbox/sandboxes.ts';
import { type BuiltinSetup, BuiltinTester } from '../judge/testers/builtin-tester.ts';
import { BrokenProblem } from '../judge/types.ts';
import { type Finding, fault, faultFrom, warning } from '../support/finding.ts';
import { toCleanBytes } from '../support/text.ts';
import { checkAnswers } from './check-answers.ts';
import { checkTests } from './check-files.ts';
import { checkGroups } from './check-groups.ts';
import { checkSolutions, type Solved } from './check-solutions.ts';
import { checkTemplates } from './check-templates.ts';
import { nameTests } from './solutions/wording.ts';

export interface LanguageLimits {
  extension: string;
  timeLimitMs: number;
  memoryLimitKb: number;
}

const AMPLE = { timeLimitMs: 10_000, memoryLimitKb: 256_000, outputLimitBytes: 65_536 };

/** Finds the mistakes in problems, one problem at a time. */
export class ProblemChecker {
  readonly #sandboxes: Sandboxes;
  readonly #compiler: Compiler;
  readonly #tester: BuiltinTester;
  readonly #signal = new AbortController().signal;
  readonly #starts = new Map<string, RunResult | undefined>();

  constructor(
    private readonly setup: BuiltinSetup,
    private readonly testerPath?: string,
  ) {
    this.#sandboxes = new Sandboxes(setup.sandbox);
    this.#compiler = new Compiler(this.#sandboxes, new BuildCache(setup.cacheFolder));
    this.#tester = new BuiltinTester(setup);
  }

  /** `stored` is left out for a folder that is not a problem of the site. */
  async check(
    folder: string,
    languages: LanguageLimits[],
    comparison: Comparison,
    stored?: Solved,
  ): Promise<Finding[]> {
    const findings: Finding[] = [];
    try {
      const problem = openProblem(folder);
      findings.push(...checkGroups(problem));
      const setting = { ...comparison, problemFolder: folder, testerPath: this.testerPath };
      const tried = stored && (await checkSolutions(this.#tester, setting, languages, stored));
      findings.push(...(tried?.findings ?? []));
      if (problem.find(JUDGER)) return findings;
      findings.push(...checkTests(problem), ...checkTemplates(problem));
      if (!hasChecker(problem)) findings.push(...checkAnswers(problem, comparison));
      findings.push(...(await this.#compileTemplate(problem, languages)));
      for (const limits of languages) findings.push(...(await this.#checkLimits(limits)));
      if (hasChecker(problem)) findings.push(...(await this.#checkChecker(problem, tried?.passed)));
    } catch (error) {
      if (!(error instanceof BrokenProblem)) throw error;
      findings.push(faultFrom('problem', error.message));
    }
    return findings;
  }

  close(): void {
    this.#sandboxes.close();
    this.#tester.close();
  }

  async #compileTemplate(problem: Problem, languages: LanguageLimits[]): Promise<Finding[]> {
    const path = problem.find('template.cpp');
    const template = path && parseTemplate(readBounded(path));
    if (!template || !hasInsertionPoint(template)) return [];
    const tried: { extension: string; why: string | undefined }[] = [];
    for (const { extension, memoryLimitKb } of languages) {
      const dialects = dialectsOf(this.setup.languages, extension, this.testerPath);
      if (dialects[0]?.template === 'template.cpp' && (await this.#startOf(extension, memoryLimitKb)))
        tried.push({ extension, why: await templateFault(template, dialects, this.#compiler, this.#signal) });
    }
    const level = tried.every(({ why }) => why) ? fault : warning;
    return tried
      .filter(({ why }) => why)
      .map(({ extension, why }) =>
        level(
          'template.cpp',
          `No ${extension} submission can compile: ${why}`,
          `mend that line, or do not offer ${extension}`,
        ),
      );
  }

  /** An answer file may hold mere hints for the checker. A solution that passes its test shows that all is well. */
  async #checkChecker(problem: Problem, passed: number[] | undefined): Promise<Finding[]> {
    const sandbox = this.#sandboxes.of();
    const signal = this.#signal;
    const program = await buildChecker(problem, this.#compiler, signal);
    const check = checkerCheck({
      problem,
      program,
      sandbox,
      limits: checkerLimits({ timeLimitMs: 1000 }),
      log: new JudgeLog(),
      signal,
    });
    const accepted: number[] = [];
    const rejected: number[] = [];
    for (const test of problem.tests.filter(({ number }) => !passed?.includes(number))) {
      const { number, inputPath, answerPath } = test;
      const expected = answerPath ? toCleanBytes(readBounded(answerPath)) : Buffer.alloc(0);
      const input = toCleanBytes(readBounded(inputPath));
      const answer = { test, input, expected, output: expected, errors: Buffer.alloc(0), written: [] };
      if (expected.length === 0) continue;
      if (await check.accepts(answer)) accepted.push(number);
      else rejected.push(number);
    }
    if (rejected.length === 0) return [];
    const files = rejected.length === 1 ? 'file' : 'files';
    const detail = `It rejects the answer ${files} of ${nameTests(rejected)}`;
    const cure = 'mend the checker or the answers';
    if (passed)
      return [
        fault('tester.cpp', detail, `${cure}. If those files only hold hints for it, store a solution that passes`),
      ];
    return accepted.length > 0
      ? [fault('tester.cpp', detail, cure)]
      : [warning('tester.cpp', detail, `${cure}, unless those files only hold hints for it`)];
  }

  async #checkLimits({ extension, timeLimitMs, memoryLimitKb }: LanguageLimits): Promise<Finding[]> {
    const start = await this.#startOf(extension, memoryLimitKb);
    if (!start) return [];
    const subject = `${extension} limits`;
    if (!succeeded(start))
      return [
        fault(
          subject,
          `${memoryLimitKb} KiB is too little memory for a program to start`,
          "raise the problem's memory limit",
        ),
      ];
    const detail = `A program takes ${Math.ceil(start.cpuMs)} ms of the ${timeLimitMs} ms just to start`;
    if (start.cpuMs * 2 <= timeLimitMs) return [];
    const level = start.cpuMs > timeLimitMs ? fault : warning;
    return [level(subject, detail, "raise the problem's time limit")];
  }

  /** A run of the smallest correct program. Undefined for a language that has no toolchain, which is the doctor's to report. */
  async #startOf(extension: string, memoryLimitKb: number): Promise<RunResult | undefined> {
    const key = `${extension} ${memoryLimitKb}`;
    if (this.#starts.has(key)) return this.#starts.get(key);
    const language = mainDialect(dialectsOf(this.setup.languages, extension, this.testerPath));
    if (!language?.selfTest) return undefined;
    const build = await this.#compiler
      .build({ language, source: Buffer.from(language.selfTest) }, this.#signal)
      .catch(() => undefined);
    if (!build || 'messages' in build) return undefined;
    const run = (request: typeof AMPLE): Promise<RunResult> => {
      const limits = programLimits(request, language, 0);
      return runProgram(
        this.#sandboxes.of(language.toolchain),
        { language, program: build.program, limits, stdin: Buffer.from('1 2\n') },
        this.#signal,
      );
    };
    // The first run also warms the disk cache, so that the second is timed fairly.
    const warmUp = await run(AMPLE);
    const start = succeeded(warmUp) ? await run({ ...AMPLE, memoryLimitKb }) : undefined;
    this.#starts.set(key, start);
    return start;
  }
}
