import { checkOptionNames, isPlainObject } from '../../support/arguments.ts';
import { TEN_YEARS } from './options.ts';

/** Throw it from `handle` to fail for good, whatever tries are left. */
export class PermanentError extends Error {
  override name = 'PermanentError';
}

/** Throw it from `handle` to run again after some seconds, at no cost in tries. With `holdLimit`, no job that shares its limit starts until then. */
export class RetryLater extends Error {
  override name = 'RetryLater';
  readonly holdLimit: boolean;

  constructor(
    readonly seconds: number,
    options: { holdLimit?: boolean } = {},
  ) {
    super(`To be run again in ${seconds} s`);
    // Release 0.2.0 ignored a second argument, such as a message or a cause.
    const { cause: _, ...known }: Record<string, unknown> = isPlainObject(options) ? options : {};
    checkOptionNames('RetryLater', known, ['holdLimit']);
    this.holdLimit = Boolean(known.holdLimit);
    if (typeof seconds !== 'number' || !(seconds >= 0 && seconds <= TEN_YEARS))
      throw new TypeError(`RetryLater takes a number of seconds from 0 to ${TEN_YEARS}, not ${seconds}`);
  }
}
