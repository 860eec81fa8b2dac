import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createAuth, HttpError, type Request, Router, reply } from '../../src/index.ts';
import { folderWith, ROOT } from '../helpers/files.ts';

async function authWithAdmin() {
  const auth = await createAuth({ state: join(folderWith(), 'state') });
  onTestFinished(() => auth.close());
  auth.config({ PASSWORD_ENCODE: String, PASSWORD_VERIFY: (given, stored) => given === stored });
  const login = { username: 'boss', password: 'a password' };
  await auth.for().createUserFor({ ...login, email: 'boss@example.test', role_id: 1 });
  const headers = { authorization: `Bearer ${(await auth.for().login(login))?.token}` };
  const errors: string[] = [];
  async function statusWith(declare: (router: Router) => unknown) {
    const onError = (error: unknown) => {
      errors.push(String(error));
      return reply(500);
    };
    const router = new Router({ onError }).get('/', () => 'secret');
    auth.guard(router);
    declare(router);
    return (await router.run({ method: 'GET', path: '/', headers })).status;
  }
  return { auth, errors, statusWith, admin: () => auth.for({ headers }).user() };
}

const ROLES = { admin: ['amdin', 'Admin', 'admins'], student: ['studnet'], head_instructor: ['head instructor'] };
const PERMISSIONS = { 'manage queue': ['manage qeueu', 'manage_queue', 'Manage Queue'] };
const GUARDS = { is: ROLES, isNot: ROLES, can: PERMISSIONS, cannot: PERMISSIONS };

test.each(Object.keys(GUARDS) as (keyof typeof GUARDS)[])(
  'a misspelt name after %s lets nobody in, as a guard or as a method in a hook, and the right name is given',
  async (guard) => {
    const { auth, errors, statusWith } = await authWithAdmin();
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation((warning) => void errors.push(String(warning)));
    onTestFinished(() => warn.mockRestore());
    for (const [name, slips] of Object.entries(GUARDS[guard]))
      for (const slip of slips) {
        const check = async (request: Request) => {
          if (!(await auth.for(request).user())?.[guard](slip)) throw new HttpError(403, 'No');
        };
        const places = [
          (router: Router) => router.use(`${guard}:${slip}`),
          (router: Router) => router.use(check),
          ...(['router.before', 'router.before.route', 'router.before.dispatch'] as const).map(
            (stage) => (router: Router) => router.hook(stage, check),
          ),
        ];
        for (const place of places) expect(await statusWith(place), `${slip} in ${place}`).toBeGreaterThan(400);
        expect(errors.splice(0)).toContainEqual(expect.stringContaining(`write "${name}"`));
      }
  },
);

test('a name that is like no other may be meant, and so may a role that the user has', async () => {
  const { auth, admin } = await authWithAdmin();
  auth.createRoles({ editor: ['write'] });
  const user = await admin();
  expect([user?.isNot('suspended'), user?.cannot('write comments'), user?.isNot('guest')]).toEqual([true, true, true]);
  expect(() => user?.isNot('editor, admin')).toThrow('joined by |');
});

test("createAuth() knows the manual's roles", async () => {
  const { auth, statusWith } = await authWithAdmin();
  const table = /^\| Role \| For .*?\n\n/ms.exec(readFileSync(join(ROOT, 'docs/security.md'), 'utf8'))?.[0] ?? '';
  const [heads = [], , ...rows] = table
    .trim()
    .split('\n')
    .map((line) => line.split('|').map((cell) => cell.trim().replaceAll('`', '')));
  const manual = rows.map((row) => [row[1], heads.filter((_, column) => row[column] === 'yes')]);
  expect(auth.roles()).toEqual(Object.fromEntries(manual));
  auth.createRoles({ editor: ['write'] });
  expect(await statusWith((router) => router.use('can:manage queue'))).toBe(200);
});

test('a role or a permission that a program defines is exactly as the program says', async () => {
  const { auth, admin } = await authWithAdmin();
  auth.createRoles({ owner: ['manage users'], viewer: ['read'] });
  expect((await admin())?.permissions()).toEqual(['view queue', 'manage queue', 'manage site']);
  auth.createRoles({ admin: ['write'] }).createRoles({ admin: ['manage users'], reader: ['read'] });
  expect(auth.roles()).toMatchObject({ admin: ['write', 'manage users'], viewer: ['read'], owner: ['manage users'] });
});
