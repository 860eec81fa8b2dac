import { randomUUID } from 'node:crypto';
import { isSameSecret } from '../auth/secrets.ts';
import { fieldsOf } from '../auth/validation.ts';
import type { Me } from '../control/api/common.ts';
import type { Input, Output, Route } from '../control/api/index.ts';
import type { Answer } from '../control/http.ts';
import type { Upload } from '../control/multipart.ts';
import { untypedRequest } from '../control/request.ts';
import { HttpError, Reply } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { Cookies } from './cookies.ts';

export const FORM_TOKEN = 'form_token';

export interface Site {
  siteName: string;
  timeZone: string;
}

/** Stands in until the site's settings have been read, and while they cannot be. */
export const UNREAD_SITE: Site = { siteName: 'Wecode', timeZone: 'UTC' };

/** The message of a reply that refuses. A config file's guard may have given none. */
export function reasonOf({ status, body }: Reply): string {
  const reason = typeof body === 'string' ? body : fieldsOf(body).error;
  return typeof reason === 'string' ? reason : `The judge refused this, with the status ${status}`;
}

/** One request of a browser. It reaches the site only by calling operations with the student's token. */
export class Visit {
  site: Site = UNREAD_SITE;
  user: Me | undefined;
  readonly formToken: string;
  readonly #cookies: Cookies;
  #token: string | undefined;
  #setCookie: string | undefined;

  constructor(
    readonly request: Request,
    private readonly answer: Answer,
    isOverTls: boolean,
  ) {
    this.#cookies = new Cookies(request.headers.cookie ?? '', isOverTls);
    this.#token = this.#cookies.read('login');
    const formToken = this.#cookies.read('form');
    this.formToken = formToken ?? randomUUID();
    if (!formToken) this.#setCookie = this.#cookies.write('form', this.formToken);
  }

  /** A text field of the form that was sent. */
  field(name: string): string {
    const value = fieldsOf(this.request.body)[name];
    return typeof value === 'string' ? value : '';
  }

  upload(name: string): Upload | undefined {
    const { name: fileName, content } = fieldsOf(fieldsOf(this.request.body)[name]);
    // With no file chosen, a browser sends one that has no name.
    return typeof fileName === 'string' && fileName && Buffer.isBuffer(content)
      ? { name: fileName, content }
      : undefined;
  }

  /** Another site can make a browser send a form, but cannot read the cookie that the form must repeat. */
  requireOwnForm(): void {
    if (isSameSecret(this.field(FORM_TOKEN), this.formToken)) return;
    const status = this.#token ? 403 : 401;
    throw new HttpError(status, 'That form was too old, or your browser refuses cookies; please send it again');
  }

  async requireUser(): Promise<void> {
    this.user = await this.call('GET /auth/user', {});
  }

  /** For the rest of this visit, and for the browser's next ones. */
  useToken(token: string | undefined): void {
    this.#token = token;
    this.#setCookie = this.#cookies.write('login', token ?? '');
  }

  /** Throws the operation's refusal as an HttpError. */
  async call<Of extends Route>(route: Of, input: Input<Of>): Promise<Output<Of>> {
    const { method, path, body } = untypedRequest(route, input);
    const reply = await this.#send(method, path, body);
    if (reply.status >= 300) throw new HttpError(reply.status < 400 ? 403 : reply.status, reasonOf(reply));
    return reply.body as Output<Of>;
  }

  /** Hands the browser's request to the page at `path`. It carries the token, so that a config file's guards know the user. */
  open(path: string): Promise<Reply> {
    return this.#send(this.request.method, path, this.request.body, { visit: this });
  }

  withCookie({ status, body, headers }: Reply): Reply {
    return new Reply(status, body, { ...(this.#setCookie && { 'Set-Cookie': this.#setCookie }), ...headers });
  }

  #send(method: string, path: string, body: unknown, data?: Record<string, unknown>): Promise<Reply> {
    const { headers, address } = this.request;
    const login = this.#token && { authorization: `Bearer ${this.#token}` };
    return this.answer({ method, path, body, address, data, headers: { ...headers, ...login } });
  }
}
