import { UniqueConstraintError } from 'sequelize';
import type { Database, Values } from '../db/database.ts';
import { allOf, identifier, joined, list, type Sql, sql, type Value } from '../db/sql.ts';
import { parseWecodeTime, toWecodeTime } from '../db/time.ts';
import { batched } from '../support/coalescer.ts';
import { UserError } from '../support/errors.ts';
import { type AuthSettings, WECODE_USERS } from './settings.ts';
import type { AccountId } from './user.ts';
import type { FieldErrors } from './validation.ts';

export class InvalidFields extends UserError {
  constructor(readonly errors: FieldErrors) {
    super(Object.values(errors).join('; '));
  }
}

const STUDENT_ROLE_ID = 4;
/** bcrypt ignores any bytes after these. */
const LONGEST_PASSWORD_BYTES = 72;

/** The table of accounts that the settings name, and the roles that we keep for them. */
export class Accounts {
  // Every request reads these, and a whole class may ask at once.
  readonly #accountsWith = batched(
    (ids: string[]) => {
      const { DB_TABLE, ID_KEY } = this.settings;
      return this.db.all<Values>(
        sql`SELECT * FROM ${identifier(DB_TABLE)} WHERE ${identifier(ID_KEY)} IN (${list(ids)})`,
      );
    },
    (account) => String(this.idOf(account)),
  );
  readonly #wecodeRolesWith = batched(
    (ids: string[]) =>
      this.db.all<{ id: number; name: string }>(sql`SELECT id, name FROM roles WHERE id IN (${list(ids)})`),
    ({ id }) => String(id),
  );
  readonly #grantsOf = batched(
    (ids: string[]) =>
      this.db.all<{ id: string; role: string }>(
        sql`SELECT user_id AS id, role FROM wq_user_roles
        WHERE account_table = ${this.settings.DB_TABLE} AND user_id IN (${list(ids)}) ORDER BY role`,
      ),
    ({ id }) => id,
  );

  constructor(
    private readonly db: Database,
    private readonly settings: AuthSettings,
  ) {}

  /** The account that has all these values. */
  async find(fields: Record<string, unknown>): Promise<Values | undefined> {
    const entries = Object.entries(fields);
    if (
      entries.length === 0 ||
      !entries.every(([name, value]) => /^\w+$/.test(name) && ['string', 'number'].includes(typeof value))
    )
      return undefined;
    // Values are bound as text, because MariaDB finds the number 0 equal to almost every name.
    const matches = entries.map(([name, value]) => sql`${identifier(name)} = ${String(value)}`);
    return this.db.first<Values>(
      sql`SELECT * FROM ${identifier(this.settings.DB_TABLE)} WHERE ${allOf(matches)} LIMIT 1`,
    );
  }

  async findById(id: AccountId): Promise<Values | undefined> {
    const [account] = ['string', 'number'].includes(typeof id) ? await this.#accountsWith(String(id)) : [];
    // The database may also know it by another spelling, such as in capitals.
    return account ?? this.find({ [this.settings.ID_KEY]: id });
  }

  idOf(account: Values): AccountId {
    return account[this.settings.ID_KEY] ?? '';
  }

  /** Throws InvalidFields. */
  async create(fields: Record<string, unknown>, uniques: string[]): Promise<AccountId> {
    const { DB_TABLE, ID_KEY, PASSWORD_KEY } = this.settings;
    const columns = await this.columns();
    const defaults = DB_TABLE === WECODE_USERS && 'role_id' in columns ? { role_id: STUDENT_ROLE_ID } : {};
    const row = await this.#prepare({ ...defaults, ...fields }, uniques, undefined);
    if ('created_at' in columns) row.created_at ??= toWecodeTime(Date.now());
    const required = Object.entries(columns).filter(
      ([name, column]) =>
        name === PASSWORD_KEY || (!column.allowNull && column.defaultValue == null && !column.primaryKey),
    );
    refuse(required.filter(([name]) => row[name] == null).map(([name]) => [name, `${name} is required`]));
    const generatedId = await this.db.insert(DB_TABLE, row).catch(refuseDuplicate);
    return row[ID_KEY] ?? generatedId;
  }

  /** Throws InvalidFields. */
  async update(id: AccountId, fields: Record<string, unknown>, uniques: string[]): Promise<void> {
    const row = await this.#prepare(fields, uniques, id);
    const changes = Object.entries(row).map(([name, value]) => sql`${identifier(name)} = ${value}`);
    if (changes.length === 0) return;
    const { DB_TABLE, ID_KEY } = this.settings;
    const statement = sql`UPDATE ${identifier(DB_TABLE)} SET ${joined(changes)} WHERE ${identifier(ID_KEY)} = ${id}`;
    await this.db.run(statement).catch(refuseDuplicate);
  }

  /** Wecode itself demotes a user whose trial is over only at their next login. */
  async wecodeRoleOf(account: Values): Promise<string | undefined> {
    if (this.settings.DB_TABLE !== WECODE_USERS || account.role_id == null) return undefined;
    const trialEnds =
      (parseWecodeTime(String(account.created_at)) ?? Number.POSITIVE_INFINITY) + Number(account.trial_time) * 3600_000;
    if (account.trial_time && trialEnds < Date.now()) return 'guest';
    const [role] = await this.#wecodeRolesWith(String(account.role_id));
    return role?.name ?? 'guest';
  }

  async grantedRolesOf(id: AccountId): Promise<string[]> {
    return (await this.#grantsOf(String(id))).map(({ role }) => role);
  }

  async grant(id: AccountId, role: string): Promise<void> {
    await this.db.run(
      sql`REPLACE INTO wq_user_roles (account_table, user_id, role) VALUES (${this.settings.DB_TABLE}, ${String(id)}, ${role})`,
    );
  }

  async revoke(id: AccountId, role: string): Promise<void> {
    await this.db.run(sql`DELETE FROM wq_user_roles WHERE ${this.#isRoleOf(id)} AND role = ${role}`);
  }

  columns(): Promise<Record<string, { type: string; allowNull: boolean; defaultValue: unknown; primaryKey: boolean }>> {
    return this.db.sequelize.getQueryInterface().describeTable(this.settings.DB_TABLE);
  }

  #isRoleOf(id: AccountId): Sql {
    return sql`account_table = ${this.settings.DB_TABLE} AND user_id = ${String(id)}`;
  }

  async #prepare(fields: Record<string, unknown>, uniques: string[], ownId: AccountId | undefined): Promise<Values> {
    const { PASSWORD_KEY, PASSWORD_ENCODE } = this.settings;
    const columns = await this.columns();
    const unknown = [uniques].flat().find((name) => !Object.hasOwn(columns, name));
    if (unknown !== undefined)
      throw new TypeError(`"${unknown}" cannot be kept unique; the fields are ${Object.keys(columns).join(', ')}`);
    const given = Object.entries(fields).filter(([, value]) => value !== undefined);
    const problemWith = async (name: string, value: unknown): Promise<string | undefined> => {
      // The name must match exactly. SQL ignores case, so ROLE_ID would get past a caller's check for role_id.
      const column = Object.hasOwn(columns, name) ? columns[name] : undefined;
      if (!column) return 'is not a field';
      if (name === PASSWORD_KEY)
        return isUsablePassword(value) ? undefined : `must be text of 1 to ${LONGEST_PASSWORD_BYTES} bytes`;
      if (value === null) return column.allowNull ? undefined : 'is required';
      if (!['string', 'number', 'boolean'].includes(typeof value)) return 'must be text or a number';
      const longest = Number(/char\((\d+)\)/i.exec(column.type)?.[1] ?? Number.POSITIVE_INFINITY);
      if ([...String(value)].length > longest) return `must be at most ${longest} characters`;
      const holder = uniques.includes(name) ? await this.find({ [name]: value }) : undefined;
      return holder && this.idOf(holder) !== ownId ? 'is already taken' : undefined;
    };
    const problems = await Promise.all(
      given.map(async ([name, value]) => [name, await problemWith(name, value)] as const),
    );
    refuse(problems.flatMap(([name, problem]): [string, string][] => (problem ? [[name, `${name} ${problem}`]] : [])));

    const row: Values = Object.fromEntries(
      given.map(([name, value]) => [name, (typeof value === 'boolean' ? Number(value) : value) as Value]),
    );
    if (PASSWORD_KEY in row) row[PASSWORD_KEY] = await PASSWORD_ENCODE(String(row[PASSWORD_KEY]));
    if ('updated_at' in columns) row.updated_at = toWecodeTime(Date.now());
    return row;
  }
}

function isUsablePassword(value: unknown): boolean {
  return (
    typeof value === 'string' &&
    value !== '' &&
    // PHP's bcrypt refuses a NUL.
    !value.includes('\0') &&
    Buffer.byteLength(value) <= LONGEST_PASSWORD_BYTES
  );
}

export function refuse(errors: [string, string][]): void {
  if (errors.length > 0) throw new InvalidFields(Object.fromEntries(errors));
}

/** Two callers can pass the check for uniqueness together; the table's own key then stops one. */
function refuseDuplicate(error: unknown): never {
  if (!(error instanceof UniqueConstraintError)) throw error;
  // MySQL puts the table before the key's name, and Laravel names a key like users_email_unique.
  const name = error.errors[0]?.path?.replace(/^\w+\./, '').replace(/^users_(\w+)_unique$/, '$1') ?? 'a unique field';
  throw new InvalidFields({ [name]: `${name} is already taken` });
}
