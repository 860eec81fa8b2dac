/** BullMQ's refusals, as against a lost connection: the job is gone, not in that state, or not under that lock. */
function isRefusal(error: unknown): boolean {
  return (
    error instanceof Error &&
    /^(Missing (key|lock)|Lock mismatch|Job \S+ (is not in|could not be removed))/.test(error.message)
  );
}

export function unlessRefused(attempt: Promise<unknown> | undefined): Promise<boolean> {
  return Promise.resolve(attempt).then(
    () => true,
    (error: unknown) => (isRefusal(error) ? false : Promise.reject(error)),
  );
}
