import { z } from 'zod';
import type { Auth } from '../../auth/auth.ts';
import { type Caller, SignedIn } from '../../auth/caller.ts';
import type { Directory } from '../../auth/directory.ts';
import type { User } from '../../auth/user.ts';
import { findUser, isDisabled, removeGrantedRole } from '../../course/people.ts';
import { sql } from '../../db/sql.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { LOGGED_IN, MANAGE_USERS, operatorOf } from '../access.ts';
import { inputOf, search, WINDOW } from '../input.ts';
import { listUsers } from '../queries/users.ts';
import type { Services } from '../services.ts';

const text = z.string().max(1000);
const PROFILE = { display_name: text.optional(), email: text.optional(), password: text.optional() };
const PROFILE_RULES = { display_name: 'optional|text', email: 'optional|email', password: 'optional|min:8' };
const UNIQUE = ['username', 'email'];

function refusal(caller: Caller, status: number): Reply {
  const errors = caller.errors();
  const error = Object.values(errors).join('; ');
  return errors.throttled
    ? new Reply(429, { error, errors }, { 'Retry-After': '2' })
    : new Reply(status, { error, errors });
}

export function addAccountRoutes(router: Router, { db, settings }: Services, auth: Auth, directory: Directory): void {
  const { accounts } = directory;
  const named = async ({ params: { username } }: Request): Promise<User> => {
    const account = await accounts.find({ username });
    if (!account) throw new HttpError(404, `There is no user "${username}"`);
    return directory.userOf(account);
  };

  router.post('/auth/login', async (request) => {
    const { username, password } = inputOf(request, { username: text, password: text });
    const caller = auth.for(request);
    const signedIn = await caller.login({ username, password });
    // For the audit log. A name that is no account's is left out: it is often a password typed in the wrong box.
    const known = signedIn?.user.toJSON() ?? (await accounts.find({ username }));
    if (known) request.data.operator = { username: known.username, permissions: signedIn?.user.permissions() };
    // Always a token, even if the config file turns sessions on for its own routes.
    return signedIn ? new SignedIn(signedIn.user, signedIn.token) : refusal(caller, 401);
  });
  router.post('/auth/logout', LOGGED_IN, async (request) => {
    await auth.for(request).logout();
    return { message: 'Logged out' };
  });
  router.get('/auth/user', LOGGED_IN, operatorOf);
  router.patch('/auth/user', LOGGED_IN, async (request) => {
    const { current_password, ...changes } = inputOf(request, { ...PROFILE, current_password: text });
    const caller = auth.for(request);
    if (!caller.validate(PROFILE_RULES, changes)) return refusal(caller, 400);
    // A stolen token alone must not be enough to take the account.
    if (!(await caller.login({ username: operatorOf(request).username, password: current_password })))
      return refusal(caller, 403);
    const updated = await caller.update(changes, UNIQUE);
    return updated ? new SignedIn(updated.user, updated.token) : refusal(caller, 400);
  });

  router.group('', MANAGE_USERS, () => {
    router.post('/auth/register', async (request) => {
      const { role, ...fields } = inputOf(request, { ...PROFILE, username: text, role: text.default('student') });
      const caller = auth.for(request);
      if (!caller.validate({ ...PROFILE_RULES, username: 'username', email: 'email', password: 'min:8' }, fields))
        return refusal(caller, 400);
      if (!Object.hasOwn(auth.roles(), role))
        throw new HttpError(400, `There is no role "${role}"; the roles are ${Object.keys(auth.roles()).join(', ')}`);
      const wecodeRole = await db.first<{ id: number }>(sql`SELECT id FROM roles WHERE name = ${role}`);
      const user = await caller.createUserFor({ ...fields, ...(wecodeRole && { role_id: wecodeRole.id }) }, UNIQUE);
      if (!user) return refusal(caller, 400);
      if (!wecodeRole) await user.assign(role);
      return new Reply(201, { message: `Created ${fields.username} as ${role}`, user });
    });
    router.get('/users', (request) => listUsers(db, inputOf(request, { ...WINDOW, search })));
    router.get('/users/{username}', named);
    router.patch('/users/{username}', async (request) => {
      const [changes, user, caller] = [inputOf(request, PROFILE), await named(request), auth.for(request)];
      if (!caller.validate(PROFILE_RULES, changes)) return refusal(caller, 400);
      if (changes.password && !settings.wecode && isDisabled((await findUser(db, String(user.data.username))).password))
        throw new HttpError(409, `${user.data.username} is disabled; enable the account first`);
      await accounts.update(user.id, changes, UNIQUE);
      return { message: `Updated ${user.data.username}` };
    });
    router.get('/roles', () => auth.roles());
    router.match('PUT|DELETE', '/users/{username}/roles/{role}', async (request) => {
      const [user, role = ''] = [await named(request), request.params.role];
      if (request.method === 'DELETE' && !settings.wecode)
        await removeGrantedRole(db, String(user.data.username), role);
      if (request.method === 'PUT' || settings.wecode)
        await (request.method === 'PUT' ? user.assign(role) : user.unassign(role));
      const changed = await named(request);
      return { message: `${user.data.username} is now ${changed.roles().join(', ')}`, user: changed };
    });
  });
}
