import { WECODE_USERS } from '../../auth/settings.ts';
import { isDisabled } from '../../course/people.ts';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import type { UserView } from '../api/accounts.ts';
import type { Page } from '../api/common.ts';
import { keyedById, pageOf, type Searched } from './page.ts';

export async function listUsers(db: Queryable, query: Searched): Promise<Page<UserView>> {
  const granted = await db.all<{ userId: string; role: string }>(
    sql`SELECT user_id AS userId, role FROM wq_user_roles WHERE account_table = ${WECODE_USERS} ORDER BY role`,
  );
  const users = await db.all<Omit<UserView, 'key' | 'roles' | 'isDisabled'> & { role: string; mark: string }>(
    sql`SELECT u.id, u.username, u.display_name, u.email, SUBSTR(u.password, 1, 1) AS mark, COALESCE(r.name, 'guest') AS role FROM users u LEFT JOIN roles r ON r.id = u.role_id ORDER BY u.id`,
  );
  const rows = users.map(({ role, mark, ...user }) => ({
    ...user,
    isDisabled: isDisabled(mark),
    roles: [role, ...granted.filter(({ userId }) => userId === String(user.id)).map((row) => row.role)],
  }));
  return pageOf(keyedById(rows), query);
}
