import { ErrorCode } from 'bullmq';

const REFUSALS: unknown[] = [
  ErrorCode.JobNotExist,
  ErrorCode.JobLockNotExist,
  ErrorCode.JobLockMismatch,
  ErrorCode.JobNotInState,
];

export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

/**
 * Resolves with false if BullMQ refused because the job is gone, in another state or under another lock, and with true if
 * the attempt succeeded. A lost connection is no refusal.
 */
export function unlessRefused(attempt: Promise<unknown> | undefined): Promise<boolean> {
  return Promise.resolve(attempt).then(
    () => true,
    (error: unknown) => (REFUSALS.includes(codeOf(error)) ? false : Promise.reject(error)),
  );
}
