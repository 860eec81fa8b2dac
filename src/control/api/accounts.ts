import { z } from 'zod';
import { boolean, Done, Keyed, Me, number, page, search, text, WINDOW } from './common.ts';
import { MANAGE_USERS, operation, wholeSite } from './operation.ts';

const field = text.max(1000);
const PROFILE = { display_name: field.optional(), email: field.optional(), password: field.optional() };
const ADMINS = { needs: MANAGE_USERS, allow: wholeSite };

export const Login = z.object({ user: Me, token: text });
export type Login = z.infer<typeof Login>;

export const UserView = Keyed.extend({
  id: number,
  username: text,
  display_name: text.nullable(),
  email: text,
  roles: z.array(text),
  isDisabled: boolean,
});
export type UserView = z.infer<typeof UserView>;

export const logIn = operation('POST /auth/login', {
  summary: 'Logs in, and returns the `user` and a `token`',
  needs: 'nothing',
  input: { username: field, password: field },
  output: Login,
  allow: wholeSite,
  audit: () => 'logged in',
});

export const logOut = operation('POST /auth/logout', {
  summary: "Ends the caller's token",
  needs: 'a login',
  input: {},
  ignoresUnknown: true,
  output: Done,
  allow: wholeSite,
  audit: () => 'logged out',
});

export const showMe = operation('GET /auth/user', {
  summary: 'Describes the caller',
  needs: 'a login',
  input: {},
  output: Me,
  allow: wholeSite,
  differsBy: (me) => me.account,
});

export const updateMe = operation('PATCH /auth/user', {
  summary: "Changes the caller's account, and returns a new token",
  needs: 'a login',
  input: { ...PROFILE, current_password: field },
  output: Login,
  allow: wholeSite,
  audit: () => 'changed their own account',
});

export const addUser = operation('POST /auth/register', {
  summary: 'Creates an account',
  ...ADMINS,
  input: { username: field, ...PROFILE, role: field.default('student') },
  output: Done.extend({ user: Me }),
  statuses: [201],
  audit: () => 'added a user',
});

export const listUsers = operation('GET /users', {
  summary: 'Lists the accounts',
  ...ADMINS,
  input: { ...WINDOW, search },
  output: page(UserView),
});

export const showUser = operation('GET /users/{username}', {
  summary: 'Returns one account',
  ...ADMINS,
  input: { username: text },
  output: Me,
});

export const updateUser = operation('PATCH /users/{username}', {
  summary: 'Changes an account',
  ...ADMINS,
  input: { username: text, ...PROFILE },
  output: Done,
  audit: ({ username }) => `changed the account ${username}`,
});

export const listRoles = operation('GET /roles', {
  summary: "Returns each role's permissions",
  ...ADMINS,
  input: {},
  output: z.record(text, z.array(text)),
});

const GRANT = { ...ADMINS, input: { username: text, role: text }, output: Done.extend({ user: Me }) };

export const assignRole = operation('PUT /users/{username}/roles/{role}', {
  summary: 'Gives an account an extra role',
  ...GRANT,
  ignoresUnknown: true,
  audit: ({ username, role }) => `gave ${username} the role ${role}`,
});

export const unassignRole = operation('DELETE /users/{username}/roles/{role}', {
  summary: 'Takes an extra role away',
  ...GRANT,
  audit: ({ username, role }) => `took the role ${role} from ${username}`,
});
