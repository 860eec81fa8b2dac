import type { Reply } from './reply.ts';

export interface RequestInit {
  method: string;
  /** May end in a query string. */
  path: string;
  headers?: Record<string, string | undefined>;
  body?: unknown;
  /** Where the caller connects from. */
  address?: string;
  /** What the request's `data` begins with. @internal */
  data?: Record<string, unknown>;
}

export interface Request {
  readonly method: string;
  readonly path: string;
  readonly query: Record<string, string>;
  /** By lower-case name. */
  readonly headers: Record<string, string | undefined>;
  readonly body: unknown;
  readonly address: string;
  /** The `{name}` parts of the route's pattern. */
  params: Record<string, string>;
  /** Whatever middleware passes on to later middleware and to the handler. */
  readonly data: Record<string, unknown>;
  /** Set by the time the `router.after…` hooks run. */
  reply?: Reply;
}

/** One spelling for each path, so that a `before` pattern cannot be dodged with `%61dmin` or a doubled slash. */
export function normalizePath(path: string): string {
  const decoded = path.replace(/%([0-9a-f]{2})/gi, (whole, hex: string) => {
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return /[\w.~-]/.test(character) ? character : whole;
  });
  return `/${decoded.split('/').filter(Boolean).join('/')}`;
}

export function createRequest(init: RequestInit): Request {
  const { method, path, headers = {}, body, address = '', data } = init;
  const [pathname = '', ...search] = path.split('?');
  return {
    method: method.toUpperCase(),
    path: normalizePath(pathname),
    query: Object.fromEntries(new URLSearchParams(search.join('?'))),
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value])),
    body,
    address,
    params: {},
    data: { ...data },
  };
}
