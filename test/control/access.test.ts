import { join } from 'node:path';
import { expect, test } from 'vitest';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { course } from '../helpers/course.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';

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
  for (const route of ['GET /users', 'GET /users/ta', 'GET /audit']) {
    const { text } = await call(route);
    expect(text, route).toMatch(/["/]ta"/);
    expect(text, route).not.toMatch(/\$2[aby]\$|new password|mật/);
  }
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

test("a config file's route wins over a newer one of ours, and the guards that it could name still work", async () => {
  const folder = folderWith({
    'c.mjs': `export default { routes({ router }) {
      router.get('/openapi.json', () => ({ mine: true })).get('/{page}', ({ params }) => params);
      router.post('/course/mail', { middleware: ['operator', 'operator.may:manage queue'] }, ({ data }) => data.operator);
      router.get('/course/mail', { middleware: ['operator', 'operator.sees:view queue'] }, () => ({}));
    } };`,
  });
  const { call, login } = await controlled('sqlite', { flags: ['--config', join(folder, 'c.mjs')] });
  expect([(await call('GET /openapi.json')).body, (await call('GET /site')).body]).toEqual([
    { mine: true },
    { page: 'site' },
  ]);
  expect((await call('GET /queue')).body.total).toBe(0);
  const student = await login('student');
  const statuses = [];
  for (const token of [null, student, undefined])
    for (const method of ['GET', 'POST'])
      statuses.push((await call(`${method} /course/mail`, undefined, token)).status);
  expect(statuses).toEqual([401, 401, 404, 403, 200, 200]);
  expect((await call('GET /audit')).body.items[0].sentence).toBe('local:unnamed called POST /course/mail');
});

test.each(ENGINES)('on %s, disabling an account ends its tokens for good', async (engine) => {
  const { site, call, login } = await course(engine);
  const statusWith = async (token: string) => (await call('GET /auth/user', undefined, token)).status;
  const [before, bystander] = [await login('student'), await login('instructor')];
  await call('POST /users/student/disable');
  expect(await statusWith(before)).toBe(401);
  await call('POST /users/student/enable');
  const after = await login('student');
  await call('POST /users/student/enable');
  expect([await statusWith(before), await statusWith(after), await statusWith(bystander)]).toEqual([401, 200, 200]);

  // As 0.2.0 disabled one.
  const [hash] = await site.column("SELECT password FROM users WHERE username = 'instructor'");
  await site.run("UPDATE users SET password = $hash WHERE username = 'instructor'", { hash: `!${hash}` });
  await call('POST /users/instructor/enable');
  expect(await statusWith(bystander)).toBe(401);
});

test('what took any input in 0.2.0 still does, and no other operation ignores a field', async () => {
  const { call, login } = await controlled('sqlite');
  for (const route of [
    'GET /health?probe=1',
    'GET /status?_=1',
    'PUT /users/student/roles/viewer',
    'DELETE /users/student/roles/viewer',
  ])
    expect((await call(route, route.startsWith('GET') ? undefined : { old: 1 })).status, route).toBe(200);
  expect((await call('POST /auth/logout', { old: 1 }, await login('student'))).status).toBe(200);
  expect((await call('POST /queue/pause', { problem: 1 })).body.error).toBe('Unknown field "problem"');
  expect((await call('POST /problems/1/pause', { problem: 2 })).body.error).toBe('Unknown field "problem"');
  expect(await call('POST /problems/one/pause')).toMatchObject({
    status: 404,
    body: { error: 'There is no problem "one"' },
  });
});
