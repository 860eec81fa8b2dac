import type { Database, Values } from '../db/database.ts';
import { Accounts } from './accounts.ts';
import { type AuthSettings, DEFAULT_AUTH_SETTINGS } from './settings.ts';
import { LoginThrottle } from './throttle.ts';
import { type Subject, Tokens } from './tokens.ts';
import { User } from './user.ts';

/** What all the callers of one Auth share. */
export class Directory {
  readonly settings: AuthSettings = { ...DEFAULT_AUTH_SETTINGS };
  readonly roles = new Map<string, string[]>();
  readonly throttle = new LoginThrottle();
  readonly accounts: Accounts;
  readonly tokens: Tokens;

  constructor(db: Database, secret: string) {
    this.accounts = new Accounts(db, this.settings);
    this.tokens = new Tokens(db, this.settings, secret);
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
      keeper: {
        known: this.roles,
        grant: (role) => accounts.grant(id, role),
        revoke: (role) => accounts.revoke(id, role),
      },
    });
  }
}
