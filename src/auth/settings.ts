import { hash, verify } from '@node-rs/bcrypt';
import { checkOptionNames } from '../support/arguments.ts';

export interface AuthSettings {
  /** The table of accounts, and its columns for the id and the password's hash. */
  DB_TABLE: string;
  ID_KEY: string;
  PASSWORD_KEY: string;
  PASSWORD_ENCODE: (password: string) => string | Promise<string>;
  PASSWORD_VERIFY: (password: string, hash: string) => boolean | Promise<boolean>;
  /** Columns left out of every user, beside the password's. */
  HIDDEN: string[];
  /** In seconds. */
  TOKEN_LIFETIME: number;
  USE_SESSION: boolean;
  SESSION_ON_REGISTER: boolean;
  GUARD_HOME: string;
  GUARD_LOGIN: string;
}

export const WECODE_USERS = 'users';

export const DEFAULT_AUTH_SETTINGS: AuthSettings = {
  DB_TABLE: WECODE_USERS,
  ID_KEY: 'id',
  PASSWORD_KEY: 'password',
  // $2b$ and $2y$ are the same algorithm, but Laravel accepts only $2y$.
  PASSWORD_ENCODE: async (password) => (await hash(password, 10)).replace(/^\$2b\$/, '$$2y$$'),
  PASSWORD_VERIFY: (password, stored) => verify(password, stored).catch(() => false),
  HIDDEN: ['remember_token'],
  TOKEN_LIFETIME: 12 * 3600,
  USE_SESSION: false,
  SESSION_ON_REGISTER: false,
  GUARD_HOME: '/home',
  GUARD_LOGIN: '/auth/login',
};

export function checkAuthSettingNames(changes: unknown): void {
  checkOptionNames('auth.config()', changes, Object.keys(DEFAULT_AUTH_SETTINGS));
}

export function checkAuthSettings(changes: Partial<AuthSettings>): void {
  for (const [key, value] of Object.entries(changes)) {
    const usual = DEFAULT_AUTH_SETTINGS[key as keyof AuthSettings];

    if (typeof value !== typeof usual) throw new TypeError(`The auth setting ${key} must be of type ${typeof usual}`);
    if (key === 'HIDDEN' && !Array.isArray(value))
      throw new TypeError("HIDDEN must be a list, like ['remember_token']");
    if (key === 'TOKEN_LIFETIME' && !Number.isFinite(value))
      throw new TypeError('TOKEN_LIFETIME must be a number of seconds');
    // These become part of SQL statements.
    if (/_(TABLE|KEY)$/.test(key) && !/^\w{1,64}$/.test(String(value)))
      throw new Error(`${key} must be 1 to 64 letters, digits or underscores, not "${value}"`);
  }
}
