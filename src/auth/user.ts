import { UserError } from '../support/errors.ts';
import { checkNames, type NamingGuard, namesIn } from './guard-names.ts';

export type AccountId = string | number;

interface RoleStore {
  known: Map<string, string[]>;
  grant(role: string): Promise<void>;
  revoke(role: string): Promise<void>;
}

type Names = (string | string[])[];

/** Refuses anything but strings. Other values would match nothing, which makes isNot() and cannot() true. */
function listOf(given: Names): string[] {
  const names = given.flat();
  if (names.some((name) => typeof name !== 'string'))
    throw new TypeError("Roles and permissions are names in quotes, like 'admin' or ['admin', 'viewer']");
  return names;
}

/** An account as it was when it was read. It never holds the password's hash. */
export class User {
  readonly #ownRole: string | undefined;
  readonly #granted: Set<string>;
  readonly #store: RoleStore;

  /** @internal */
  constructor(
    readonly id: AccountId,
    readonly data: Record<string, unknown>,
    roles: { own: string | undefined; granted: string[]; store: RoleStore },
  ) {
    this.#ownRole = roles.own;
    this.#granted = new Set(roles.granted);
    this.#store = roles.store;
  }

  /** The Wecode role first, then those granted here. */
  roles(): string[] {
    return [...new Set([...(this.#ownRole ? [this.#ownRole] : []), ...this.#granted])];
  }

  permissions(): string[] {
    return [...new Set(this.roles().flatMap((role) => this.#store.known.get(role) ?? []))];
  }

  /** Whether the user has any of them. */
  is(...roles: Names): boolean {
    return this.#has('is', this.roles(), roles);
  }

  isNot(...roles: Names): boolean {
    return !this.#has('isNot', this.roles(), roles);
  }

  /** Whether the user has any of them. */
  can(...permissions: Names): boolean {
    return this.#has('can', this.permissions(), permissions);
  }

  cannot(...permissions: Names): boolean {
    return !this.#has('cannot', this.permissions(), permissions);
  }

  async assign(...roles: Names): Promise<void> {
    const unknown = listOf(roles).find((role) => !this.#store.known.has(role));
    if (unknown !== undefined)
      throw new UserError(`There is no role "${unknown}"; the roles are ${[...this.#store.known.keys()].join(', ')}`);
    for (const role of listOf(roles)) {
      await this.#store.grant(role);
      this.#granted.add(role);
    }
  }

  async unassign(...roles: Names): Promise<void> {
    if (listOf(roles).some((role) => role === this.#ownRole && !this.#granted.has(role))) {
      throw new UserError(`"${this.#ownRole}" is this user's Wecode role; change it in Wecode`);
    }
    for (const role of listOf(roles)) {
      await this.#store.revoke(role);
      this.#granted.delete(role);
    }
  }

  toJSON(): Record<string, unknown> {
    return { ...this.data, roles: this.roles(), permissions: this.permissions() };
  }

  #has(method: NamingGuard, own: string[], wanted: Names): boolean {
    const names = listOf(wanted).flatMap((name) => (own.includes(name) ? name : namesIn(name)));
    if (names.some((name) => own.includes(name))) return true;
    checkNames(method, names, this.#store.known, { isMethod: true });
    return false;
  }
}
