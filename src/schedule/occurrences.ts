import { Cron, CronPattern } from 'croner';
import { messageOf, UserError } from '../support/errors.ts';
import { checkTimeZone, type Timing } from './schedule.ts';
import { WallClock } from './wall-clock.ts';

const LONGEST_EXPRESSION = 150;

/** Works in wall-clock time and converts to the zone afterwards: croner loses a time that is skipped just before midnight. */
function nextFixedTime(inUtc: Cron, clock: WallClock, afterMs: number): number | undefined {
  for (let shown = inUtc.nextRun(new Date(clock.shownAt(afterMs))); shown; shown = inUtc.nextRun(shown)) {
    const moment = clock.firstMomentOf(shown.getTime());
    if (moment > afterMs) return moment;
  }
  return undefined;
}

/**
 * The first occurrence after `afterMs`. Throws for an expression that is wrong or never comes true.
 * On daylight-saving days an expression with a fixed hour and minute fires once, and one with a wildcard keeps its pace.
 */
export function nextOccurrence({ cron, timeZone }: Required<Timing>, afterMs: number): number {
  const refuse = (why: string): never => {
    throw new UserError(`"${cron.slice(0, LONGEST_EXPRESSION)}" is not a usable cron expression: ${why}`);
  };
  // croner would read text with a colon as one date.
  if (cron.length > LONGEST_EXPRESSION || cron.includes(':')) refuse('write five fields, like 0 8 * * 2');
  const timezone = checkTimeZone(timeZone);
  let next: number | undefined;
  try {
    const options = { mode: '5-or-6-parts', fixedTimeRule: 'no-wildcard' } as const;
    const inUtc = new Cron(cron, { ...options, timezone: 'UTC' });
    next = new CronPattern(cron, undefined, options).isFixedTime
      ? nextFixedTime(inUtc, new WallClock(timezone), afterMs)
      : new Cron(cron, { ...options, timezone }).nextRun(new Date(afterMs))?.getTime();
  } catch (error) {
    return refuse(messageOf(error).replace(/^CronPattern: /, ''));
  }
  return next ?? refuse('it never comes true');
}
