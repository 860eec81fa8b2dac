import { Schedule, type UnitMistake } from '../../schedule/schedule.ts';
import { refuseExtraArguments } from '../../support/arguments.ts';
import type { Unless } from '../../support/types.ts';
import type { Returning } from './result-types.ts';
import type { JsonArguments, SoundClass } from './type-checks.ts';

export type JobClass<Instance extends Job = Job> = new () => Instance;

/** A job with its arguments, ready for `dispatch`. */
export type JobCall<Result = unknown> = Returning<
  { readonly job: JobClass; readonly args: readonly unknown[] },
  Result
>;

/** Of the options that came after release 0.2.0. As fields of Job, they would hide a method of that name. @internal */
export const LATER_DEFAULTS = { onDuplicate: 'drop', inOrder: false, listensTo: [] };

/** Work for the background. Set an option by declaring it in your class; times are in seconds. See docs/jobs.md. */
export abstract class Job {
  protected delay = 0;
  /**
   * A list gives the wait after each failure in turn; its last entry repeats.
   * `exponential` is the first wait, which doubles up to `max`; each is shortened at random by up to half.
   */
  protected delayBeforeRetry: number | number[] | { exponential: number; max?: number } = 0;
  protected tries = 3;
  protected timeout = 60;
  /** In MB above the idle worker. */
  protected memory = 128;
  /** How long it may wait, once due, before it is archived unrun. */
  protected expire: number | undefined = undefined;
  /** Runs though expired, and lets an operator run it when it is out of tries. */
  protected force = false;
  /** From -1000 to 1000; higher goes first. */
  protected priority = 0;
  /** While one with this key has not ended, dispatching another does nothing. `true` takes the arguments as the key. */
  protected unique: boolean | string | ((...args: never[]) => string | number) = false;
  /** With 'start', the key is free again once the job starts, so a request during a run is not dropped. */
  protected uniqueUntil: 'start' | 'end' | (string & {}) = 'end';
  /** What a dispatch does to a job with its key that has not started. 'debounce' also starts that job's delay again. */
  declare protected onDuplicate: 'drop' | 'replace' | 'debounce' | (string & {});
  protected connection: string | undefined = undefined;
  /** The most that run at once, over all daemons. */
  protected concurrency: number | undefined = undefined;
  /** The most that start within any `seconds`, over all daemons. */
  protected rateLimit: { max: number; seconds: number } | undefined = undefined;
  /** One at a time, in the order of dispatch. A job that waits for its retry holds back the later ones. */
  declare protected inOrder: boolean;
  /** Gives each key, like a user's id, its own `concurrency`, `rateLimit` and `inOrder`. */
  protected limitKey: ((...args: never[]) => string | number) | undefined = undefined;
  /** How many one worker runs at once. For jobs that mostly wait. */
  protected perWorker = 1;
  /** The events that dispatch this job: 'submission.judged' and 'grade.changed'. */
  declare protected listensTo: readonly string[];

  static with<Instance extends Job>(
    this: JobClass<Instance>,
    ...args: JsonArguments<Parameters<Instance['handle']>>
  ): JobCall<Awaited<ReturnType<Instance['handle']>>> {
    // biome-ignore lint/complexity/noThisInStatic: it must be the subclass that was called.
    return { job: this, args };
  }

  abstract handle(...args: never[]): SoundClass<this>;

  /** Define it to be told when the job has failed for good. */
  failed?(error: Error, ...args: never[]): unknown;

  /** Define it to have the job run by itself. */
  schedule?(): Schedule;

  /** `unit` is minute, hour, day, week, month or year. */
  protected every<Unit extends string>(unit: Unit & Unless<UnitMistake<Unit>>, ...extra: never[]): Schedule {
    refuseExtraArguments(extra, "every() takes one word; write it like every('week').on('monday').at('8:00')");
    return new Schedule({ every: unit });
  }

  protected cron(expression: string, ...extra: never[]): Schedule {
    refuseExtraArguments(
      extra,
      "cron() takes one expression; give a zone like cron('0 8 * * *').timezone('Asia/Tokyo')",
    );
    return new Schedule({ cron: expression });
  }
}
