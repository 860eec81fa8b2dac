import { checkOptionNames, isPlainObject, similarName } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import { checkIgnoredOptions, usesItself } from './ignored-options.ts';
import { type JobClass, LATER_DEFAULTS } from './job.ts';

const JOB_EVENTS = ['submission.judged', 'grade.changed'] as const;
export type JobEvent = (typeof JOB_EVENTS)[number];

const ON_DUPLICATE = ['drop', 'replace', 'debounce'] as const;

/** A job class's options, checked. */
export interface JobOptions {
  delay: number;
  delayBeforeRetry: number[] | { exponential: number; max: number };
  uniqueUntil: 'start' | 'end';
  onDuplicate: (typeof ON_DUPLICATE)[number];
  inOrder: boolean;
  /** Its unique key is also its limit key. */
  isOrderedByUniqueKey: boolean;
  listensTo: JobEvent[];
  concurrency: number | undefined;
  rateLimit: { max: number; seconds: number } | undefined;
  perWorker: number;
  hasFailedHook: boolean;
  tries: number;
  timeout: number;
  memory: number;
  expire: number | undefined;
  force: boolean;
  priority: number;
  connection: string | undefined;
  /** Of members that look like an option or a hook, and have no effect. */
  warnings: string[];
}

export const TEN_YEARS = 10 * 365 * 86_400;
const ONE_WEEK = 7 * 86_400;
/** Each class is checked only once, since a batch may hold it 100,000 times. */
const warningsByClass = new WeakMap<JobClass, string[]>();

export function nameOf(job: JobClass): string {
  if (typeof job !== 'function' || !('with' in job))
    throw new UserError('A job must be a class that extends Job and has a handle() method');
  if (typeof job.prototype.handle !== 'function') {
    const slip = Object.getOwnPropertyNames(job.prototype).find((method) => similarName(method, ['handle']));
    throw new UserError(`${job.name} has no handle() method; ${slip ? `rename ${slip}()` : 'add one for its work'}`);
  }
  if (!/^\w{1,100}$/.test(job.name) || /^(default|stdin_default|\w+_default)$/.test(job.name)) {
    throw new UserError('A job class needs a name of up to 100 letters and digits, like SendEmailJob');
  }
  return job.name;
}

function warningsOf(job: JobClass, fields: Record<string, unknown>): string[] {
  const known = warningsByClass.get(job);
  if (known) return known;
  const warnings = checkIgnoredOptions(job, fields);
  for (const warning of warnings) process.emitWarning(warning);
  warningsByClass.set(job, warnings);
  return warnings;
}

export function optionsOf(job: JobClass): JobOptions {
  nameOf(job);
  const fields: Record<string, unknown> = { ...new job() };
  const warnings = warningsOf(job, fields);
  try {
    return checkedOptions(job, { ...LATER_DEFAULTS, ...fields }, warnings);
  } catch {
    // A class from before an option existed may use its name for something else. Any other mistake is thrown again.
    for (const option of Object.keys(LATER_DEFAULTS)) if (usesItself(job, option)) delete fields[option];
    return checkedOptions(job, { ...LATER_DEFAULTS, ...fields }, warnings);
  }
}

function checkedOptions(job: JobClass, given: Record<string, unknown>, warnings: string[]): JobOptions {
  const { name } = job;
  const refuse = (option: string, wanted: string): never => {
    throw new UserError(`${name}: ${option} must be ${wanted}, not ${JSON.stringify(given[option])}`);
  };
  const number = (option: string, least: number, most: number, value = given[option]): number =>
    typeof value === 'number' && value >= least && value <= most
      ? value
      : refuse(option, `a number from ${least} to ${most}`);
  const whole = (option: string, least: number, most: number): number =>
    Number.isInteger(given[option]) ? number(option, least, most) : refuse(option, 'a whole number');
  const { force, connection, expire, delayBeforeRetry, uniqueUntil, concurrency, rateLimit, limitKey } = given;
  const backOffOf = (waits: Record<string, unknown>): JobOptions['delayBeforeRetry'] => {
    checkOptionNames(`${name}'s delayBeforeRetry`, waits, ['exponential', 'max']);
    const exponential = number('delayBeforeRetry', 0.001, TEN_YEARS, waits.exponential ?? null);
    return {
      exponential,
      max: number('delayBeforeRetry', exponential, TEN_YEARS, waits.max ?? Math.max(exponential, 3600)),
    };
  };
  const rateOf = (rate: unknown): JobOptions['rateLimit'] => {
    const { max, seconds, ...rest } = isPlainObject(rate) ? rate : {};
    const isSound =
      Number.isInteger(max) &&
      Number(max) >= 1 &&
      Number(max) <= 10_000 &&
      typeof seconds === 'number' &&
      seconds >= 0.01 &&
      seconds <= ONE_WEEK;
    return isSound && Object.keys(rest).length === 0
      ? { max: Number(max), seconds }
      : refuse('rateLimit', 'like { max: 10, seconds: 60 }, with a max up to 10000 and at most a week');
  };
  const givenConcurrency = (): number | undefined =>
    concurrency === undefined ? undefined : whole('concurrency', 1, 10_000);
  if (typeof given.inOrder !== 'boolean') refuse('inOrder', 'true or false');
  if (given.inOrder && (concurrency ?? 1) !== 1)
    refuse('concurrency', '1 or left out, since inOrder runs one at a time');
  const hasLimit = given.inOrder === true || (concurrency ?? rateLimit) !== undefined;
  if (limitKey !== undefined && typeof limitKey !== 'function') refuse('limitKey', 'a function of the arguments');
  if (limitKey !== undefined && !hasLimit)
    throw new UserError(`${name}: limitKey needs a limit; add concurrency, rateLimit or inOrder`);
  const onDuplicate =
    ON_DUPLICATE.find((word) => word === given.onDuplicate) ?? refuse('onDuplicate', "'drop', 'replace' or 'debounce'");
  if (onDuplicate !== 'drop' && given.unique === false) refuse('unique', 'set, since onDuplicate needs a key');
  // Otherwise a retry with the old arguments could come after the job with the new ones.
  const isOrderedByUniqueKey = onDuplicate !== 'drop' && !hasLimit;
  const inOrder = given.inOrder === true || isOrderedByUniqueKey;
  if (uniqueUntil !== 'start' && uniqueUntil !== 'end') refuse('uniqueUntil', "'start' or 'end'");
  const { listensTo } = given;
  if (!Array.isArray(listensTo) || !listensTo.every((event) => JOB_EVENTS.includes(event)))
    refuse('listensTo', `a list of events, out of ${JOB_EVENTS.map((event) => `'${event}'`).join(' and ')}`);
  return {
    delay: number('delay', 0, TEN_YEARS),
    delayBeforeRetry: isPlainObject(delayBeforeRetry)
      ? backOffOf(delayBeforeRetry)
      : [delayBeforeRetry].flat().map((seconds) => number('delayBeforeRetry', 0, TEN_YEARS, seconds)),
    // A running job cannot take new arguments, and dropping them would lose the latest.
    uniqueUntil: uniqueUntil === 'start' || onDuplicate !== 'drop' ? 'start' : 'end',
    onDuplicate,
    inOrder,
    isOrderedByUniqueKey,
    listensTo: JOB_EVENTS.filter((event) => (listensTo as unknown[]).includes(event)),
    concurrency: inOrder ? 1 : givenConcurrency(),
    rateLimit: rateLimit === undefined ? undefined : rateOf(rateLimit),
    perWorker: whole('perWorker', 1, 1000),
    hasFailedHook: typeof (given.failed ?? job.prototype.failed) === 'function',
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
    warnings,
  };
}

export const isLimited = ({ concurrency, rateLimit }: JobOptions): boolean =>
  concurrency !== undefined || rateLimit !== undefined;
