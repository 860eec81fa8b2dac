import type { GradeChange } from '../../grades/changes.ts';
import type { EntryState, TestChange } from '../../grades/rejudges/entries.ts';
import type { About, Keyed, Page } from './common.ts';
import type { Difference, Excerpt } from './results.ts';

// A problem's health, and its mending.

export interface ProblemView extends Keyed {
  id: number;
  name: string;
  submissions: number;
  students: number;
  /** Students with a full score. */
  solved: number;
  /** The id of its latest submission, or 0. */
  latest: number;
  /** What judging a new submission has lately taken. */
  costMs: number | null;
  isPaused: boolean;
  /** Items that wait for it to be resumed. */
  waiting: number;
  trouble: string | null;
}

/** `verdicts` and `tests` are over the `counted` latest results. */
export interface ProblemHealth extends ProblemView {
  counted: number;
  verdicts: { verdict: string; count: number }[];
  tests: { number: number; passed: number; failed: number; suspect: boolean }[];
  findings: string[];
  waitingStudents: string[];
}

export interface AnswerView extends Record<'input' | 'expected', Excerpt | null> {
  problem: number;
  number: number;
  /** Send it as `replaces`. The daemon then refuses the change if the answer has changed since it was read. */
  version: string;
  canRestore: boolean;
  /** For a suspect test, the output that many students agree on. `submission` is one that printed it. */
  common: { students: number; submission: number; output: Excerpt | null; difference: Difference | null } | null;
}

/** The lines that putting the earlier answer back would change. */
export interface RestoreView {
  lines: string[];
  version: string;
}

/** The counts are of submissions. */
export interface RejudgeView
  extends Keyed,
    Record<'done' | 'left' | 'higher' | 'lower' | 'failed' | 'superseded', number> {
  id: number;
  kind: 'staged' | 'plain' | 'web';
  state: 'running' | 'ready' | 'applied' | 'undone' | 'cancelled';
  subject: string;
  actor: string;
  startedAt: number;
  /** A problem that has changed since it was staged, so that it cannot be applied. */
  changedProblem: number | null;
}

export interface RejudgeChange extends Keyed, About, Record<'before' | 'after', { status: string; score: number }> {
  assignmentId: number;
  state: EntryState;
  /** Why it could not be judged. */
  reason: string | null;
  tests: TestChange[];
}

export interface RejudgeDetail extends RejudgeView, Page<RejudgeChange> {
  /** How many submissions now pass each test, and how many no longer do. */
  tests: { test: string; gained: number; lost: number }[];
}

export type GradeChangeView = Keyed & GradeChange;
