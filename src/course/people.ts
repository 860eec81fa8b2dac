import { WECODE_USERS } from '../auth/settings.ts';
import { endAllTokens } from '../auth/tokens.ts';
import { validate } from '../auth/validation.ts';
import type { Database, Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { Conflict, NotFound, UserError } from '../support/errors.ts';
import type { Row, UserFields } from './models.ts';
import { changeCourse, modelsOf } from './models.ts';

export const STUDENT_ROLE = 'student';
const STAFF_ROLES = ['admin', 'head_instructor', 'instructor'];
/** Put in front of a password hash, this makes every password fail. */
const DISABLED = '!';

export const isDisabled = (passwordHash: string): boolean => passwordHash.startsWith(DISABLED);

export const PLACEHOLDER_DOMAIN = '@no-mail.invalid';

/** Wecode's table needs an address. Mail to this domain goes nowhere. */
export const placeholderEmailOf = (username: string): string => username.replace('@', '.') + PLACEHOLDER_DOMAIN;

/** An address may also hold a + or an apostrophe. Neither can lead out of a folder. */
export function isUsername(username: string): boolean {
  const errors = validate({ plain: 'username', address: 'email' }, { plain: username, address: username });
  return !errors.plain || (!errors.address && /^\w/.test(username));
}

export async function findUser(db: Queryable, username: string): Promise<Row<UserFields>> {
  const { User, transaction } = modelsOf(db);
  const user = await User.findOne({ where: { username }, transaction });
  if (!user) throw new NotFound(`There is no user "${username}"`);
  return user;
}

export async function roleIdOf(db: Queryable, name: string): Promise<number> {
  const { Role, transaction } = modelsOf(db);
  const roles = await Role.findAll({ transaction });
  const role = roles.find((each) => each.name === name.toLowerCase());
  if (!role)
    throw new UserError(
      `There is no such role as "${name}"; they are ${roles.map((each) => each.name).join(', ')}. "wecode role assign" adds others`,
    );
  return role.id;
}

/** Those who have a staff role, as their main role or beside it. */
export async function staffIds(db: Queryable): Promise<number[]> {
  const rows = await db.all<{ id: number | string }>(
    sql`SELECT u.id FROM users u JOIN roles r ON r.id = u.role_id WHERE r.name IN (${list(STAFF_ROLES)})
    UNION SELECT user_id + 0 FROM wq_user_roles WHERE account_table = 'users' AND role IN (${list(STAFF_ROLES)})`,
  );
  return rows.map(({ id }) => Number(id));
}

/** Runs `change`, and refuses it if it has left the site with no admin who can log in. */
export async function keepingAnAdmin(
  db: Queryable,
  isForced: boolean | undefined,
  change: () => Promise<unknown>,
): Promise<void> {
  const disabledHash = `${DISABLED}%`;
  const hasAdmin = async (): Promise<boolean> =>
    (await db.first(
      sql`SELECT 1 FROM users u JOIN roles r ON r.id = u.role_id WHERE u.password NOT LIKE ${disabledHash} AND (r.name = 'admin'
        OR u.id IN (SELECT user_id + 0 FROM wq_user_roles WHERE account_table = 'users' AND role = 'admin')) LIMIT 1`,
    )) !== undefined;
  const hadAdmin = await hasAdmin();
  await change();
  if (hadAdmin && !isForced && !(await hasAdmin()))
    throw new Conflict(
      'That is the last admin; make another user an admin first, or use "wecode user role" or "wecode user disable" with --force',
    );
}

export async function setRole(db: Queryable, username: string, role: string, isForced?: boolean): Promise<void> {
  const user = await findUser(db, username);
  const roleId = await roleIdOf(db, role);
  await keepingAnAdmin(db, isForced, async () => {
    await user.update({ roleId }, { transaction: db.within });
    // Otherwise a demoted admin would keep a staff role that was granted with "role assign".
    await db.run(
      sql`DELETE FROM wq_user_roles WHERE account_table = 'users' AND user_id = ${String(user.id)} AND role IN (${list(STAFF_ROLES)})`,
    );
  });
}

/** Takes away a role that was given beside the user's main one. */
export function removeGrantedRole(db: Database, username: string, role: string): Promise<void> {
  return changeCourse(db, async (tx) => {
    const { id, roleId } = await findUser(tx, username);
    const main = await modelsOf(tx).Role.findByPk(roleId, { transaction: tx.within });
    await keepingAnAdmin(tx, false, async () => {
      const count = await tx.run(
        sql`DELETE FROM wq_user_roles WHERE account_table = 'users' AND user_id = ${String(id)} AND role = ${role}`,
      );
      if (count === 0 && main?.name === role)
        throw new UserError(`"${role}" is this user's main role; change it with "wecode user role ${username} ROLE"`);
    });
  });
}

export async function setDisabled(
  db: Queryable,
  username: string,
  disabled: boolean,
  isForced?: boolean,
): Promise<void> {
  const user = await findUser(db, username);
  const hash = isDisabled(user.password) ? user.password.slice(DISABLED.length) : user.password;
  const password = disabled ? DISABLED + hash : hash;
  // Also on enabling, for an account that an earlier release has disabled.
  if (password !== user.password) await endAllTokens(db, { table: WECODE_USERS, id: String(user.id) });
  await keepingAnAdmin(db, isForced, () => user.update({ password }, { transaction: db.within }));
}
