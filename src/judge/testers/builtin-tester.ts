import { existsSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { toPlainBytes } from '../../support/text.ts';
import { type AnswerCheck, comparison } from '../checking/answer-check.ts';
import { buildChecker, checkerCheck } from '../checking/checker.ts';
import { icpcCheck } from '../checking/output-validator.ts';
import { BuildCache } from '../languages/build-cache.ts';
import { Compiler } from '../languages/compiler.ts';
import { identityOfDialect, identityOfToolchain } from '../languages/identity.ts';
import type { Language } from '../languages/language.ts';
import { dialectsOf, type LanguageSetup, mainDialect } from '../languages/languages.ts';
import { checkerLimits, LARGEST_SOURCE_BYTES } from '../limits.ts';
import { type Group, scoreGroups } from '../problem/groups.ts';
import type { IcpcSettings } from '../problem/icpc-settings.ts';
import { readIcpcSettings } from '../problem/icpc-settings.ts';
import { whileUnchanged } from '../problem/judged-files.ts';
import { GROUPS, hasChecker, JUDGER, type Problem, readBounded, requireTests } from '../problem/problem.ts';
import { applyTemplate } from '../problem/sources.ts';
import type { Template } from '../problem/template.ts';
import { templateFault } from '../problem/template-fault.ts';
import { JudgeLog } from '../result/judge-log.ts';
import { brokenReport } from '../result/report.ts';
import { findProgram, type SandboxSetup } from '../sandbox/bubblewrap.ts';
import { Sandbox } from '../sandbox/sandbox.ts';
import { Sandboxes } from '../sandbox/sandboxes.ts';
import type { Step, TestResult } from '../types.ts';
import { BrokenProblem, FULL_SCORE, type JudgeRequest, type Report, STATUS, VERDICT } from '../types.ts';
import { runJudger } from './judger.ts';
import type { Memo } from './memo.ts';
import { runTests, type TesterContext } from './run-tests.ts';

export interface BuiltinSetup {
  sandbox: SandboxSetup;
  cacheFolder: string;
  languages: LanguageSetup;
}

interface Judging extends TesterContext {
  request: JudgeRequest;
  problem: Problem;
  dialects: Language[];
  icpc: IcpcSettings | undefined;
  groups: Group | undefined;
  log: JudgeLog;
  /** The dialects that have had a part in the result. */
  tried: Set<Language>;
}

type Grade = Omit<Report, 'trace'>;

const refused = ({ refusal }: Language, messages: string[]): Grade => ({
  status: refusal,
  score: 0,
  outcome: { kind: 'refused', messages },
});

/** The program's real name often holds its version. */
function toolchainName({ toolchain, compile, run }: Language): string {
  const [program = '', ...words] = compile ?? run;
  const level = words.filter((word, at) => /^(-std=|--release)/.test(word) || words[at - 1] === '--release');
  const realName = (): string => basename(realpathSync(findProgram(program) ?? '/')) || program;
  const name = toolchain?.image ?? `this host's ${realName()}`;
  return [name, ...level].join(' ');
}

const isBetter = (grade: Grade, best: Grade): boolean =>
  grade.score > best.score || (grade.status === STATUS.scored && best.status !== STATUS.scored);

async function loadGroups(problem: Problem): Promise<Group | undefined> {
  const path = problem.find(GROUPS);
  if (!path) return undefined;
  // Loading the YAML parser takes longer than judging a small problem.
  const { readGroups } = await import('../problem/groups-file.ts');
  return readGroups(path, problem);
}

function gradeTests(tests: TestResult[], top: Group | undefined): Grade {
  if (top) {
    const { score, groups } = scoreGroups(top, tests);
    return { status: STATUS.scored, score, outcome: { kind: 'tested', tests, groups } };
  }
  const passed = tests.filter(({ verdict }) => verdict === VERDICT.accepted);
  const score = Math.floor((passed.length * FULL_SCORE) / tests.length);
  return { status: STATUS.scored, score, outcome: { kind: 'tested', tests } };
}

const PROGRESS_EVERY_MS = 100;

/** Judges one submission at a time. */
export class BuiltinTester {
  /** Where the latest judging has got to. */
  step: Step | undefined;
  readonly #programs: Sandboxes;
  /** Only this sandbox is given expected answers, and no student's program runs in it. */
  readonly #checkers: Sandbox;
  readonly #compiler: Compiler;

  /** With a `memo` it serves a pass over the records, and never loads a program that those have run. */
  constructor(
    private readonly setup: BuiltinSetup,
    private readonly memo?: Memo,
  ) {
    this.#programs = new Sandboxes(setup.sandbox);
    this.#checkers = new Sandbox(setup.sandbox);
    this.#compiler = new Compiler(this.#programs, new BuildCache(setup.cacheFolder));
  }

  /** Throws only for a fault of ours, after which the submission should be tried again. */
  async judge(request: JudgeRequest, context: TesterContext): Promise<Report> {
    const log = new JudgeLog(request);
    if (context.recorder?.isResumed)
      log.note(
        'It gave way to other students and was resumed. The start and the total time are those of its last turn.',
      );
    let reported = this.step;
    const onProgress = (step: Step): void => {
      this.step = step;
    };
    // Waking the daemon costs as much as a quick test, so we report only steps that last.
    const progressTimer = setInterval(() => {
      if (this.step && this.step !== reported) context.onProgress({ ...this.step, ...log.takeAdditions() });
      reported = this.step;
    }, PROGRESS_EVERY_MS);
    try {
      return await whileUnchanged(request.problemFolder, { isSandboxed: true, stamp: context.filesStamp }, (problem) =>
        this.judgeOpened(request, problem, { ...context, onProgress }, log),
      );
    } catch (error) {
      if (error instanceof BrokenProblem) return brokenReport(error, log);
      throw error;
    } finally {
      clearInterval(progressTimer);
    }
  }

  close(): void {
    this.#programs.close();
    this.#checkers.close();
  }

  #once<Value>(key: string, make: () => Value): Value {
    return this.memo ? this.memo.of(key, make) : make();
  }

  /** Does not notice if the problem's files change meanwhile, and throws if the problem is broken. */
  async judgeOpened(
    request: JudgeRequest,
    problem: Problem,
    context: TesterContext,
    log = new JudgeLog(request),
  ): Promise<Report> {
    const source = readBounded(request.sourcePath, LARGEST_SOURCE_BYTES);
    if (problem.find(JUDGER)) {
      context.onProgress({ step: 'running' });
      return runJudger({ request, problem, source, sandbox: this.#programs.of(), log, signal: context.signal });
    }
    const dialects = this.#once(`dialects ${request.extension}`, () =>
      dialectsOf(this.setup.languages, request.extension, request.testerPath),
    );
    const main = mainDialect(dialects);
    if (!main) throw new Error(`there are no commands for the language ${request.extension}`);
    requireTests(problem, !hasChecker(problem) && !context.allowsNoAnswer);
    const icpc = this.#once(`icpc ${problem.folder}`, () => readIcpcSettings(problem));
    const groups = await this.#once(`groups ${problem.folder}`, () => loadGroups(problem));
    const outputLimitBytes = icpc?.outputLimitBytes ?? request.outputLimitBytes;
    const tried = new Set<Language>();
    const judging = {
      ...context,
      request: { ...request, outputLimitBytes },
      problem,
      dialects,
      log,
      icpc,
      groups,
      tried,
    };
    const grade = await this.#gradeSource(judging, main, toPlainBytes(source)).finally(() => {
      if (main.toolchain && !existsSync(main.toolchain.root))
        throw new Error(`the toolchain ${main.toolchain.image} was removed while it was in use`);
    });
    const { diffCommand, diffArguments } = request;
    const comparedBy = hasChecker(problem) || icpc ? undefined : { diffCommand, diffArguments };
    const records = context.recorder?.finish(grade, comparedBy);
    const toolchain = tried.size > 0 ? identityOfToolchain([...tried], this.setup.sandbox.toolchainFolders) : undefined;
    return { ...grade, records, toolchain, trace: log.finish() };
  }

  async #gradeSource(judging: Judging, language: Language, source: Buffer): Promise<Grade> {
    const mostBytes = judging.icpc?.codeLimitBytes ?? Number.POSITIVE_INFINITY;
    if (source.length > mostBytes)
      return refused(language, [`The source has ${source.length} bytes; this problem allows ${mostBytes}`]);
    const prepared = applyTemplate(judging.problem, language, source);
    if ('messages' in prepared) return refused(language, prepared.messages);
    const [first = source, merged] = prepared.texts;
    const grade = await this.#gradeText(judging, first);
    if (prepared.mergedInto && grade.outcome.kind === 'refused')
      await this.#requireUsableTemplate(judging, prepared.mergedInto, grade.outcome.messages);
    if (!merged || grade.score === FULL_SCORE) return grade;
    judging.log.add({ type: 'retry', cause: 'template' });
    const second = await this.#gradeText(judging, merged);
    return isBetter(second, grade) ? second : grade;
  }

  async #requireUsableTemplate(
    { dialects, request, signal }: Judging,
    template: Template,
    messages: string[],
  ): Promise<void> {
    if (!messages.some((line) => line.startsWith('template.cpp:'))) return;
    const fault = await templateFault(template, dialects, this.#compiler, signal);
    if (fault)
      throw new BrokenProblem(`no ${request.extension} submission can compile in the template: ${fault}; mend it`);
  }

  async #gradeText(judging: Judging, source: Buffer): Promise<Grade> {
    const { problem, dialects, log, signal } = judging;
    judging.onProgress({ step: 'compiling' });
    const began = performance.now();
    const { toolchainFolders, supervisor } = this.setup.sandbox;
    // Worked out before the compiler starts, so that an upgrade in between leaves the result out of date.
    for (const dialect of dialects) identityOfDialect(dialect, toolchainFolders);
    const build = await this.#compiler.buildWithAny(
      dialects,
      { source, isFresh: judging.isFresh, unloaded: this.memo && judging.recorder?.earlierPrograms },
      signal,
    );
    const compileMs = Math.round(performance.now() - began);
    const { language } = build;
    const tried = 'messages' in build ? dialects : dialects.slice(0, dialects.indexOf(language) + 1);
    for (const dialect of tried) judging.tried.add(dialect);
    log.add({
      type: 'toolchain',
      name: this.#once(`name ${identityOfDialect(language, toolchainFolders)}`, () => toolchainName(language)),
    });
    if ('messages' in build) return { ...refused(language, build.messages), compileMs };
    log.add({ type: 'compiled', ms: compileMs, tests: problem.tests.length });

    const check = await this.#answerCheck(judging);
    const sandbox = this.#programs.of(language.toolchain);
    const runtime = supervisor + identityOfDialect(language, toolchainFolders);
    const groups = judging.samples ? undefined : judging.groups;
    const tests = await runTests(
      { ...judging, groups, language, program: build.program, check, sandbox, runtime, memo: this.memo },
      judging.samples ?? problem.tests,
    );
    return { ...gradeTests(tests, groups), compileMs };
  }

  async #answerCheck({ request, problem, log, signal, icpc, groups }: Judging): Promise<AnswerCheck> {
    if (icpc)
      return icpcCheck({
        problem,
        settings: icpc,
        isScored: groups !== undefined,
        compiler: this.#compiler,
        sandbox: this.#checkers,
        limits: checkerLimits(request),
        log,
        signal,
      });
    if (!hasChecker(problem)) return comparison(request, this.#checkers, signal);
    const program = await buildChecker(problem, this.#compiler, signal);
    return checkerCheck({ problem, program, sandbox: this.#checkers, limits: checkerLimits(request), log, signal });
  }
}
