import { Conflict } from '../../support/errors.ts';
import type { StoredMember } from '../defining/member.ts';
import type { JobProgressValue, JobReport } from '../defining/report.ts';
import type { NewJob } from '../dispatching/new-job.ts';

export const JOB_STATES = ['failed', 'running', 'waiting', 'delayed', 'expired', 'done'] as const;
export type JobState = (typeof JOB_STATES)[number];

export const JOB_LEASE_MS = 10_000;
/** A job fails once its daemon has died this often while running it, since the job may be the cause. */
export const MOST_LOSSES = 10;
export const LOST_TOO_OFTEN = `Its daemon was lost ${MOST_LOSSES} times while it ran`;
export const CHAIN_BROKEN = 'The job before it in its chain was removed';
/** A done job that has a result is kept this long, however many end after it. */
export const RESULT_KEPT_MS = 10 * 60_000;

export type LinkKind = 'chain' | 'batch';

/** The jobs that one job waits for. */
export interface Link {
  kind: LinkKind;
  total: number;
  left: number;
  failed: number;
}

export interface AddOptions {
  /** In a chain each job waits for the one before. In a batch the last waits for all others. */
  link?: LinkKind;
  transaction?: { afterCommit(callback: () => void): void };
}

export interface Added {
  id: string;
  /** False if its unique key was in use; `id` is then the holder's. */
  isNew: boolean;
}

/** A delayed job joins its line only when it is claimed, unless it must hold back the later ones. */
export const startsInLine = ({ isParked, isLimited, inOrder, delayMs }: NewJob): boolean =>
  Boolean(isParked || inOrder || (isLimited && delayMs === 0));

export type LineState = 'running' | 'parked' | 'waiting' | 'delayed';

export interface InLine {
  id: string;
  state: LineState;
}

/**
 * A line has the unended jobs of one class and limit key, by priority and then in the order of dispatch. Limited jobs are in
 * it, and any job that is parked. Forced jobs are not, nor those that wait for a chain or a batch.
 */
export interface Lines {
  /** The classes that have lines. This and `keys` may also list some whose lines are empty. */
  names(): Promise<string[]>;
  /** The limit keys of a class's lines, in order, starting at `from`. */
  keys(name: string, from: string, most: number): Promise<string[]>;
  /** The first jobs of a line. Those in other states than `kept`, which must have running and parked, leave it. */
  read(name: string, key: string, most: number, kept: readonly LineState[]): Promise<InLine[]>;
  join(jobs: ClaimedJob[]): Promise<void>;
  /** They stay in their line, and are claimed like jobs that were given back. */
  unpark(jobs: InLine[]): Promise<void>;
}

/** How many ended jobs are kept. */
export const KEPT = { done: 1000, failed: 10_000 };

export class KeyInUse extends Conflict {
  constructor() {
    super('Another job with its unique key has not ended; try again once it has');
  }
}

export interface StoredJob {
  id: string;
  name: string;
  args: string;
  state: JobState;
  /** Runs that have failed. */
  attempts: number;
  holder: string | null;
  error: string | null;
  stack: string | null;
  createdAt: number;
  dueAt: number;
  finishedAt: number | null;
  /** It waits for its code, a limit or the end of a pause. Its state is `delayed`, as is that of one with a link. */
  isParked: boolean;
  link: Link | null;
  report: JobReport;
}

/** The job's own progress, or else that of the batch which it waits for. */
export function progressOf({ report, link }: Pick<StoredJob, 'report' | 'link'>): JobProgressValue | undefined {
  if (report.progress || link?.kind !== 'batch') return report.progress;
  const { total, left, failed } = link;
  return {
    percent: Math.floor((100 * (total - left)) / total),
    note: `${total - left} of its batch of ${total} have ended${failed > 0 ? `, ${failed} failed` : ''}`,
  };
}

/** The right to run a job and settle it, for as long as the lease with this token stands. */
export interface ClaimedJob extends Pick<StoredJob, 'id' | 'name' | 'args' | 'attempts' | 'report'> {
  /** The store does not have all of `report` yet. */
  hasUnsavedReport?: boolean;
  limitKey: string;
  /** An operator has forced it, so it ignores its limits and a pause. */
  isForced: boolean;
  token: string;
  /** How long it has waited since it became due. */
  waitedMs: number;
}

export type Settlement =
  | { kind: 'done' }
  /** Not started, or stopped through no fault of its own: it costs no try. */
  | { kind: 'release'; inMs?: number }
  /** It has no code, or may not start now. It is delayed until `unpark`, at no cost in tries. */
  | { kind: 'park' }
  | { kind: 'expire' }
  /** Without `retryInMs` it has failed for good. */
  | { kind: 'fail'; error: string; stack: string; retryInMs?: number };

export interface ScheduleState {
  timing: string;
  doneUntil: number;
  lastRunAt: number | null;
  paused: boolean;
}

/** Taking jobs to run, and storing how their runs end. */
export interface Claims {
  /**
   * Up to `count` due jobs (fewer from a slow store). Within a priority, those that were given back go first, and then those
   * that have been due longest. Ties go by dispatch. Also takes back jobs whose lease has ended.
   */
  claim(count: number, holder: string): Promise<ClaimedJob[]>;
  /** Extends the leases that stand, and returns the jobs whose leases do not. */
  renew(jobs: ClaimedJob[]): Promise<ClaimedJob[]>;
  /** Does nothing to a job that is no longer held under its token. */
  settle(jobs: ClaimedJob[], settlement: Settlement): Promise<void>;

  /** Like `settle`, does nothing once the lease is lost. `settle` also stores the report. */
  storeReport(job: ClaimedJob): Promise<void>;
  /** Lets another job have its unique key, unless that is `except`. Takes over arguments that were replaced until then. */
  freeUniqueKey(job: ClaimedJob, except: string | undefined): Promise<void>;
}

export interface Schedules {
  /** Creates the schedule from `first` if it is new. */
  read(name: string, first: Pick<ScheduleState, 'timing' | 'doneUntil'>): Promise<ScheduleState>;
  update(name: string, changes: Partial<ScheduleState>): Promise<void>;
  /** Moves a schedule from `doneUntil` to `now` and adds its job, unless another caller has moved it first. */
  fire(job: NewJob, doneUntil: number, now: number): Promise<'queued' | 'overlaps' | 'taken'>;
}

/** What each driver provides. test/jobs/model.ts states the rules of order, and test/jobs/stores.test.ts the others. */
export interface JobStore {
  readonly claims: Claims;
  readonly lines: Lines;
  readonly schedules: Schedules;
  /** All or none. A job whose unique key is in use is not added, but may replace the holder's arguments. */
  add(jobs: NewJob[], options?: AddOptions): Promise<Added[]>;
  statesOf(ids: string[]): Promise<(JobState | undefined)[]>;
  readNote(name: string): Promise<string | undefined>;
  /** False, having changed nothing, unless the note still is `old`. */
  swapNote(name: string, old: string | undefined, value: string, keptMs: number): Promise<boolean>;
  countsByName(): Promise<{ name: string; state: JobState; count: number }[]>;

  counts(): Promise<Record<JobState, number>>;
  /** Ended jobs come newest first, and others in the order they will run. */
  list(state: JobState, offset: number, limit: number, name?: string): Promise<StoredJob[]>;
  find(id: string): Promise<StoredJob | undefined>;
  /** The ended jobs that this one has waited for, in the order of dispatch. They are kept as long as it is. */
  members(id: string): Promise<StoredMember[]>;
  /** These four return false if the job is gone or in a state that they do not apply to. */
  unlock(id: string, dueInMs?: number): Promise<boolean>;
  /**
   * Makes an ended job due now, with all its tries. A job that waits for it is blocked again when it is next claimed, or
   * when its run ends. This and the next may throw KeyInUse.
   */
  retry(id: string, only?: 'failed'): Promise<boolean>;
  /** Makes a job that is neither running, done nor behind others go before all that are not forced. */
  expedite(id: string): Promise<boolean>;
  /** The next job of its chain fails, and its batch counts it as ended. */
  remove(id: string, only?: 'failed'): Promise<boolean>;
  /** Removes the jobs in a state that were created up to a time. */
  empty(state: Exclude<JobState, 'running'>, createdUntil: number): Promise<number>;
  prune(): Promise<void>;
  now(): Promise<number>;

  close(): Promise<void>;
}
