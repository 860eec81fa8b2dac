import { constants } from 'node:os';
import { CPU_MARGIN, type ProgramLimits, WECODE_STACK_KB } from '../limits.ts';
import { requireNoHostLimit } from '../sandbox/host-limits.ts';
import type { RunRequest, RunResult } from '../sandbox/protocol.ts';
import type { Runner } from '../sandbox/sandbox.ts';
import { isOutOfTime, succeeded } from '../sandbox/sandbox.ts';
import { VERDICT } from '../types.ts';
import type { Program } from './compiler.ts';
import { heapKbFor } from './java.ts';
import { expand, type Language } from './language.ts';
import { withSpeedups } from './speedups.ts';

export interface Execution {
  language: Language;
  program: Program;
  limits: ProgramLimits;
  stdin: Buffer;
  /** Whether the files that the program writes are wanted. */
  keepsFiles?: boolean;
}

export interface ProgramRun extends RunResult {
  /** This is a second run, with a small stack, which showed that the first met its limit through a stack overflow. */
  isSmallStackRerun?: boolean;
  /** The CPU time of a first run that narrowly passed the time limit, after which this one was made. */
  firstCpuMs?: number;
}

/** The JVM refuses a larger thread stack. */
const LARGEST_MANAGED_STACK_KB = 1024 * 1024;
/** Left for native frames, so that a runtime notices its stack overflow before the kernel does. */
const STACK_MARGIN_KB = 1024;

/** Endless recursion overflows Wecode's small stack in far less time than this. */
const OVERFLOW_WITHIN_MS = 1000;

async function runUnder(
  sandbox: Runner,
  execution: Execution & Pick<RunRequest, 'isAlone'>,
  signal: AbortSignal,
): Promise<RunResult> {
  const { language, program, limits, stdin, keepsFiles, isAlone } = execution;
  const command = expand(withSpeedups(language.run, language, sandbox.setup.toolbox), {
    source: program.sourceName,
    mainClass: program.mainClass,
    memoryKb: limits.statedKb,
    heapKb: heapKbFor(limits.statedKb),
    stackKb: Math.min(limits.stackKb - STACK_MARGIN_KB, LARGEST_MANAGED_STACK_KB),
  });
  const { isForkable } = language;
  const collect = keepsFiles ? '' : undefined;
  const result = await sandbox.run(
    { command, limits, stdin, program: program.files, isForkable, isAlone, collect },
    signal,
  );
  if (result.ending === 'exited' && result.code !== 0)
    requireNoHostLimit(result, { mayBeStack: language.overflowedStack?.(result) ?? false });
  // A Pascal unit or an empty source compiles to no program, which is the student's doing. A missing runtime is ours.
  if (result.ending === 'unstartable' && !command[0]?.startsWith('/program/')) {
    throw new Error(`${command[0]} is not installed, or cannot be started`);
  }
  return result;
}

/** Other work on the host makes a program use more CPU time. So a near miss is run again alone, and that run counts. */
async function runWithMargin(sandbox: Runner, execution: Execution, signal: AbortSignal): Promise<ProgramRun> {
  const { limits } = execution;
  const cpuMs = Math.floor(limits.cpuMs * (1 + CPU_MARGIN));
  const first = await runUnder(sandbox, { ...execution, limits: { ...limits, cpuMs } }, signal);
  if (first.cpuMs <= limits.cpuMs || isOutOfTime(first)) return first;
  const alone = await runUnder(sandbox, { ...execution, isAlone: true }, signal);
  return { ...alone, firstCpuMs: first.cpuMs };
}

/**
 * Our stack is as large as the memory limit, so endless recursion looks like a memory or time limit. We tell them apart
 * by running the program again with Wecode's small stack.
 */
export async function runProgram(sandbox: Runner, execution: Execution, signal: AbortSignal): Promise<ProgramRun> {
  const { language, limits } = execution;
  const result = await runWithMargin(sandbox, execution, signal);
  const isUnwinding = result.ending === 'cpu' && language.overflowedStack && result.memoryKb > limits.statedKb / 2;
  if (result.ending !== 'memory' && !isUnwinding) return result;
  const small = { ...limits, stackKb: WECODE_STACK_KB, cpuMs: Math.min(limits.cpuMs, OVERFLOW_WITHIN_MS) };
  const again = await runUnder(sandbox, { ...execution, limits: small }, signal);
  const hasOverflowed =
    again.ending === 'signalled'
      ? again.code === constants.signals.SIGSEGV
      : again.ending === 'exited' && again.code !== 0 && language.overflowedStack?.(again);
  return hasOverflowed ? { ...again, isSmallStackRerun: true } : result;
}

/** The verdict of a run whose output is not worth comparing, or undefined. */
export function failureOf(result: RunResult, language: Language): string | undefined {
  if (succeeded(result)) return undefined;
  if (isOutOfTime(result)) return VERDICT.time;
  if (result.ending === 'memory' || result.ending === 'output') return VERDICT[result.ending];
  return language.crashVerdict?.(result) ?? VERDICT.crash;
}
