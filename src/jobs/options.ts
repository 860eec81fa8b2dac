import { UserError } from '../support/errors.ts';
import { refuseIgnoredOptions } from './ignored-options.ts';
import type { JobClass } from './job.ts';

/** A job class's options, checked. */
export interface JobOptions {
  delay: number;
  delayBeforeRetry: number[];
  tries: number;
  timeout: number;
  memory: number;
  expire: number | undefined;
  force: boolean;
  priority: number;
  connection: string | undefined;
}

const TEN_YEARS = 10 * 365 * 86_400;
const ONE_WEEK = 7 * 86_400;
/** A batch may hold one class 100,000 times. */
const checked = new WeakSet<JobClass>();

export function nameOf(job: JobClass): string {
  if (typeof job !== 'function' || typeof job.prototype?.handle !== 'function' || !('with' in job)) {
    throw new UserError('A job must be a class that extends Job and has a handle() method');
  }
  if (!/^\w{1,100}$/.test(job.name) || /^(default|stdin_default|\w+_default)$/.test(job.name)) {
    throw new UserError('A job class needs a name of up to 100 letters and digits, like SendEmailJob');
  }
  return job.name;
}

export function optionsOf(job: JobClass): JobOptions {
  const name = nameOf(job);
  const given: Record<string, unknown> = { ...new job() };
  if (!checked.has(job)) refuseIgnoredOptions(job, given);
  checked.add(job);
  const refuse = (option: string, wanted: string): never => {
    throw new UserError(`${name}: ${option} must be ${wanted}, not ${JSON.stringify(given[option])}`);
  };
  const number = (option: string, least: number, most: number, value = given[option]): number =>
    typeof value === 'number' && value >= least && value <= most
      ? value
      : refuse(option, `a number from ${least} to ${most}`);
  const whole = (option: string, least: number, most: number): number =>
    Number.isInteger(given[option]) ? number(option, least, most) : refuse(option, 'a whole number');
  const { force, connection, expire, delayBeforeRetry } = given;
  return {
    delay: number('delay', 0, TEN_YEARS),
    delayBeforeRetry: [delayBeforeRetry].flat().map((seconds) => number('delayBeforeRetry', 0, TEN_YEARS, seconds)),
    tries: whole('tries', 1, 10_000),
    timeout: number('timeout', 0.01, ONE_WEEK),
    memory: number('memory', 1, 1024 * 1024),
    expire: expire == null || expire === false ? undefined : number('expire', 0.001, TEN_YEARS),
    force: typeof force === 'boolean' ? force : refuse('force', 'true or false'),
    priority: whole('priority', -1000, 1000),
    connection:
      connection === undefined || typeof connection === 'string'
        ? connection
        : refuse('connection', "a connection's name"),
  };
}
