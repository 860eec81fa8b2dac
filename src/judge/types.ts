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
  /** The folder of the site's own tester, whose scripts name its compilers and flags. */
  testerPath?: string;
}

/** What a package's validator says of an output, beside its verdict. */
export interface Feedback {
  score?: number;
  /** From 0 to 1: the share of the test's points. */
  multiplier?: number;
  /** For the student. */
  message?: string;
}

export interface TestResult extends Feedback {
  number: number;
  verdict: string;
  cpuMs: number;
  memoryKb: number;
}

export interface GroupResult {
  name: string;
  /** Like `1-3, 7`. */
  tests: string;
  points: number;
  /** Null if there is no maximum. */
  maxPoints: number | null;
  /** Why some of its tests were not run, or the like. May be empty. */
  note: string;
}

export type Outcome =
  /** The last of the groups holds all the others. A test that they made needless was not run, and is left out. */
  | { kind: 'tested'; tests: TestResult[]; groups?: GroupResult[] }
  /** By the compiler, or by a template's bans. */
  | { kind: 'refused'; messages: string[] }
  | { kind: 'broken' }
  /** The language is no longer enabled for the problem. */
  | { kind: 'not-enabled' }
  | { kind: 'judger-failed' }
  /** A problem's own judger and Wecode's script report only in the files that they write. */
  | { kind: 'judger'; html: string }
  | { kind: 'script'; html: string; log: string };

export type JudgeEvent =
  | { type: 'toolchain'; name: string }
  | { type: 'compiled'; ms: number; tests: number }
  /** `ending` says how a run that failed ended. */
  | ({ type: 'test'; ending?: string; isReused?: boolean; firstCpuMs?: number } & TestResult)
  | { type: 'retry'; cause: 'template' | 'crlf' | 'bom' }
  | { type: 'note'; text: string };

/** How a result came about. */
export interface Trace {
  request: JudgeRequest | undefined;
  pid: number;
  startedAt: number;
  elapsedMs: number;
  events: JudgeEvent[];
}

/** What every tester returns. result/ derives Wecode's HTML, log and `judgement` from it. */
export interface Report {
  status: string;
  /** From 0 to 10,000. */
  score: number;
  outcome: Outcome;
  /** Why the problem or the submission could not be judged. The score then says nothing about the student. */
  broken?: string;
  trace?: Trace;
  compileMs?: number;
  /** A digest of the compilers and runtimes that had a part in it. */
  toolchain?: string;
  /** Names the stored records of its test runs. `outputs` has a key for each of the first wrong outputs, by test. */
  records?: { id: string; addedBytes: number; outputs?: Record<number, string> };
}

export type Step = { step: 'compiling' } | { step: 'testing'; test: number; of: number } | { step: 'running' };

/** What a judging has added since its last progress. */
export interface Additions {
  log: string[];
  verdicts: [test: number, verdict: string][];
}

export type Progress = Step & Partial<Additions>;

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
