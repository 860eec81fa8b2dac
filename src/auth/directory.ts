import type { Database, Values } from '../db/database.ts';
import { Accounts } from './accounts.ts';
import { ROLES } from './roles.ts';
import { type AuthSettings, checkAuthSettings, DEFAULT_AUTH_SETTINGS } from './settings.ts';
import { LoginThrottle } from './throttle.ts';
import { type Subject, Tokens } from './tokens.ts';
import { User } from './user.ts';

/** What all the callers of one Auth share. */
export class Directory {
  readonly throttle = new LoginThrottle();
  readonly accounts: Accounts;
  readonly tokens: Tokens;
  readonly #byTable = new Map<string, Directory>();

  constructor(
    private readonly db: Database,
    private readonly secret: string,
    readonly settings: AuthSettings = { ...DEFAULT_AUTH_SETTINGS },
    readonly roles = new Map(Object.entries(ROLES)),
  ) {
    this.accounts = new Accounts(db, this.settings);
    this.tokens = new Tokens(db, this.settings, secret);
  }

  /** For another table of accounts, with the same roles. Its other settings follow ours. */
  forTable(table: string): Directory {
    if (table === this.settings.DB_TABLE) return this;
    checkAuthSettings({ DB_TABLE: table });
    const settings: AuthSettings = Object.create(this.settings, { DB_TABLE: { value: table } });
    const other = this.#byTable.get(table) ?? new Directory(this.db, this.secret, settings, this.roles);
    this.#byTable.set(table, other);
    return other;
  }

  /** Whether a word names a table, and no column of our own. */
  async isTable(name: string): Promise<boolean> {
    if (name === this.settings.DB_TABLE) return true;
    if (Object.hasOwn(await this.accounts.columns(), name)) return false;
    return this.db.sequelize.getQueryInterface().tableExists(name);
  }

  hashOf(account: Values): string {
    return String(account[this.settings.PASSWORD_KEY] ?? '');
  }

  subjectOf(account: Values): Subject {
    return {
      table: this.settings.DB_TABLE,
      id: String(this.accounts.idOf(account)),
      passwordHash: this.hashOf(account),
    };
  }

  async isPassword(password: string, hash: string): Promise<boolean> {
    const verdict: unknown = await this.settings.PASSWORD_VERIFY(password, hash);
    // An object like { valid: false } is truthy, and would let a wrong password in.
    if (verdict && Number(verdict) !== 1) throw new TypeError('PASSWORD_VERIFY must return true or false');
    return Boolean(verdict);
  }

  async userOf(account: Values, alsoHidden: string[] = []): Promise<User> {
    const { accounts, settings } = this;
    const id = accounts.idOf(account);
    const hidden = [settings.PASSWORD_KEY, ...settings.HIDDEN, alsoHidden].flat();
    return new User(id, Object.fromEntries(Object.entries(account).filter(([name]) => !hidden.includes(name))), {
      own: await accounts.wecodeRoleOf(account),
      granted: await accounts.grantedRolesOf(id),
      store: {
        known: this.roles,
        grant: (role) => accounts.grant(id, role),
        revoke: (role) => accounts.revoke(id, role),
      },
    });
  }
}
