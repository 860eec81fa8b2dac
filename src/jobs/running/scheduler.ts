import { setAlarm } from '../../schedule/alarm.ts';
import { nextOccurrence } from '../../schedule/occurrences.ts';
import type { Timing } from '../../schedule/schedule.ts';
import { Loop } from '../../support/loop.ts';
import type { NewJob } from '../dispatching/new-job.ts';
import type { JobStore, ScheduleState } from '../stores/store.ts';

export interface ScheduledJob {
  timing: Timing;
  /** Its unique key is what keeps a run from overlapping the one before. */
  job: NewJob;
  store: () => Promise<JobStore>;
}

interface SchedulerParts {
  jobs: ScheduledJob[];
  siteTimeZone: () => Promise<string>;
  now: () => number;
  onOutcome: (name: string, outcome: 'queued' | 'overlaps' | 'checked' | Error) => void;
}

interface ScheduleStatus extends ScheduleState {
  timing: string;
  cron: string;
  timeZone: string;
  nextAt: number;
}

/** Another daemon may have paused, resumed or changed a schedule meanwhile. */
const RECHECK_MS = 30_000;
const RETRY_MS = 2000;
/** A record this far ahead was written under a wrong clock, and would silence the schedule until then. */
const IMPOSSIBLY_AHEAD_MS = 24 * 3600_000;

/** Queues each occurrence once, however many daemons run it: the store lets only one of them move a schedule on. */
export class Scheduler {
  readonly #checkAt = new Map<ScheduledJob, number>();
  readonly #registered = new Set<ScheduledJob>();
  readonly #loop = new Loop(() => this.#tickAndSetAlarm());
  #cancelAlarm: (() => void) | undefined;

  constructor(private readonly parts: SchedulerParts) {}

  start(): void {
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    await this.#loop.stop();
    this.#cancelAlarm?.();
  }

  /** Queues whatever is due. */
  async tick(): Promise<void> {
    const { jobs, now, onOutcome } = this.parts;
    const isDue = (scheduled: ScheduledJob): boolean => {
      const waitMs = (this.#checkAt.get(scheduled) ?? 0) - now();
      // A wait longer than any we set means that the clock has stepped back.
      return waitMs <= 0 || waitMs > RECHECK_MS;
    };
    await Promise.all(
      jobs.filter(isDue).map((scheduled) =>
        this.#check(scheduled).catch((error: Error) => {
          this.#checkAt.set(scheduled, now() + RETRY_MS);
          onOutcome(scheduled.job.name, error);
        }),
      ),
    );
  }

  async statusOf(scheduled: ScheduledJob): Promise<ScheduleStatus> {
    const { job, timing } = scheduled;
    const store = await scheduled.store();
    const now = this.parts.now();
    const zoned = { cron: timing.cron, timeZone: timing.timeZone ?? (await this.parts.siteTimeZone()) };
    const wanted = `${timing.cron} ${timing.timeZone ?? ''}`.trim();
    let state = await store.schedules.read(job.name, { timing: wanted, doneUntil: now });
    // A changed schedule counts from now. We reset it only at the first check, or daemons with different code would keep resetting it.
    if ((state.timing !== wanted && !this.#registered.has(scheduled)) || state.doneUntil > now + IMPOSSIBLY_AHEAD_MS) {
      await store.schedules.update(job.name, { timing: wanted, doneUntil: now });
      state = { ...state, timing: wanted, doneUntil: now };
    }
    this.#registered.add(scheduled);
    return { ...state, ...zoned, nextAt: nextOccurrence(zoned, state.doneUntil) };
  }

  /** Occurrences during a pause are not made up. */
  async setPaused(scheduled: ScheduledJob, paused: boolean): Promise<void> {
    if ((await this.statusOf(scheduled)).paused === paused) return;
    const store = await scheduled.store();
    const changes = paused ? { paused } : { paused, doneUntil: this.parts.now() };
    await store.schedules.update(scheduled.job.name, changes);
    this.#checkAt.delete(scheduled);
    if (this.#cancelAlarm) this.#loop.wake();
  }

  /** False if the run before is still waiting or running. */
  async runNow(scheduled: ScheduledJob): Promise<boolean> {
    await this.statusOf(scheduled);
    const store = await scheduled.store();
    const [added] = await store.add([scheduled.job]);
    if (added?.isNew) await store.schedules.update(scheduled.job.name, { lastRunAt: this.parts.now() });
    return added?.isNew ?? false;
  }

  /** The alarm follows the wall clock, which may jump. The loop's own timer does not, and serves as a fallback. */
  async #tickAndSetAlarm(): Promise<number> {
    await this.tick();
    const now = this.parts.now();
    const soonest = Math.min(now + RECHECK_MS, ...this.parts.jobs.map((job) => this.#checkAt.get(job) ?? now));
    this.#cancelAlarm?.();
    this.#cancelAlarm = setAlarm(Math.max(soonest, now + 1), () => this.#loop.wake());
    return RECHECK_MS;
  }

  async #check(scheduled: ScheduledJob): Promise<void> {
    const status = await this.statusOf(scheduled);
    const now = this.parts.now();
    if (status.paused || status.nextAt > now) {
      const dueAt = status.paused ? Number.POSITIVE_INFINITY : status.nextAt;
      this.#checkAt.set(scheduled, Math.min(dueAt, now + RECHECK_MS));
      return this.parts.onOutcome(scheduled.job.name, 'checked');
    }
    // Moving on to now, not to the occurrence, is what makes any number of missed ones run once.
    const outcome = await (await scheduled.store()).schedules.fire(scheduled.job, status.doneUntil, now);
    if (outcome !== 'taken') this.parts.onOutcome(scheduled.job.name, outcome);
  }
}
