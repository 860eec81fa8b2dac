import type { Comparison } from '../checking/answer-check.ts';
import type { RunResult } from '../sandbox/protocol.ts';
import type { ContentStore, Stored } from './content-store.ts';

/** What a program did with one input. */
export interface RunRecord extends Pick<RunResult, 'ending' | 'code' | 'cpuMs' | 'wallMs' | 'memoryKb'> {
  /** A digest of the program, its toolchain, the input and the limits. */
  key: string;
  test: number;
  /** Of a near miss, after which this run was made. */
  firstCpuMs?: number;
  output: Stored;
  stderr: Stored;
  /** What it left in its folder. Kept only for a checker. */
  files?: { name: string; executable?: boolean; content: Stored }[];
  /** Another run might end otherwise. */
  isNearLimit: boolean;
  /** Taken over from an earlier result. */
  isReused: boolean;
}

/** How a test got its verdict. */
export interface TestRecord {
  number: number;
  verdict: string;
  /** How a run that failed ended, in words. */
  ending?: string;
  /** An index into `runs`. */
  run: number;
  input: Stored;
  expected: Stored;
  checkerSaid?: string;
  /** The validator's score and its message for the student, in words. */
  feedback?: string;
  /** The names of the groups that list it. */
  groups?: string[];
}

/** All that is kept of one judging. Until it has ended there are only `runs`. */
export interface Records {
  version: 1;
  runs: RunRecord[];
  /** The ids of the programs that ran. */
  programs?: string[];
  tests?: TestRecord[];
  /** Undefined where a checker decided. */
  comparison?: Comparison;
  /** Of the result file that these records explain. A PHP worker may have replaced that file since. */
  resultDigest?: string;
}

export function writeRecords(store: ContentStore, records: Records): string | undefined {
  return store.putFile(Buffer.from(JSON.stringify(records)));
}

/** Undefined if they are missing, damaged or of a later format. */
export function readRecords(store: ContentStore, id: string | null | undefined): Records | undefined {
  const content = id ? store.get(id) : undefined;
  const records = content && (JSON.parse(content.toString()) as Records);
  return records?.version === 1 ? records : undefined;
}
