import { Cron } from 'croner';
import { messageOf, UserError } from '../support/errors.ts';
import { checkTimeZone, type Timing } from './schedule.ts';

const LONGEST_EXPRESSION = 150;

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
  let next: Date | null;
  try {
    next = new Cron(cron, { timezone, mode: '5-or-6-parts', fixedTimeRule: 'no-wildcard' }).nextRun(new Date(afterMs));
  } catch (error) {
    return refuse(messageOf(error).replace(/^CronPattern: /, ''));
  }
  return next?.getTime() ?? refuse('it never comes true');
}
