import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildRouter } from '../../src/control/routes.ts';
import { controlled, PASSWORD, PHP_HASH, WECODE_ROLES } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { Site } from '../helpers/site.ts';

// Any route that is not named here must be closed to all but admins and head instructors, and for reading, viewers.
const PUBLIC = ['GET /health', 'POST /auth/login'];
const ANY_ACCOUNT = [
  'GET /auth/user',
  'PATCH /auth/user',
  'POST /auth/logout',
  'POST /submissions',
  'GET /my/assignments',
  'GET /my/submissions',
  'GET /my/assignments/{assignment}/problems/{problem}',
  'GET /submissions/{submission}/result',
];
const ADMINS_ONLY = /^\w+ \/(users|roles|classes|backups|site|auth\/register)/;

function mayCall(role: string, route: string) {
  if (PUBLIC.includes(route) || role === 'admin') return true;
  if (role === 'nobody' || ADMINS_ONLY.test(route)) return false;
  return ANY_ACCOUNT.includes(route) || role === 'head_instructor' || (role === 'viewer' && route.startsWith('GET'));
}

test('every route, as every role', async () => {
  const { site, call, login } = await controlled('sqlite');
  await site.user('viewer', { password: PHP_HASH });
  await call('PUT /users/viewer/roles/viewer');
  const routes = (await buildRouter({ ...site, jobs: {} } as never))
    .routes()
    .map(({ method, path }) => `${method} ${path}`);
  expect(routes.length).toBeGreaterThan(35);
  for (const role of ['nobody', 'viewer', ...WECODE_ROLES]) {
    const token = role === 'nobody' ? null : await login(role);
    for (const route of [...routes.filter((each) => each !== 'POST /auth/logout'), 'POST /auth/logout']) {
      // The unknown field stops a permitted call from doing anything.
      const { status, body, text } = await call(
        route.replace(/\{\w+\}/g, '999'),
        route.startsWith('GET') ? undefined : { unknown: 1 },
        token,
      );
      const refusal =
        role === 'nobody'
          ? 401
          : (route.startsWith('GET') && !ADMINS_ONLY.test(route)) || route === 'POST /queue/work'
            ? 404
            : 403;
      const got = [401, 403].includes(status) || body.error === 'Not found' ? status : status < 500 ? 'let in' : text;
      expect(`${role} ${route}: ${got}`).toBe(`${role} ${route}: ${mayCall(role, route) ? 'let in' : refusal}`);
    }
  }
});

test.each([
  ['a deleted account', 'DELETE FROM users WHERE id = 2'],
  ['a changed password', "UPDATE users SET password = 'other' WHERE id = 2"],
])('%s closes an open socket', async (_, change) => {
  const { site, login, socket } = await controlled('mariadb');
  const { ask, closed } = await socket(await login('head_instructor'));
  expect((await ask({ id: 1, subscribe: '/queue' })).status).toBe(200);
  await site.run(change);
  expect(await closed).toBe(4401);
});

test('after a demotion a subscription is refused', async () => {
  const { site, login, socket } = await controlled('mariadb');
  const { ask, next } = await socket(await login('head_instructor'));
  await ask({ id: 1, subscribe: '/queue' });
  await site.run('UPDATE users SET role_id = 4');
  expect(await next()).toMatchObject({ id: 1, status: 404 });
});

test('admins register accounts; users change their own, but not their role', async () => {
  const { call, login } = await controlled('mariadb');
  const account = { username: 'ta', email: 'ta@example.test', password: PASSWORD, role: 'viewer' };
  expect((await call('POST /auth/register', account)).body.user.roles).toEqual(['student', 'viewer']);
  expect((await call('POST /auth/register', account)).body.errors).toHaveProperty('username');
  expect((await call('POST /auth/register', { ...account, username: '../x' })).status).toBe(400);
  const token = await login('ta');
  const change = async (body: object) =>
    (await call('PATCH /auth/user', { current_password: PASSWORD, ...body }, token)).status;
  expect([
    await change({ role_id: 1 }),
    await change({ password: 'new password', current_password: 'x' }),
    await change({ password: 'new password' }),
  ]).toEqual([400, 403, 200]);
  expect((await call('GET /queue', undefined, token)).status).toBe(401);
  for (const route of ['GET /users', 'GET /users/ta', 'GET /audit'])
    expect((await call(route)).text).not.toMatch(/\$2y\$|new password|mật/);
});

test('a config file adds routes, middleware and hooks, and an unknown name stops the start', async () => {
  const folder = folderWith({
    'node_modules/wecode-queue/index.js': "throw new Error('a second copy')",
    'good.mjs': `import { reply } from 'wecode-queue';
      export default { routes({ router, auth }) {
        let count = 0;
        router.hook('router.before', () => { count++; }).before('POST', '/queue/empty', () => reply(423, { error: 'exam' }));
        router.get('/mine', { middleware: 'is:student' }, async (request) => ({ id: await auth.for(request).id(), count }));
      } };`,
    'bad.mjs': "export default { routes: ({ router }) => { router.use('nope'); } };",
  });
  const { call, login } = await controlled('sqlite', { flags: ['--config', join(folder, 'good.mjs')] });
  expect((await call('GET /mine', undefined, await login('student'))).body).toEqual({ id: 4, count: 2 });
  expect((await call('POST /queue/empty')).status).toBe(423);
  const refused = new Daemon(await Site.create('sqlite'), { flags: ['--config', join(folder, 'bad.mjs')] });
  await refused.logs(/routes: There is no middleware named "nope"/);
  expect(await refused.exited).toBe(1);
});
