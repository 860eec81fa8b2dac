import { statSync } from 'node:fs';
import { verify } from '@node-rs/bcrypt';
import { describe, expect, onTestFinished, test } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { type Auth, createAuth, Router, reply } from '../../src/index.ts';
import { addStaff, PASSWORD, PHP_HASH } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { ENGINES, type Engine, Site } from '../helpers/site.ts';

async function authOn(engine: Engine, hash?: string) {
  const site = await Site.create(engine);
  await addStaff(site, hash);
  const auth = await createAuth({ wecode: site.settings.wecode, state: site.state });
  onTestFinished(() => auth.close());
  return { site, auth };
}
const bearer = (token?: string) => ({ headers: { authorization: `Bearer ${token}` } });
const tokenOf = async (auth: Auth, username: string) =>
  (await auth.for().login({ username, password: PASSWORD }))?.token;
const NEW = { username: 'new', email: 'new@example.test', password: 'a password' };

describe.each(ENGINES)('on %s', (engine) => {
  test("Wecode's accounts log in, and the hash stays inside", async () => {
    const { auth } = await authOn(engine, PHP_HASH);
    const signedIn = await auth.for().login({ username: 'Admin', password: PASSWORD });
    expect(JSON.stringify(signedIn)).not.toMatch(/\$2y\$|remember_token/);
    const caller = auth.for(bearer(signedIn?.token));
    expect([await caller.id(), (await caller.user())?.roles()]).toEqual([1, ['admin']]);
    expect((await caller.user(['email']))?.data).not.toHaveProperty('email');
    expect((await caller.find(4))?.data.username).toBe('student');
  });

  test.each([
    { username: 'admin', password: 'no' },
    { username: 0, password: PASSWORD },
    { password: PASSWORD },
    { username: ['admin'], password: PASSWORD },
    { 'id` = 1 -- ': 1, password: PASSWORD },
    null,
  ])('%j does not', async (credentials) => {
    const caller = (await authOn(engine)).auth.for();
    expect(await caller.login(credentials)).toBeNull();
    expect(Object.keys(caller.errors())).toHaveLength(1);
  });

  test("register makes a student with a hash in PHP's form, and keeps fields unique", async () => {
    const { site, auth } = await authOn(engine);
    const caller = auth.for();
    expect((await caller.register(NEW, ['username', 'email']))?.user.roles()).toEqual(['student']);
    const [hash] = await site.column("SELECT password FROM users WHERE username = 'new'");
    expect([hash.slice(0, 7), await verify(NEW.password, hash)]).toEqual(['$2y$10$', true]);
    for (const [changes, uniques, field] of [
      [{ username: 'other' }, ['email'], 'email'],
      [{ username: 'NEW', email: 'b@example.test' }, [], 'username'],
      [{ role_id: 1 }, [], 'role_id'],
      [{ ROLE_ID: 1 }, [], 'ROLE_ID'],
      [{ password: 'ệ'.repeat(25) }, [], 'password'],
      [{ email: undefined }, [], 'email'],
      [{ username: 'x'.repeat(151) }, [], 'username'],
    ] as const) {
      expect(await caller.register({ ...NEW, ...changes }, [...uniques])).toBeNull();
      expect(Object.keys(caller.errors())).toEqual([field]);
    }
  });

  test('update excludes oneself from uniques and cannot raise a role; a new password ends old tokens', async () => {
    const { auth } = await authOn(engine);
    const old = await tokenOf(auth, 'student');
    const caller = auth.for(bearer(old));
    expect((await caller.update({ email: 'student@example.test' }, ['email']))?.user.data.username).toBe('student');
    expect((await caller.update({ display_name: 5 }))?.user.data.display_name).toBe('5');
    for (const changes of [{ email: 'admin@example.test' }, { role_id: 1 }, { Role_Id: 1 }, { id: 1 }])
      expect(await caller.update(changes, ['email'])).toBeNull();
    const updated = await caller.update({ password: 'another one' });
    expect([await auth.for(bearer(old)).id(), await auth.for(bearer(updated?.token)).id()]).toEqual([null, 4]);
  });

  test("a token ends with logout, expiry or its account, and is no good under another site's secret", async () => {
    const { site, auth } = await authOn(engine);
    const reasonFor = async (token?: string, judge = auth) => {
      const caller = judge.for(bearer(token));
      return (await caller.user()) ?? caller.errors().token;
    };
    const [out, deleted, good] = [
      await tokenOf(auth, 'admin'),
      await tokenOf(auth, 'student'),
      await tokenOf(auth, 'admin'),
    ];
    await auth.for(bearer(out)).logout();
    await site.run('DELETE FROM users WHERE id = 4');
    const expired = await tokenOf(auth.config('TOKEN_LIFETIME', -1), 'admin');
    expect([await reasonFor(out), await reasonFor(deleted), await reasonFor(expired)]).toEqual(
      [/logged out/, /no longer exists/, /expired/].map((reason) => expect.stringMatching(reason)),
    );
    const other = await createAuth({ wecode: site.settings.wecode, state: folderWith() });
    onTestFinished(() => other.close());
    expect(await reasonFor(good, other)).toMatch('not valid');
    expect(await reasonFor(`${Buffer.from('{"alg":"none"}').toString('base64url')}.${good?.split('.')[1]}.`)).toMatch(
      'not valid',
    );
    expect(statSync(secretPath(site.state, 'signing.key')).mode & 0o777).toBe(0o600);
  });

  test('a table and a hasher of your own', async () => {
    const { site, auth } = await authOn(engine);
    const adminToken = await tokenOf(auth, 'admin');
    await site.run(
      `CREATE TABLE guests (id ${site.db.dialect.words.AUTO_ID}, name varchar(20) NOT NULL, secret text NOT NULL)`,
    );
    auth.config({
      DB_TABLE: 'guests',
      PASSWORD_KEY: 'secret',
      PASSWORD_ENCODE: (text) => `~${text}`,
      PASSWORD_VERIFY: (text, hash) => hash === `~${text}`,
    });
    expect((await auth.for().createUserFor({ name: 'a', secret: 'b' }))?.toJSON()).toEqual({
      id: 1,
      name: 'a',
      roles: [],
      permissions: [],
    });
    expect((await auth.for().login({ name: 'a', secret: 'b' }))?.user.data.name).toBe('a');
    expect(await auth.for().login({ name: 'a', secret: 'c' })).toBeNull();
    expect([await auth.for(bearer(adminToken)).id(), await site.column('SELECT secret FROM guests')]).toEqual([
      null,
      ['~b'],
    ]);
    expect(() => auth.config('DB_TABLE', 'a`b')).toThrow('letters, digits or underscores');
  });

  test('a method may name its table first, and a token is good for that table only', async () => {
    const { site, auth } = await authOn(engine);
    await site.run(`CREATE TABLE guests (id ${site.db.dialect.words.AUTO_ID}, name varchar(20), password text)`);
    const [visitor, guest] = [auth.for(), { name: 'a', password: PASSWORD }];
    await visitor.register('guests', guest, ['name']);
    expect((await visitor.update('guests', { name: 'b' }))?.user.data).toEqual({ id: 1, name: 'b' });
    expect([await visitor.login('guests', guest), visitor.errors()]).toEqual([null, { auth: expect.any(String) }]);
    const { token } = (await auth.for().login('guests', { ...guest, name: 'b' })) ?? {};
    const caller = auth.for(bearer(token));
    expect((await caller.user('guests', ['id']))?.data).toEqual({ name: 'b' });
    expect([(await caller.user('guests'))?.id, await caller.user(), await caller.user('users')]).toEqual([
      1,
      null,
      null,
    ]);

    const admin = auth.for(bearer((await auth.for().login('users', { username: 'admin', password: PASSWORD }))?.token));
    expect([(await admin.user('users'))?.id, await admin.user('guests')]).toEqual([1, null]);
    await caller.logout();
    expect(await auth.for(bearer(token)).user('guests')).toBeNull();
    // A body that is a string chooses no table.
    expect([await visitor.login('guests'), await visitor.register('guests', ['email'])]).toEqual([null, null]);
    expect(Object.keys(visitor.errors())).toContain('username');
  });

  test('permissions come from the Wecode role and from assigned ones', async () => {
    const { site, auth } = await authOn(engine);
    expect(auth.createRoles({ student: ['read'], editor: ['read', 'write'] }).roles()).toEqual({
      student: ['read'],
      editor: ['read', 'write'],
    });
    await (await auth.for().find(4))?.assign('editor');
    const user = await auth.for().find(4);
    expect([user?.roles(), user?.permissions()]).toEqual([
      ['student', 'editor'],
      ['read', 'write'],
    ]);
    expect([
      user?.is(['x', 'editor']),
      user?.isNot(['x', 'editor']),
      user?.can(['x', 'write']),
      user?.cannot('x'),
    ]).toEqual([true, false, true, true]);
    await expect(user?.assign('nope')).rejects.toThrow('no role "nope"');
    await expect(user?.unassign('student')).rejects.toThrow('Wecode role');
    await user?.unassign('editor');
    await site.run("UPDATE users SET trial_time = 1, created_at = '2020-01-01 00:00:00'");
    expect((await auth.for().find(4))?.roles()).toEqual(['guest']);
  });
});

test('concurrent callers keep their own user and errors', async () => {
  const { auth } = await authOn('sqlite');
  const callers = ['admin', 'nobody', 'student'].map((username) => ({ username, caller: auth.for({}) }));
  await Promise.all(callers.map(({ username, caller }) => caller.login({ username, password: PASSWORD })));
  expect(callers.map(({ caller }) => Object.keys(caller.errors()))).toEqual([[], ['auth'], []]);
  expect(await Promise.all(callers.map(({ caller }) => caller.id()))).toEqual([1, null, 4]);
});

test('the four guards: 404 by default, replaceable, and never passed without a login', async () => {
  const { auth } = await authOn('sqlite');
  const router = new Router();
  auth.createRoles({ admin: ['edit all'] }).guard(router);
  const guards = ['is:x|admin', 'isNot:admin', 'can:edit all', 'cannot:edit all|x'];
  for (const [index, middleware] of guards.entries()) router.get(`/${index}`, { middleware }, () => 'in');
  const statuses = (token?: string) =>
    Promise.all(
      guards.map(async (_, index) => (await router.run({ method: 'GET', path: `/${index}`, ...bearer(token) })).status),
    );
  expect(await statuses(await tokenOf(auth, 'admin'))).toEqual([200, 404, 200, 404]);
  expect(await statuses(await tokenOf(auth, 'student'))).toEqual([404, 200, 404, 200]);
  auth.middleware('is', () => reply(403)).middleware('can', (() => {}) as never);
  expect(await statuses()).toEqual([403, 404, 404, 404]);
});

test('sessions: a cookie, and redirects to GUARD_HOME and GUARD_LOGIN', async () => {
  const { auth } = await authOn('sqlite');
  auth.useSession().config({ GUARD_HOME: '/start', GUARD_LOGIN: '/in' });
  const signedIn = await auth.for().login({ username: 'admin', password: PASSWORD });
  expect(signedIn).toMatchObject({
    status: 303,
    headers: { Location: '/start', 'Set-Cookie': expect.stringContaining('HttpOnly') },
  });
  expect(signedIn?.body).not.toHaveProperty('token');
  const visit = () => auth.for({ headers: { cookie: `a=b; ${signedIn?.headers['Set-Cookie']?.split(';')[0]}` } });
  expect(await visit().id()).toBe(1);
  expect([(await visit().logout()).headers.Location, await visit().id()]).toEqual(['/in', null]);
  expect((await auth.for().register(NEW))?.headers).toEqual({ Location: '/in' });
  const second = await auth
    .config('SESSION_ON_REGISTER', true)
    .for()
    .register({ ...NEW, username: 'b', email: 'b@example.test' });
  expect(second?.headers).toMatchObject({ Location: '/start', 'Set-Cookie': expect.any(String) });
});

test('validate names each bad field', async () => {
  const caller = (await authOn('sqlite')).auth.for({
    body: { username: '../a', email: 'a@example.test', password: 'short' },
  });
  expect(
    caller.validate({
      username: 'ValidUsername',
      email: 'email',
      password: 'text|min:8',
      age: 'optional|number',
      name: 'required',
    }),
  ).toBe(false);
  expect(Object.keys(caller.errors())).toEqual(['username', 'password', 'name']);
  expect([caller.validate({ email: 'email' }), caller.errors()]).toEqual([true, {}]);
});

test("guessing is throttled, yet a stranger's flood keeps no operator out", async () => {
  const { auth } = await authOn('sqlite', PHP_HASH);
  const earlier = await tokenOf(auth, 'admin');
  const guess = async (username: string) => {
    const caller = auth.for({});
    await caller.login({ username, password: 'guess' });
    return Object.keys(caller.errors())[0];
  };
  const answers = [];
  for (const username of ['admin', 'ADMIN', 'Admin', 'admin', 'admin', 'aDmin']) answers.push(await guess(username));
  expect(answers).toEqual(['auth', 'auth', 'auth', 'auth', 'auth', 'throttled']);
  expect(await tokenOf(auth, 'admin')).toBeDefined();
  const flood = Array.from({ length: 30 }, () => guess('admin'));
  expect(await auth.for(bearer(earlier)).login({ username: 'admin', password: PASSWORD })).not.toBeNull();
  expect((await Promise.all(flood)).filter((answer) => answer === 'throttled').length).toBeGreaterThan(20);
});
