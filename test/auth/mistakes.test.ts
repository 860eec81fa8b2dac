import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createAuth, defineConfig, Router, reply } from '../../src/index.ts';
import { configureDispatch } from '../../src/jobs/dispatching/dispatcher.ts';
import { folderWith } from '../helpers/files.ts';

const ANN = { username: 'ann', email: 'ann@example.test', password: 'a password' };

/** As a config file sees it: with no types. */
async function untyped() {
  const auth: ReturnType<typeof JSON.parse> = await createAuth({ state: join(folderWith(), 'state') });
  onTestFinished(() => auth.close());
  auth.createRoles({ editor: ['write'], banned: [] });
  const { user, token } = await auth.for().register(ANN);
  await user.assign('banned');
  return { auth, user, request: { headers: { authorization: `Bearer ${token}` } } };
}
type Mistake = (parts: Awaited<ReturnType<typeof untyped>>) => unknown;

test.each([
  ['isNot:baned', 'write "banned"'],
  ['isNot:editor,banned', 'joined by |'],
  ['isNot', 'names nothing'],
  ['cannot:writ', 'write "write"'],
  ['auth.required:admin', "write 'is:admin'"],
])('the guard %s would let everybody in, so it is refused at the start and at a request', async (middleware, cure) => {
  const { auth, request } = await untyped();
  const router = new Router({ onError: () => reply(500) }).get('/', { middleware }, () => 'secret');
  auth.guard(router);
  expect(() => router.check()).toThrow(cure);
  expect((await router.run({ method: 'GET', path: '/', ...request })).status).toBe(500);
});

test("isNot takes Wecode's roles without createRoles", async () => {
  const { auth, request } = await untyped();
  const router = new Router()
    .get('/a', { middleware: 'isNot:guest|admin' }, () => 1)
    .get('/b', { middleware: 'isNot:student' }, () => 1);
  auth.guard(router);
  router.check();
  const status = async (path: string) => (await router.run({ method: 'GET', path, ...request })).status;
  expect([await status('/a'), await status('/b')]).toEqual([200, 404]);
});

test('isNot and cannot see every name, however the names are listed', async () => {
  const { user } = await untyped();
  await user.assign('editor');
  expect([user.isNot('x', 'banned'), user.isNot('x|banned'), user.cannot('x', ['write'])]).toEqual([
    false,
    false,
    false,
  ]);
});

test.each<[Mistake, string]>([
  [() => createAuth({ wecod: '/srv' } as never), 'write "wecode"'],
  [() => createAuth('/srv' as never), 'not as a string'],
  [() => createAuth({ DB_TABLE: 'staff' } as never), 'no option "DB_TABLE"'],
  [() => configureDispatch({ State: '/srv' } as never), 'write "state"'],
  [() => (defineConfig as (...all: object[]) => unknown)({}, { routes() {} }), 'one object'],
  [({ auth }) => auth.config('USE_SESION'), 'write "USE_SESSION"'],
  [({ auth }) => auth.config({ constructor: () => {} }), 'no option "constructor"'],
  [({ auth }) => auth.config('HIDDEN', { email: true }), 'list'],
  [({ auth }) => auth.config('TOKEN_LIFETIME', Number('1h')), 'seconds'],
  [({ auth }) => auth.createRoles({ reader: 'read' }), "['read']"],
  [({ auth }) => auth.createRoles('reader', ['read']), "{ editor: ['write'] }"],
  [({ auth }) => auth.middleware('required', () => reply(403)), 'auth.required'],
  [({ auth }) => auth.middleware('is'), "{ middleware: 'is:admin' }"],
  [({ auth }) => auth.guard('admin'), "{ middleware: 'is:admin' }"],
  [({ auth }) => auth.for().register({ ...ANN, username: 'b', email: 'b@example.test' }, ['emial']), '"emial"'],
  [({ auth }) => auth.for().validate({ password: 'min' }, ANN), 'min:8'],
  [({ auth }) => auth.for().validate({ password: 'min:8,max:9' }, ANN), 'min:8'],
  [
    ({ auth }) =>
      auth
        .config('PASSWORD_VERIFY', () => ({ ok: false }))
        .for()
        .login(ANN),
    'true or false',
  ],
  [({ user }) => user.isNot(undefined), 'in quotes'],
])('a mistaken option is refused, with the right spelling: %s', async (mistake, cure) => {
  const parts = await untyped();
  await expect((async () => mistake(parts))()).rejects.toThrow(cure);
});

test('one hidden field may be given without its list', async () => {
  const { auth, request } = await untyped();
  expect((await auth.for(request).user()).data).toHaveProperty('email');
  expect((await auth.for(request).user('email')).data).not.toHaveProperty('email');
});
