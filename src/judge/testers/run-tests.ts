import { isUtf8 } from 'node:buffer';
import { hasForeignLines, toCleanBytes, toPlainBytes } from '../../support/text.ts';
import type { AnswerCheck, Question } from '../checking/answer-check.ts';
import type { Program } from '../languages/compiler.ts';
import type { Language } from '../languages/language.ts';
import { failureOf, runProgram } from '../languages/run-program.ts';
import { describeEnding, programLimits } from '../limits.ts';
import { type Group, groupNamesOf, reachableTests } from '../problem/groups.ts';
import { readBounded, type Test } from '../problem/problem.ts';
import type { KeyedExecution, KnownRun, Recorder } from '../records/recorder.ts';
import { runKeyOf } from '../records/run-key.ts';
import type { JudgeLog } from '../result/judge-log.ts';
import { type Sandbox, succeeded } from '../sandbox/sandbox.ts';
import type { JudgeContext, JudgeRequest, TestResult } from '../types.ts';
import { VERDICT } from '../types.ts';
import type { Memo } from './memo.ts';
import { type Execute, ParallelTests } from './parallel-tests.ts';

import type { Turn } from './turn.ts';

export interface TesterContext extends JudgeContext {
  recorder?: Recorder;
  turn?: Turn;
  /** That of the problem's files when their version was taken. */
  filesStamp?: string;
  /** Compiles again, whatever the cache holds. */
  isFresh?: boolean;
  /** For a check that needs only the first verdict that is not Accepted. A problem with groups ignores it. */
  stopsAtFailure?: boolean;
  /** A missing answer counts as an empty one, so that a solution's output can take its place. */
  allowsNoAnswer?: boolean;
  /** Runs these in place of the problem's tests and groups. */
  samples?: Test[];
}

export interface TestRun extends TesterContext {
  /** Identifies what the program runs on. */
  runtime: string;
  request: JudgeRequest;
  language: Language;
  program: Program;
  check: AnswerCheck;
  groups: Group | undefined;
  sandbox: Sandbox;
  log: JudgeLog;
  memo?: Memo;
}

interface Files {
  input: Buffer;
  expected: Buffer;
}

/** A program passes if it is right on the files as they were saved, or on the same files as plain UTF-8 with LF. */
interface Trial {
  test: Test;
  first: Files;
  /** For a program that is wrong on the first, or crashes. `isDecisive` if a second failure replaces the first. */
  second?: { files: () => Files; cause: 'bom' | 'crlf'; isDecisive: boolean };
}

function trialOf(test: Test): Trial {
  const input = readBounded(test.inputPath);
  const expected = test.answerPath ? readBounded(test.answerPath) : Buffer.alloc(0);
  const clean = (): Files => ({ input: toCleanBytes(input), expected: toCleanBytes(expected) });
  // A byte order mark can send a right program into an endless loop, so here the clean files go first.
  if (toPlainBytes(input) !== input)
    return { test, first: clean(), second: { files: () => ({ input, expected }), cause: 'bom', isDecisive: false } };
  const second = { files: clean, cause: 'crlf', isDecisive: true } as const;
  return { test, first: { input, expected: toPlainBytes(expected) }, ...(hasForeignLines(input) && { second }) };
}

type TestExecution = KeyedExecution & { question: Question };

function executionOf(run: TestRun, test: Test, { input, expected }: Files): TestExecution {
  const question = { test, input, expected };
  const { request, language, program, check, runtime } = run;
  const limits = programLimits(request, language, expected.length);
  const execution = { language, program, limits, stdin: input, keepsFiles: check.readsFiles };
  const key = run.recorder ? runKeyOf(runtime + (check.interaction?.keyOf(question) ?? ''), execution) : '';
  return Object.assign(execution, { question, test: test.number, key });
}

function recallOrRun({ recorder, turn, check }: TestRun, execution: TestExecution): Execute {
  return async (sandbox, signal) =>
    recorder?.recall(execution) ??
    runProgram(
      check.interaction?.runnerFor(execution.question, sandbox) ?? sandbox,
      execution,
      turn?.signalFor(recorder?.runCount ?? 0, signal) ?? signal,
    );
}

async function attempt(run: TestRun, execution: TestExecution, earlyRun?: KnownRun): Promise<TestResult> {
  const { language, check, sandbox, log, signal, recorder } = run;
  const { test, input, expected } = execution.question;
  const result: KnownRun = earlyRun ?? (await recallOrRun(run, execution)(sandbox, signal));
  const written = [...run.program.files.filter(({ name }) => name === run.program.sourceName), ...result.files];
  const matches = (answer: Buffer): Promise<boolean> =>
    check.accepts({ test, input, expected: answer, output: result.stdout, errors: result.stderr, written });
  // An answer whose lines end in a bare CR is one line to diff, which no ordinary program could match.
  const isRight = async (): Promise<boolean> =>
    (await matches(expected)) ||
    (expected.includes('\r') && !expected.includes('\n') && matches(toCleanBytes(expected)));
  const failure = failureOf(result, language);
  if (failure === VERDICT.time) run.turn?.noteTimeLimit();
  let verdict = failure;
  verdict ??= (await isRight()) ? VERDICT.accepted : VERDICT.wrong;
  if (verdict === VERDICT.wrong && !isUtf8(expected))
    log.note('The answer file is not UTF-8; if it is text, it should be saved as that.');
  const feedback = failure ? undefined : check.feedback;
  const tested = { number: test.number, verdict, cpuMs: result.cpuMs, memoryKb: result.memoryKb, ...feedback };
  const ending = succeeded(result) ? undefined : describeEnding(result, execution.limits);
  log.add({ type: 'test', ...tested, ending, isReused: result.record?.isReused, firstCpuMs: result.firstCpuMs });
  const checkerSaid = (!failure && check.said) || undefined;
  const groups = run.groups && groupNamesOf(run.groups, test.number);
  recorder?.add(execution, result, tested, { expected, ending, checkerSaid, groups });
  return tested;
}

async function runTest(
  run: TestRun,
  { test, second }: Trial,
  first: TestExecution,
  earlyRun?: KnownRun,
): Promise<TestResult> {
  const result = await attempt(run, first, earlyRun);
  if (!second || (result.verdict !== VERDICT.wrong && !result.verdict.startsWith(VERDICT.crash))) return result;
  run.log.add({ type: 'retry', cause: second.cause });
  const again = await attempt(run, executionOf(run, test, second.files()));
  return second.isDecisive || again.verdict === VERDICT.accepted ? again : result;
}

/** Of the tests that are left, those that still have to run after a failure. */
function afterFailure({ groups, stopsAtFailure }: TestRun, results: TestResult[], left: Test[]): Test[] {
  if (!groups) return stopsAtFailure ? [] : left;
  const reachable = reachableTests(groups, results);
  return left.filter(({ number }) => reachable.has(number));
}

/** Programs may run side by side, but their answers are checked and logged in order. */
export async function runTests(run: TestRun, tests: Test[]): Promise<TestResult[]> {
  const results: TestResult[] = [];
  const slots = new ParallelTests(run.sandbox, run.signal, run.spareSlots);
  let left = [...tests];
  try {
    while (left.length > 0) {
      run.onProgress({ step: 'testing', test: tests.length - left.length + 1, of: tests.length });
      const batch = left.slice(0, slots.width).map((test) => {
        const trial = run.memo?.of(test, () => trialOf(test)) ?? trialOf(test);
        return { trial, first: executionOf(run, test, trial.first) };
      });
      const earlyRuns = await slots.run(batch.map(({ first }) => recallOrRun(run, first)));
      for (const [index, { trial, first }] of batch.entries()) {
        // A test that ran ahead of a failure is dropped, so that the result never depends on the spare slots.
        if (left[0] !== trial.test) continue;
        left.shift();
        const result = await runTest(run, trial, first, earlyRuns[index]);
        results.push(result);
        if (result.verdict !== VERDICT.accepted) left = afterFailure(run, results, left);
      }
    }
  } finally {
    slots.close();
  }
  run.check.conclude?.();
  return results;
}
