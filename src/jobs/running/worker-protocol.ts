import type { Settings } from '../../config/settings.ts';
import type { Timing } from '../../schedule/schedule.ts';
import type { JobOptions } from '../defining/options.ts';
import type { JobReport } from '../defining/report.ts';
import type { NewJob } from '../dispatching/new-job.ts';

// What a daemon and its job workers say to each other.

export interface Definition {
  name: string;
  file: string;
  options: JobOptions;
  /** The unique key keeps a run from overlapping the one before. */
  schedule: { timing: Timing; uniqueKey: string } | undefined;
}

export interface Failure {
  error: string;
  stack: string;
  isPermanent?: boolean;
}

/** With `failedWith`, the job's `failed` hook is run in place of `handle`. A tuple, since there may be 10,000 a second. */
export type Call = [
  name: string,
  file: string,
  jsonArguments: string,
  id: string,
  attempt: number,
  timeout: number,
  connection: string,
  failedWith?: Failure,
];

export interface Postponement {
  inMs: number;
  holdsLimit: boolean;
}

/** `index` is a job's place among those that the task was given. */
export type JobProgress =
  /** For jobs that run one by one, these two also say that the jobs before it have ended. */
  | { event: 'loading'; index: number }
  | { event: 'started'; index: number; idleKb?: number }
  | { event: 'report'; index: number; update: JobReport }
  | { event: 'failed' | 'unloadable'; index: number; failure: Failure }
  /** It asked to come back later, or obeyed a stop. */
  | ({ event: 'postponed'; index: number } & Postponement)
  /** Only for jobs that run side by side: it has ended, and has succeeded unless an earlier event said otherwise. */
  | { event: 'ended'; index: number }
  /** Work that an earlier job left behind is running beside it. */
  | { event: 'shared'; index: number }
  /** Work that an earlier job left behind has thrown, so the worker must take no more jobs. */
  | { event: 'leftover threw' };

/** `stop` aborts the signal of that job, or with -1 of all. The other two are for jobs that run side by side. */
type JobInput = { stop: number } | { add: Call[] } | 'no more';

/** A job for one event, or what its `unique` or `limitKey` threw. */
export type Prepared = NewJob | { error: string };

export interface JobWorker {
  setup: { folder: string | undefined; settings: Settings };
  task:
    | { describe: string }
    | { prepare: string; args: unknown[] }
    | { prepareEach: object[]; file: string; name: string }
    | { run: Call[] }
    | 'run side by side'
    | 'check idle';
  progress: JobProgress;
  input: JobInput;
  /** For `run`, how many were run. For `check idle`, whether nothing runs in the worker any more. */
  result: Definition | NewJob | Prepared[] | number | boolean | string;
}

/** No prefetched job starts later than this after the first, so the daemon may then give the rest to another worker. */
export const PREFETCHED_START_WITHIN_MS = 100;
