import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { addStaff, controlled, PASSWORD, PHP_HASH } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { withJobs } from '../helpers/jobs.ts';
import { Site } from '../helpers/site.ts';
import { freePort } from '../helpers/wait.ts';

test('a class that logs in at once is let in, and so are twelve scripts on one account', async () => {
  const site = await Site.create('sqlite');
  await addStaff(site, PHP_HASH);
  const { call } = await controlled(site);
  const names = Array.from({ length: 80 }, (_, n) => `pupil${n}`);
  for (const name of names) await site.user(name, { password: PHP_HASH });
  const logins = [...names, ...Array(12).fill('admin')].map((username) =>
    call('POST /auth/login', { username, password: PASSWORD }, null),
  );
  const answers = (await Promise.all(logins)).map(({ body }) => body.error ?? body.user.username);
  expect(answers).toEqual([...names, ...Array(12).fill('admin')]);
});

test("a student's change of password goes to the audit log, also just after the login", async () => {
  const { call, login } = await controlled('sqlite');
  const change = { current_password: PASSWORD, password: 'new password' };
  expect((await call('PATCH /auth/user', change, await login('student'))).status).toBe(200);
  expect((await call('GET /audit')).body.items.map(({ action }: { action: string }) => action)).toContain(
    'PATCH /auth/user',
  );
});

test('a logout elsewhere closes an open socket', async () => {
  const { login, socket, call } = await controlled('sqlite');
  const token = await login('admin');
  const { ask, closed } = await socket(token);
  await ask({ id: 1, subscribe: '/queue' });
  await call('POST /auth/logout', undefined, token);
  expect(await closed).toBe(4401);
});

test('a role that is taken away holds for the next request', async () => {
  const { login, call } = await controlled('sqlite');
  await call('PUT /users/student/roles/viewer');
  const token = await login('student');
  const before = (await call('GET /queue', undefined, token)).status;
  await call('DELETE /users/student/roles/viewer');
  expect([before, (await call('GET /queue', undefined, token)).status]).toEqual([200, 404]);
});

test('no password, hash or token is in the log, even at debug level', async () => {
  const url = `redis://:redis-secret@127.0.0.1:${await freePort()}`;
  const config = { logLevel: 'debug', queue: { connections: { away: { driver: 'redis', url } } } };
  const { call, login, daemon, key, dispatch } = await withJobs(
    'mariadb',
    { Quick: 'handle() {}' },
    { config, asProcess: true },
  );
  const token = await login('admin');
  await call('POST /auth/login', { username: PASSWORD, password: 'wrong-secret' }, null);
  await call('POST /auth/login?password=query-secret', {}, token);
  await call('PATCH /users/student?password=query-secret', {}, token);
  await call('POST /auth/register', { username: 'admin', email: 'a@example.test', password: 'new-secret' }, token);
  await dispatch('Quick');
  await daemon.logs(/DEBUG/);
  await daemon.logs(/connection away fails/);
  const seen = daemon.log + (await call('GET /audit')).text + (await call('GET /status')).text;
  for (const logged of ['POST /auth/register', 'PATCH /users/student']) expect(seen).toContain(logged);
  for (const secret of ['-secret', PASSWORD, '$2y$', token, key]) expect(seen).not.toContain(secret);
});

test('a new signing key logs everybody out', async () => {
  const { site, daemon, login } = await controlled('sqlite');
  const headers = { Authorization: `Bearer ${await login('admin')}` };
  await daemon.stop();
  rmSync(secretPath(site.state, 'signing.key'));
  const { port } = await InProcessDaemon.start(site);
  expect((await fetch(`http://127.0.0.1:${port}/queue`, { headers })).status).toBe(401);
});

test("the daemon's login returns a token even if the config file turns sessions on", async () => {
  const config = join(
    folderWith({ 'c.mjs': 'export default { routes: ({ auth }) => void auth.useSession() }' }),
    'c.mjs',
  );
  const { login, call } = await controlled('sqlite', { flags: ['--config', config] });
  expect((await call('GET /queue', undefined, await login('admin'))).status).toBe(200);
});
