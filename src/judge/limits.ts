import { jvmKbFor } from './languages/java.ts';
import type { Language } from './languages/languages.ts';
import type { Limits, RunResult } from './sandbox/protocol.ts';
import type { JudgeRequest } from './types.ts';

// docs/judging.md lists these; change both together.

const MIB = 1024 * 1024;
export const LARGEST_SOURCE_BYTES = 4 * MIB;
export const LARGEST_TEST_BYTES = 256 * MIB;
export const LARGEST_JUDGER_FOLDER_BYTES = 256 * MIB;
export const MOST_TESTS = 5000;

export const COMPILER_LIMITS: Limits = {
  cpuMs: 30_000,
  wallMs: 60_000,
  memoryKb: 1024 * 1024,
  stackKb: 64 * 1024,
  stdoutBytes: MIB,
  stderrBytes: MIB,
  diskBytes: 256 * MIB,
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

export function programLimits(request: Allowance, { extension }: Language, answerBytes: number): ProgramLimits {
  return {
    cpuMs: request.timeLimitMs,
    wallMs: 2000 * wholeSecondsAbove(request.timeLimitMs),
    statedKb: request.memoryLimitKb,
    memoryKb: extension === 'java' ? jvmKbFor(request.memoryLimitKb) : request.memoryLimitKb,
    stackKb: Math.max(request.memoryLimitKb, 8192),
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
    case 'signalled':
      return `was ended by signal ${code}`;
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
