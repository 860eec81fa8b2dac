/** Whether BullMQ refused because the job is gone, in another state or under another lock. A lost connection is no refusal. */
function isRefusal(error: unknown): boolean {
  return (
    error instanceof Error &&
    /^(Missing (key|lock)|Lock mismatch|Job \S+ (is not in|could not be removed))/.test(error.message)
  );
}

/** Resolves with false if BullMQ refused, and with true if the attempt succeeded. */
export function unlessRefused(attempt: Promise<unknown> | undefined): Promise<boolean> {
  return Promise.resolve(attempt).then(
    () => true,
    (error: unknown) => (isRefusal(error) ? false : Promise.reject(error)),
  );
}
