import { TEN_YEARS } from './options.ts';

/** Throw it from `handle` to fail for good, whatever tries are left. */
export class PermanentError extends Error {
  override name = 'PermanentError';
}

/** Throw it from `handle` to run again after some seconds, at no cost in tries. */
export class RetryLater extends Error {
  override name = 'RetryLater';

  constructor(readonly seconds: number) {
    super(`To be run again in ${seconds} s`);
    if (typeof seconds !== 'number' || !(seconds >= 0 && seconds <= TEN_YEARS))
      throw new TypeError(`RetryLater takes a number of seconds from 0 to ${TEN_YEARS}, not ${seconds}`);
  }
}
