import { isUtf8 } from 'node:buffer';
import { toCleanBytes, toPlainBytes } from '../support/text.ts';
import type { AnswerCheck } from './answer-check.ts';
import type { Program } from './compiler.ts';
import type { JudgeLog } from './judge-log.ts';
import type { Language } from './languages.ts';
import { describeEnding, programLimits } from './limits.ts';
import { readBounded, type Test } from './problem.ts';
import { failureOf, runProgram, VERDICT } from './run-program.ts';
import { type Sandbox, succeeded } from './sandbox/sandbox.ts';
import type { JudgeContext, JudgeRequest, TestResult } from './types.ts';

export interface TestRun extends JudgeContext {
  request: JudgeRequest;
  language: Language;
  program: Program;
  check: AnswerCheck;
  sandbox: Sandbox;
  log: JudgeLog;
}

async function attempt(run: TestRun, test: Test, input: Buffer, expected: Buffer): Promise<TestResult> {
  const { request, language, program, check, sandbox, log, signal } = run;
  const limits = programLimits(request, language, expected.length);
  const result = await runProgram(sandbox, { language, program, limits, stdin: input }, signal);
  const matches = (answer: Buffer): Promise<boolean> =>
    check.accepts({ input, expected: answer, output: result.stdout });
  // An answer whose lines end in a bare CR is one line to diff, which no ordinary program could match.
  const isRight = async (): Promise<boolean> =>
    (await matches(expected)) ||
    (expected.includes('\r') && !expected.includes('\n') && matches(toCleanBytes(expected)));
  const verdict = failureOf(result, language) ?? ((await isRight()) ? VERDICT.accepted : VERDICT.wrong);
  if (verdict === VERDICT.wrong && !isUtf8(expected))
    log.write('The answer file is not UTF-8; if it is text, it should be saved as that.');
  const ending = succeeded(result) ? '' : `; the program ${describeEnding(result, limits)}`;
  log.write(`Test ${test.number}: ${verdict} (${Math.round(result.cpuMs)} ms, ${result.memoryKb} KiB${ending})`);
  return { number: test.number, verdict, cpuMs: result.cpuMs, memoryKb: result.memoryKb };
}

/** A program passes if it is right on the files as they were saved, or on the same files as plain UTF-8 with LF. */
async function runTest(run: TestRun, test: Test): Promise<TestResult> {
  const input = readBounded(test.inputPath);
  const expected = test.answerPath ? readBounded(test.answerPath) : Buffer.alloc(0);
  const cleanInput = toCleanBytes(input);
  if (cleanInput === input) return attempt(run, test, input, toPlainBytes(expected));
  const tryClean = (): Promise<TestResult> => attempt(run, test, cleanInput, toCleanBytes(expected));

  // A byte order mark can send a right program into an endless loop, so here the clean files go first.
  if (toPlainBytes(input) !== input) {
    const clean = await tryClean();
    if (clean.verdict !== VERDICT.wrong && !clean.verdict.startsWith(VERDICT.crash)) return clean;
    run.log.write('Trying again with the byte order mark that the input was saved with.');
    const saved = await attempt(run, test, input, expected);
    return saved.verdict === VERDICT.accepted ? saved : clean;
  }
  const saved = await attempt(run, test, input, toPlainBytes(expected));
  if (saved.verdict !== VERDICT.wrong && !saved.verdict.startsWith(VERDICT.crash)) return saved;
  run.log.write('The input has carriage returns; trying again without them.');
  return tryClean();
}

export async function runTests(run: TestRun, tests: Test[]): Promise<TestResult[]> {
  const results: TestResult[] = [];
  for (const test of tests) {
    run.onProgress({ step: 'testing', test: results.length + 1, of: tests.length });
    results.push(await runTest(run, test));
  }
  run.check.conclude?.();
  return results;
}
