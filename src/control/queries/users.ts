import { WECODE_USERS } from '../../auth/settings.ts';
import { isDisabled } from '../../course/people.ts';
import type { Sql } from '../../db/database.ts';
import type { Page } from '../protocol/common.ts';
import type { UserView } from '../protocol/course.ts';
import { keyedById, pageOf, type Searched } from './page.ts';

export async function listUsers(sql: Sql, query: Searched): Promise<Page<UserView>> {
  const granted = await sql.all<{ userId: string; role: string }>(
    'SELECT user_id AS userId, role FROM wq_user_roles WHERE account_table = $table ORDER BY role',
    { table: WECODE_USERS },
  );
  const users = await sql.all<Omit<UserView, 'key' | 'roles' | 'isDisabled'> & { role: string; mark: string }>(
    "SELECT u.id, u.username, u.display_name, u.email, SUBSTR(u.password, 1, 1) AS mark, COALESCE(r.name, 'guest') AS role FROM users u LEFT JOIN roles r ON r.id = u.role_id ORDER BY u.id",
  );
  const rows = users.map(({ role, mark, ...user }) => ({
    ...user,
    isDisabled: isDisabled(mark),
    roles: [role, ...granted.filter(({ userId }) => userId === String(user.id)).map((row) => row.role)],
  }));
  return pageOf(keyedById(rows), query);
}
