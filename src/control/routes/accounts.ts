import type { Auth } from '../../auth/auth.ts';
import { type Caller, SignedIn } from '../../auth/caller.ts';
import type { Directory } from '../../auth/directory.ts';
import type { User } from '../../auth/user.ts';
import { lookAlikeErrors } from '../../course/look-alikes.ts';
import { findUser, isDisabled, removeGrantedRole } from '../../course/people.ts';
import { sql } from '../../db/sql.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type * as api from '../api/accounts.ts';
import type { Done, Failure, Me } from '../api/common.ts';
import { listUsers } from '../queries/users.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const PROFILE_RULES = { display_name: 'optional|text', email: 'optional|email', password: 'optional|min:8' };
const UNIQUE = ['username', 'email'];

function refusal(caller: Caller, status: number): Reply<Failure> {
  const errors = caller.errors();
  const error = Object.values(errors).join('; ');
  return errors.throttled
    ? new Reply(429, { error, errors }, { 'Retry-After': '2' })
    : new Reply(status, { error, errors });
}

const viewOf = (user: User): Me => user.toJSON() as Me;
/** Always with a token, even if the config file turns sessions on for its own routes. */
const withToken = ({ user, token }: SignedIn): Reply<api.Login> => new SignedIn(user, token) as Reply<api.Login>;

export function accountHandlers({ db, settings }: Services, auth: Auth, directory: Directory): Handlers<typeof api> {
  const { accounts } = directory;
  const named = async (username: string): Promise<User> => {
    const account = await accounts.find({ username });
    if (!account) throw new HttpError(404, `There is no user "${username}"`);
    return directory.userOf(account);
  };
  const describeRoles = async (username: string): Promise<Done & { user: Me }> => {
    const user = viewOf(await named(username));
    return { message: `${user.username} is now ${user.roles.join(', ')}`, user };
  };

  return {
    async 'POST /auth/login'({ username, password }, { request }) {
      const caller = auth.for(request);
      const signedIn = await caller.login({ username, password });
      // For the audit log. A name that is no account's is left out: it is often a password typed in the wrong box.
      const known = signedIn?.user.toJSON() ?? (await accounts.find({ username }));
      if (known) request.data.operator = { username: known.username, permissions: signedIn?.user.permissions() };
      return signedIn ? withToken(signedIn) : refusal(caller, 401);
    },

    async 'POST /auth/logout'(_, { request }) {
      await auth.for(request).logout();
      return { message: 'Logged out' };
    },

    'GET /auth/user': (_, { me }) => me.account,

    async 'PATCH /auth/user'({ current_password, ...changes }, { me, request }) {
      const caller = auth.for(request);
      if (!caller.validate(PROFILE_RULES, changes)) return refusal(caller, 400);
      // A stolen token alone must not be enough to take the account.
      if (!(await caller.login({ username: me.account.username, password: current_password })))
        return refusal(caller, 403);
      // Wecode's own page lets everybody choose any name, and any address that is free.
      if (!settings.wecode && me.account.id !== undefined && me.account.permissions.length === 0) {
        const errors = await lookAlikeErrors(db, me.account.id, changes);
        if (Object.keys(errors).length > 0) return new Reply(400, { error: Object.values(errors).join('; '), errors });
      }
      const updated = await caller.update(changes, UNIQUE);
      return updated ? withToken(updated) : refusal(caller, 400);
    },

    async 'POST /auth/register'({ role, ...fields }, { request }) {
      const caller = auth.for(request);
      if (!caller.validate({ ...PROFILE_RULES, username: 'username', email: 'email', password: 'min:8' }, fields))
        return refusal(caller, 400);
      if (!Object.hasOwn(auth.roles(), role))
        throw new HttpError(400, `There is no role "${role}"; the roles are ${Object.keys(auth.roles()).join(', ')}`);
      const wecodeRole = await db.first<{ id: number }>(sql`SELECT id FROM roles WHERE name = ${role}`);
      const user = await caller.createUserFor({ ...fields, ...(wecodeRole && { role_id: wecodeRole.id }) }, UNIQUE);
      if (!user) return refusal(caller, 400);
      if (!wecodeRole) await user.assign(role);
      return { message: `Created ${fields.username} as ${role}`, user: viewOf(user) };
    },

    'GET /users': (query) => listUsers(db, query),
    'GET /users/{username}': async ({ username }) => viewOf(await named(username)),

    async 'PATCH /users/{username}'({ username, ...changes }, { request }) {
      const user = await named(username);
      const caller = auth.for(request);
      if (!caller.validate(PROFILE_RULES, changes)) return refusal(caller, 400);
      if (changes.password && !settings.wecode && isDisabled((await findUser(db, username)).password))
        throw new HttpError(409, `${user.data.username} is disabled; enable the account first`);
      await accounts.update(user.id, changes, UNIQUE);
      return { message: `Updated ${user.data.username}` };
    },

    'GET /roles': () => auth.roles(),

    async 'PUT /users/{username}/roles/{role}'({ username, role }) {
      await (await named(username)).assign(role);
      return describeRoles(username);
    },

    async 'DELETE /users/{username}/roles/{role}'({ username, role }) {
      if (settings.wecode) await (await named(username)).unassign(role);
      else await removeGrantedRole(db, username, role);
      return describeRoles(username);
    },
  };
}
