import type { JobProgressValue, JobReport } from '../../jobs/defining/report.ts';
import type { JobState, StoredJob } from '../../jobs/stores/store.ts';
import type { Keyed, Page } from './common.ts';

// Jobs and schedules.

export interface JobView extends Keyed, Omit<StoredJob, 'stack' | 'report'> {
  progress: JobProgressValue | null;
  /** Why it is delayed, if not for a time. */
  waitsFor: string | null;
  connection: string;
  /** Null if this daemon has no code for the job. */
  tries: number | null;
}

export interface JobsPage extends Page<JobView> {
  counts: Record<JobState, number>;
  defaultConnection: string;
}

export interface JobDetail extends JobView, Pick<StoredJob, 'stack'>, Required<Pick<JobReport, 'log' | 'errors'>> {
  /** What `handle` returned, as JSON. */
  result: string | null;
  /** Why the result was not kept. */
  lostResult: string | null;
}

/** With the number of its jobs in each state. */
export interface JobClassView extends Keyed, Record<JobState, number> {
  name: string;
  isPaused: boolean;
  limits: string;
  /** The mean time of the latest successful runs on the daemons that are up. */
  meanMs: number | null;
}

export interface ScheduleView extends Keyed {
  name: string;
  connection: string;
  cron: string;
  words: string;
  timeZone: string | null;
  paused: boolean;
  lastRunAt: number | null;
  nextAt: number | null;
}
