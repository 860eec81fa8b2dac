/** An answer to a request. A string or Buffer with a Content-Type header is sent as it is, and any other as JSON. */
export class Reply<Body = unknown> {
  constructor(
    readonly status: number,
    readonly body?: Body,
    readonly headers: Record<string, string> = {},
  ) {}
}

export function reply(status: number, body?: unknown, headers?: Record<string, string>): Reply {
  return new Reply(status, body, headers);
}

export function redirect(location: string): Reply {
  return new Reply(303, undefined, { Location: location });
}

/** Thrown anywhere in a request, it becomes the reply `{ error: message }`. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
