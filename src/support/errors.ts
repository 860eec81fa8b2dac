/** Something that the person at the keyboard can mend. Its message is shown as one line, with no stack trace. */
export class UserError extends Error {}

/** A mistake on the command line. */
export class UsageError extends UserError {}

/** The request names something that does not exist. */
export class NotFound extends UserError {}

/** The request cannot be carried out in the present state. Nothing was changed. */
export class Conflict extends UserError {}

/** A folder on a network has not answered in time. An operation that was under way may still take effect. */
export class FolderStalled extends Error {
  /** `folder` is like `data folder /srv/wecode`. */
  constructor(folder: string) {
    super(`The ${folder} does not answer; check its mount and its file server, and the daemon goes on by itself`);
  }
}

/** For a catch that takes a failure to mean that a file is missing, which a stall does not. */
export function rethrowStall(error: unknown): undefined {
  if (error instanceof FolderStalled) throw error;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Retries a check whose failure would be remembered: a host that is short of memory may kill any process once. */
export function withSecondTry<Result>(check: () => Promise<Result>): Promise<Result> {
  return check().catch(() => check());
}
