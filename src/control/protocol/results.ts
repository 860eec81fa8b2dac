import type { ShownTest } from '../../judge/result/read-result.ts';
import type { About, Keyed } from './common.ts';
import type { ItemView } from './queue.ts';

// A submission's result, and the evidence for it.

export interface ResultView extends About {
  status: string;
  score: number;
  isFinal: boolean;
  submittedAt: number | null;
  tests: ShownTest[];
  compilerOutput: string;
  /** Why the tests, the compiler's output, the source and the log are left out, or null if they are not. */
  withheld: string | null;
}

export interface SubmissionDetail extends ResultView {
  item: ItemView | null;
  source: string | null;
  log: string;
}

/** The start of a text of `bytes` bytes. */
export interface Excerpt {
  text: string;
  bytes: number;
  isCut: boolean;
}

/** A line in which invisible characters are replaced by visible signs. */
export interface ShownLine {
  number: number;
  text: string;
}

/** The first line that differs, with its neighbours. `line` is null where a text has ended. */
export interface Difference
  extends Record<'expected' | 'output', { before: ShownLine[]; line: ShownLine | null; after: ShownLine[] }> {
  explanation: string;
}

/** One test of one submission. What is not known is null. */
export interface Evidence extends Record<'input' | 'expected' | 'output' | 'stderr', Excerpt | null> {
  submission: number;
  number: number;
  verdict: string;
  /** How a run that failed ended, as the end of a sentence. */
  ending: string | null;
  cpuMs: number | null;
  wallMs: number | null;
  memoryKb: number | null;
  /** If false, `input` and `expected` are the problem's current files, which may have changed since the run. */
  isRecorded: boolean;
  isReused: boolean;
  difference: Difference | null;
  notes: string[];
}

export interface SubmissionView extends Keyed, About {
  /** Null for a result that no daemon has stored. */
  verdict: string | null;
  isFinal: boolean;
  submittedAt: number | null;
  status: string;
  score: number;
}
