import type { Limits, RunResult } from './sandbox/protocol.ts';
import type { JudgeRequest } from './types.ts';

// docs/judging.md lists these; change both together.

const MIB = 1024 * 1024;
export const LARGEST_SOURCE_BYTES = 4 * MIB;
export const LARGEST_TEST_BYTES = 256 * MIB;
export const LARGEST_PROBLEM_FOLDER_BYTES = 256 * MIB;
export const LARGEST_PROGRAM_BYTES = 512 * MIB;
export const WECODE_STACK_KB = 8192;
export const MOST_TESTS = 5000;
/** How far a program's first run may pass its CPU time limit before it is stopped. */
export const CPU_MARGIN = 0.25;

export const COMPILER_LIMITS: Limits = {
  cpuMs: 30_000,
  wallMs: 60_000,
  // The linker holds the object file and the program at once, in memory and on disk.
  memoryKb: 1536 * 1024,
  stackKb: 64 * 1024,
  stdoutBytes: MIB,
  stderrBytes: MIB,
  diskBytes: 2 * LARGEST_PROGRAM_BYTES + 64 * MIB,
  tasks: 64,
};

/** Wecode's TIME_INT, from which it derives its other time limits. */
export function wholeSecondsAbove(timeLimitMs: number): number {
  return Math.floor(timeLimitMs / 1000) + 1;
}

type Allowance = Pick<JudgeRequest, 'timeLimitMs' | 'memoryLimitKb' | 'outputLimitBytes'>;

export interface ProgramLimits extends Limits {
  /** The memory limit as the problem states it, without what a runtime gets on top. */
  statedKb: number;
}

export function programLimits(
  request: Allowance,
  { memoryKbFor }: { memoryKbFor?: (limitKb: number) => number },
  answerBytes: number,
): ProgramLimits {
  return {
    cpuMs: request.timeLimitMs,
    wallMs: 2000 * wholeSecondsAbove(request.timeLimitMs),
    statedKb: request.memoryLimitKb,
    memoryKb: memoryKbFor?.(request.memoryLimitKb) ?? request.memoryLimitKb,
    stackKb: Math.max(request.memoryLimitKb, WECODE_STACK_KB),
    // A right answer is never too long, whatever the site's limit.
    stdoutBytes: Math.max(request.outputLimitBytes, 2 * answerBytes),
    stderrBytes: request.outputLimitBytes,
    diskBytes: 64 * MIB,
    tasks: 64,
  };
}

export function checkerLimits(request: Pick<Allowance, 'timeLimitMs'>): Limits {
  const cpuMs = 5000 * wholeSecondsAbove(request.timeLimitMs);
  return {
    ...COMPILER_LIMITS,
    cpuMs,
    wallMs: 2 * cpuMs,
    memoryKb: 1024 * 1024,
    diskBytes: 256 * MIB,
    stackKb: 256 * 1024,
    stdoutBytes: 64 * MIB,
    stderrBytes: 64 * MIB,
  };
}

export function judgerLimits(request: JudgeRequest): Limits {
  const cpuMs = 60_000 + 20 * request.timeLimitMs;
  return {
    ...checkerLimits(request),
    cpuMs,
    wallMs: 2 * cpuMs,
    memoryKb: Math.max(2048 * 1024, 2 * request.memoryLimitKb),
    tasks: 256,
  };
}

/** How a run ended, as the end of a sentence. */
export function describeEnding({ ending, code }: RunResult, limits: Limits): string {
  switch (ending) {
    case 'exited':
      return `exited with status ${code}`;
    case 'signalled': {
      const cause = SIGNAL_CAUSES[code];
      return cause ? `was ended by signal ${code} (${cause})` : `was ended by signal ${code}`;
    }
    case 'cpu':
      return `used more than ${limits.cpuMs / 1000} s of CPU time`;
    case 'memory':
      return `used more than ${limits.memoryKb} KiB of memory`;
    case 'output':
      return 'printed too much';
    case 'unstartable':
      return `could not be started (errno ${code})`;
    default:
      return `was still waiting after ${limits.wallMs / 1000} s`;
  }
}

const SIGNAL_CAUSES: Record<number, string> = {
  4: 'an illegal instruction',
  6: 'it aborted, as after a failed assertion or an uncaught exception',
  7: 'a bad memory access',
  8: 'an arithmetic error, such as a division by zero',
  11: 'a segmentation fault: a bad pointer or index, or too deep a recursion',
};
