import { REJUDGING_STATUS } from '../grades/status.ts';
import { STATUS } from '../judge/types.ts';
import { type Explanation, explain } from './explain.ts';
import type { Stored, Trial, Untried } from './trial.ts';

export interface Difference extends Stored, Explanation {
  newStatus: string;
  newScore: number;
}

/** What judging again has found so far. */
export class Verification {
  same = 0;
  readonly differences: Difference[] = [];
  readonly skipped: (Stored & { reason: string })[] = [];
  /** Over the submissions whose log was written by Wecode's tester and gives its time. */
  readonly speed = { submissions: 0, wecodeMs: 0, ourMs: 0 };
  /** The scores that a rejudge would store. */
  readonly scores = new Map<number, number>();

  add(trial: Trial | Untried): void {
    if ('reason' in trial) return void this.skipped.push({ ...trial.stored, reason: trial.reason });
    const { stored, report, storedLog, elapsedMs } = trial;
    // The web app can write PENDING over a finished result, so that status counts as unchanged.
    const status = stored.status === REJUDGING_STATUS ? report.status : stored.status;
    if (stored.score === report.score && (status === report.status || (report.broken && status === STATUS.judgeError)))
      this.same++;
    else this.differences.push({ ...stored, newStatus: report.status, newScore: report.score, ...explain(trial) });
    if (report.broken) return;
    this.scores.set(stored.submission, report.score);

    const wecodeMs = /Total Execution Time: (\d+) ms\s*$/.exec(storedLog.slice(-100))?.[1];
    const isOurLog = /^Language \S+; limits /m.test(storedLog.slice(0, 200));
    if (!wecodeMs || isOurLog) return;
    this.speed.submissions++;
    this.speed.wecodeMs += Number(wecodeMs);
    this.speed.ourMs += Math.round(elapsedMs);
  }
}

/** Picks ids evenly from the oldest to the newest, so that the same command picks the same ones. */
export function sampleOf(ids: number[], size: number): number[] {
  if (size >= ids.length) return ids;
  return Array.from({ length: size }, (_, index) => ids[Math.floor(((index + 0.5) * ids.length) / size)] as number);
}
