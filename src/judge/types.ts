import type { SpareSlots } from '../support/spare-slots.ts';

export const FULL_SCORE = 10_000;

/** The words that Wecode's web app expects in `submissions.status`. */
export const STATUS = {
  scored: 'SCORE',
  compilationError: 'Compilation Error',
  syntaxError: 'Syntax Error',
  invalidChecker: 'Invalid Tester Code',
  judgeError: 'Judge Error',
} as const;

export const VERDICT = {
  accepted: 'ACCEPT',
  wrong: 'WRONG',
  time: 'Time Limit Exceeded',
  memory: 'Memory Limit Exceeded',
  output: 'Output Size Limit Exceeded',
  crash: 'Runtime Error',
} as const;

export interface JudgeRequest {
  problemFolder: string;
  sourcePath: string;
  /** Wecode's name for the language: c, cpp, java, py3… */
  extension: string;
  timeLimitMs: number;
  memoryLimitKb: number;
  outputLimitBytes: number;
  diffCommand: string;
  diffArguments: string;
}

export interface TestResult {
  number: number;
  verdict: string;
  cpuMs: number;
  memoryKb: number;
}

export interface Report {
  status: string;
  /** From 0 to 10,000. */
  score: number;
  /** The contents of `result-<id>.html` and `log-<id>`. */
  resultHtml: string;
  log: string;
  /** Why the problem or the submission could not be judged. The score then says nothing about the student. */
  broken?: string;
  /** The rest is known only to the built-in tester. */
  tests?: TestResult[];
  compilerMessages?: string[];
  compileMs?: number;
}

export type Step = { step: 'compiling' } | { step: 'testing'; test: number; of: number } | { step: 'running' };

/** With the lines that the log has gained since the last one. */
export type Progress = Step & { log?: string[] };

export interface JudgeContext {
  signal: AbortSignal;
  onProgress: (progress: Progress) => void;
  spareSlots?: SpareSlots;
}

/** Something that an instructor must mend. Any other error from a tester is a fault of ours, and is tried again. */
export class BrokenProblem extends Error {
  constructor(
    message: string,
    readonly status: string = STATUS.judgeError,
  ) {
    super(message);
  }
}
