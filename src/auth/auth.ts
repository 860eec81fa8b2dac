import type { Request } from '../router/request.ts';
import type { Router } from '../router/router.ts';
import { isOptions } from '../support/arguments.ts';
import { Caller, type CallerRequest } from './caller.ts';
import type { Directory } from './directory.ts';
import { type FailureHandler, GUARDS, type GuardName } from './guard-names.ts';
import { createGuard } from './guards.ts';
import { type Roles, withBuiltinRoles } from './roles.ts';
import { type AuthSettings, checkAuthSettingNames, checkAuthSettings } from './settings.ts';
import type { User } from './user.ts';

const TO_GUARD = "to guard a route, give it { middleware: 'is:admin' }";

/** Accounts, roles and guards. See docs/api.md. */
export class Auth {
  readonly #directory: Directory;
  readonly #created = new Map<string, string[]>();
  readonly #callers = new WeakMap<object, Caller>();
  readonly #failureHandlers = new Map<GuardName, FailureHandler>();

  /** @internal */
  constructor(
    directory: Directory,
    /** Closes the database connection of an Auth from `createAuth`. */
    readonly close: () => Promise<void> = async () => {},
  ) {
    this.#directory = directory;
  }

  /** Auth for one request. Outside a request, call it with nothing. */
  for(request: CallerRequest = {}): Caller {
    const caller = this.#callers.get(request) ?? new Caller(this.#directory, request);
    this.#callers.set(request, caller);
    return caller;
  }

  config<Key extends keyof AuthSettings>(key: Key): AuthSettings[Key];
  config<Key extends keyof AuthSettings>(key: Key, value: AuthSettings[Key]): this;
  config(changes: Partial<AuthSettings>): this;
  config(what: keyof AuthSettings | Partial<AuthSettings>, ...value: unknown[]): unknown {
    const changes = typeof what === 'string' ? { [what]: value[0] } : what;
    checkAuthSettingNames(changes);
    if (typeof what === 'string' && value.length === 0) return this.#directory.settings[what];
    checkAuthSettings(changes);
    Object.assign(this.#directory.settings, changes);
    return this;
  }

  useSession(): this {
    return this.config('USE_SESSION', true);
  }

  /** Adds roles, or permissions to roles that you have added. */
  createRoles(roles: Roles): this {
    if (!isOptions(roles))
      throw new TypeError("createRoles() takes roles with their permissions, like { editor: ['write'] }");
    const created = this.#created;
    for (const [role, permissions] of Object.entries(roles)) {
      if (!/^[^|]{1,50}$/.test(role))
        throw new RangeError(`A role's name must be 1 to 50 characters with no |, not "${role}"`);
      if (!Array.isArray(permissions) || permissions.some((each) => typeof each !== 'string')) {
        const example = typeof permissions === 'string' ? permissions : 'write';
        throw new TypeError(`The permissions of ${role} must be a list, like ['${example}']`);
      }
      created.set(role, [...new Set([...(created.get(role) ?? []), ...permissions])]);
    }
    for (const [role, permissions] of withBuiltinRoles(created)) this.#directory.roles.set(role, permissions);
    return this;
  }

  /** Those given to `createRoles`, or until then the built-in ones. */
  roles(): Roles {
    const listed = this.#created.size > 0 ? this.#created : this.#directory.roles;
    return Object.fromEntries([...listed].map(([role, permissions]) => [role, [...permissions]]));
  }

  /** Replaces what a guard answers when it refuses. */
  middleware(guard: GuardName, onFailure: FailureHandler): this {
    if (!GUARDS.includes(guard) || typeof onFailure !== 'function')
      throw new TypeError(
        `auth.middleware() takes one of ${GUARDS.join(', ')}, and a function for its answer; ${TO_GUARD}`,
      );
    this.#failureHandlers.set(guard, onFailure);
    return this;
  }

  /** Registers the guards as named middleware, to be used like `is:admin|viewer`. */
  guard(router: Router): this {
    if (typeof router?.registerMiddleware !== 'function')
      throw new TypeError(`auth.guard() takes a Router; ${TO_GUARD}`);
    const { settings, roles } = this.#directory;
    const userOf = (request: Request): Promise<User | null> => this.for(request).user();
    for (const name of GUARDS)
      router.registerMiddleware(
        name,
        createGuard(name, { settings, roles, userOf, failureHandlers: this.#failureHandlers }),
      );
    return this;
  }
}
