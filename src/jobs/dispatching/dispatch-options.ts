import { inspect } from 'node:util';
import { checkOptionNames, describeType, isOptions } from '../../support/arguments.ts';
import { UserError } from '../../support/errors.ts';
import { TEN_YEARS } from '../defining/options.ts';
import type { NewJob } from './new-job.ts';

/** A transaction of your own Sequelize, on the database that holds the jobs. */
export interface CallersTransaction {
  afterCommit(callback: () => void): void;
}

/** Each overrides the class's own option. */
export interface DispatchOptions {
  /** In seconds. */
  delay?: number;
  /** When it becomes due: a Date, or milliseconds since 1970. */
  at?: Date | number;
  priority?: number;
  /** The jobs are stored if it commits, and not if it rolls back. */
  transaction?: CallersTransaction;
}

/** A number below this is in seconds, by mistake: as milliseconds it would be in 1973. */
const EARLIEST_MS = 1e11;

type Overrides = Partial<Pick<NewJob, 'delayMs' | 'dueAt' | 'priority'>>;

function timeOf({ delay, at }: DispatchOptions, call: string): Overrides {
  if (delay !== undefined && at !== undefined) throw new UserError(`${call} takes delay or at, not both`);
  if (delay !== undefined && !(typeof delay === 'number' && delay >= 0 && delay <= TEN_YEARS))
    throw new UserError(`${call}: delay must be a number of seconds from 0 to ${TEN_YEARS}, not ${inspect(delay)}`);
  if (at === undefined) return delay === undefined ? {} : { delayMs: Math.round(1000 * delay) };
  const ms = at instanceof Date ? at.getTime() : at;
  if (typeof ms !== 'number' || !((at instanceof Date || ms >= EARLIEST_MS) && ms - Date.now() <= 1000 * TEN_YEARS))
    throw new UserError(
      `${call}: at must be a Date, or milliseconds since 1970, at most ten years ahead, not ${inspect(at)}`,
    );
  const dueAt = Math.ceil(ms);
  const delayMs = dueAt - Date.now();
  return delayMs > 0 ? { delayMs, dueAt } : { delayMs: 0 };
}

/** What the options change in each job. `call` names the function, for messages. */
export function overridesOf(options: DispatchOptions, call: string): Overrides {
  if (!isOptions(options))
    throw new UserError(`${call} takes jobs and then options like { delay: 60 }; give arguments as SomeJob.with(…)`);
  checkOptionNames(call, options, ['delay', 'at', 'priority', 'transaction']);
  const { priority, transaction } = options;
  if (priority !== undefined && !(Number.isInteger(priority) && Math.abs(priority) <= 1000))
    throw new UserError(`${call}: priority must be a whole number from -1000 to 1000, not ${inspect(priority)}`);
  if (transaction !== undefined && !(isOptions(transaction) && 'sequelize' in transaction))
    throw new UserError(`${call}: transaction must be a Sequelize transaction, not ${describeType(transaction)}`);
  return { ...timeOf(options, call), ...(priority !== undefined && { priority }) };
}

export function withOverrides(job: NewJob, overrides: Overrides): NewJob {
  if (job.inOrder && (overrides.priority ?? job.priority) !== job.priority)
    throw new UserError(
      `${job.name} runs in order, so one of its jobs cannot have a priority of its own; leave it out`,
    );
  return { ...job, ...overrides };
}
