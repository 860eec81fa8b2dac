import type { Values } from '../db/database.ts';
import { Reply } from '../router/reply.ts';
import type { Request } from '../router/request.ts';
import { isOptions } from '../support/arguments.ts';
import { InvalidFields, refuse } from './accounts.ts';
import type { Directory } from './directory.ts';
import type { AccountId, User } from './user.ts';
import { type FieldErrors, fieldsOf, type Rules, validate } from './validation.ts';

/** A handler can return it as it is: `{ user, token }`, or with sessions a redirect that sets the cookie. */
export class SignedIn extends Reply {
  /** @internal */
  constructor(
    readonly user: User,
    readonly token: string | undefined,
    sessionHeaders?: Record<string, string>,
  ) {
    super(sessionHeaders?.Location ? 303 : 200, sessionHeaders ? { user } : { user, token }, sessionHeaders);
  }
}

export type CallerRequest = Partial<Pick<Request, 'headers' | 'body' | 'address'>>;

const COOKIE = 'wecode_session';
/** Those that decide a user's role in Wecode, or log them in there. */
const PRIVILEGED_FIELDS = ['role_id', 'trial_time', 'created_at', 'remember_token'];
/** Checked when there is no such account, so that the time taken does not tell. */
const DECOY_HASH = `$2y$10$${'.'.repeat(53)}`;

export function bearerToken({ headers }: CallerRequest): string | undefined {
  return /^Bearer +(\S+)$/i.exec(headers?.authorization ?? '')?.[1];
}

/** A request's body may be a string too, so a string names a table only when fields follow it. */
const isTableBefore = (first: unknown, second: unknown): first is string =>
  typeof first === 'string' && isOptions(second);

/** Auth for one request: its user and its errors are its own. A method that fails returns null, and `errors()` says why. */
export class Caller {
  readonly #directory: Directory;
  readonly #request: CallerRequest;
  #token: string | undefined;
  #identity: Promise<Values | string> | undefined;
  #errors: FieldErrors = {};

  /** @internal */
  constructor(directory: Directory, request: CallerRequest) {
    this.#directory = directory;
    this.#request = request;
    const cookie = directory.settings.USE_SESSION
      ? new RegExp(`(?:^|; *)${COOKIE}=([^;]+)`).exec(request.headers?.cookie ?? '')?.[1]
      : undefined;
    this.#token = bearerToken(request) ?? cookie;
  }

  /** Why the latest call failed, by field. */
  errors(): FieldErrors {
    return { ...this.#errors };
  }

  /** Checks `data`, by default the request's body. */
  validate(rules: Rules, data: unknown = this.#request.body): boolean {
    this.#errors = validate(rules, data);
    return Object.keys(this.#errors).length === 0;
  }

  /** `credentials` holds the password and the fields to find the account by. */
  login(table: string, credentials: object): Promise<SignedIn | null>;
  login(credentials: unknown): Promise<SignedIn | null>;
  login(credentials: unknown, second?: unknown): Promise<SignedIn | null> {
    if (isTableBefore(credentials, second)) return this.#inTable(credentials, (caller) => caller.login(second));
    return this.#attempt(async () => {
      const { accounts, settings, throttle, tokens } = this.#directory;
      const { [settings.PASSWORD_KEY]: password, ...lookup } = fieldsOf(credentials);
      if (typeof password !== 'string')
        throw new InvalidFields({ [settings.PASSWORD_KEY]: `${settings.PASSWORD_KEY} is required` });
      const columns = await accounts.columns();
      refuse(
        Object.keys(lookup)
          .filter((name) => !Object.hasOwn(columns, name))
          .map((name) => [name, `${name} is not a field`]),
      );
      const account = await accounts.find(lookup);
      const who = account ? String(accounts.idOf(account)) : JSON.stringify(lookup).toLowerCase().slice(0, 200);
      // A token that we once gave this account, even a spent one, shows that the caller is no stranger.
      const isKnown = account !== undefined && (await tokens.read(this.#token ?? '', settings.DB_TABLE))?.id === who;
      const isRight = async (): Promise<boolean> =>
        (await this.#directory.isPassword(password, account ? this.#directory.hashOf(account) : DECOY_HASH)) &&
        account !== undefined;
      const verdict = await throttle.attempt(`${who} ${isKnown ? 'known' : this.#request.address}`, isKnown, isRight);
      if (verdict === 'right' && account) return this.#signIn(account, settings.GUARD_HOME);
      if (verdict === 'busy')
        throw new InvalidFields({ throttled: 'Too many logins are waiting; try again in a moment' });
      throw new InvalidFields(
        verdict === 'wrong'
          ? { auth: 'Wrong username or password' }
          : { throttled: 'Too many failed logins; check the password and try again' },
      );
    });
  }

  /** Creates the caller's own account, which cannot choose its role. */
  register(table: string, fields: object, uniques?: string[]): Promise<SignedIn | null>;
  register(fields: unknown, uniques?: string[]): Promise<SignedIn | null>;
  register(fields: unknown, second: object = [], third?: string[]): Promise<SignedIn | null> {
    if (isTableBefore(fields, second)) return this.#inTable(fields, (caller) => caller.register(second, third));
    const uniques = second as string[];
    return this.#attempt(async () => {
      const { accounts, settings } = this.#directory;
      const account = await this.#read(await accounts.create(this.#unprivileged(fields), uniques));
      if (!settings.USE_SESSION || settings.SESSION_ON_REGISTER) return this.#signIn(account, settings.GUARD_HOME);
      return new SignedIn(await this.#directory.userOf(account), undefined, { Location: settings.GUARD_LOGIN });
    });
  }

  /** Creates somebody else's account, with any `role_id`, and logs nobody in. */
  createUserFor(fields: unknown, uniques: string[] = []): Promise<User | null> {
    return this.#attempt(async () => {
      const id = await this.#directory.accounts.create(fieldsOf(fields), uniques);
      return this.#directory.userOf(await this.#read(id));
    });
  }

  /** Changes the caller's own account, but never its role. The result holds a new token, since a new password ends the old ones. */
  update(table: string, fields: object, uniques?: string[]): Promise<SignedIn | null>;
  update(fields: unknown, uniques?: string[]): Promise<SignedIn | null>;
  update(fields: unknown, second: object = [], third?: string[]): Promise<SignedIn | null> {
    if (isTableBefore(fields, second)) return this.#inTable(fields, (caller) => caller.update(second, third));
    const uniques = second as string[];
    return this.#attempt(async () => {
      const { accounts } = this.#directory;
      const id = accounts.idOf(await this.#identify());
      await accounts.update(id, this.#unprivileged(fields), uniques);
      return this.#signIn(await this.#read(id));
    });
  }

  /** The logged-in user, without the `hidden` fields. */
  user(table: string, hidden?: string[]): Promise<User | null>;
  user(hidden?: string[]): Promise<User | null>;
  async user(first: string | string[] = [], second?: string[]): Promise<User | null> {
    // One word may also be a hidden field without its list.
    if (typeof first === 'string' && (second || (await this.#directory.isTable(first))))
      return this.#inTable(first, (caller) => caller.user(second));
    const hidden = [first].flat();
    return this.#attempt(async () => this.#directory.userOf(await this.#identify(), hidden));
  }

  id(): Promise<AccountId | null> {
    return this.#attempt(async () => this.#directory.accounts.idOf(await this.#identify()));
  }

  find(id: AccountId): Promise<User | null> {
    return this.#attempt(async () => this.#directory.userOf(await this.#read(id)));
  }

  /** Ends the token or session for good. With sessions, the reply redirects to GUARD_LOGIN. */
  async logout(): Promise<Reply> {
    const { tokens, settings } = this.#directory;
    // For errors(), which says why there was no login to end.
    await this.id();
    await tokens.end(this.#token ?? '');
    this.#token = undefined;
    this.#identity = undefined;
    if (!settings.USE_SESSION) return new Reply(200, { message: 'Logged out' });
    return new Reply(303, undefined, { Location: settings.GUARD_LOGIN, 'Set-Cookie': sessionCookie('', 0) });
  }

  async #inTable<Result>(table: string, work: (caller: Caller) => Promise<Result>): Promise<Result> {
    const caller = new Caller(this.#directory.forTable(table), this.#request);
    const token = this.#token;
    caller.#token = token;
    const result = await work(caller);
    this.#errors = caller.#errors;
    if (caller.#token !== token) {
      this.#token = caller.#token;
      this.#identity = undefined;
    }
    return result;
  }

  async #attempt<Result>(work: () => Promise<Result>): Promise<Result | null> {
    this.#errors = {};
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof InvalidFields)) throw error;
      this.#errors = error.errors;
      return null;
    }
  }

  #unprivileged(data: unknown): Record<string, unknown> {
    const fields = fieldsOf(data);
    const forbidden = [this.#directory.settings.ID_KEY, ...PRIVILEGED_FIELDS].filter((name) => name in fields);
    refuse(forbidden.map((name) => [name, `${name} cannot be set on one's own account`]));
    return fields;
  }

  async #read(id: AccountId): Promise<Values> {
    const account = await this.#directory.accounts.findById(id);
    if (!account) throw new InvalidFields({ id: `There is no user ${id}` });
    return account;
  }

  async #signIn(account: Values, goTo?: string): Promise<SignedIn> {
    const { settings, tokens } = this.#directory;
    const token = await tokens.issue(this.#directory.subjectOf(account), settings.TOKEN_LIFETIME);
    this.#token = token;
    this.#identity = undefined;
    const session = {
      'Set-Cookie': sessionCookie(token, settings.TOKEN_LIFETIME),
      ...(goTo ? { Location: goTo } : {}),
    };
    return new SignedIn(await this.#directory.userOf(account), token, settings.USE_SESSION ? session : undefined);
  }

  async #identify(): Promise<Values> {
    this.#identity ??= this.#checkToken();
    const identity = await this.#identity;
    if (typeof identity === 'string') throw new InvalidFields({ token: identity });
    return identity;
  }

  /** The account is read for every request, so a demotion or a new password holds at once. */
  async #checkToken(): Promise<Values | string> {
    const { accounts, settings, tokens } = this.#directory;
    if (!this.#token) return 'Not logged in';
    const claims = await tokens.read(this.#token, settings.DB_TABLE);
    if (!claims) return 'The token is not valid here';
    if (claims.isExpired) return 'The token has expired';
    if (!(await tokens.isOpen(claims.session))) return 'The token was logged out';
    const account = await accounts.findById(claims.id);
    if (!account) return 'The account no longer exists';
    const stamp = await tokens.stampOf(this.#directory.subjectOf(account));
    return stamp === claims.stamp ? account : 'The password has changed, or the account was disabled';
  }
}

function sessionCookie(token: string, seconds: number): string {
  return `${COOKIE}=${token}; Max-Age=${Math.ceil(seconds)}; Path=/; HttpOnly; SameSite=Strict`;
}
