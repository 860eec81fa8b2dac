import { expect, test } from 'vitest';
import type { Auth } from '../../src/auth/auth.ts';
import { User } from '../../src/auth/user.ts';
import {
  callingReader,
  guardOperators,
  LOGGED_IN,
  MANAGE,
  MANAGE_SITE,
  MANAGE_UNSEEN,
  MANAGE_USERS,
  operatorOf,
  ROLES,
  VIEW,
  withoutWebApp,
} from '../../src/control/access.ts';
import { mayRead, type Reader, readerOf, requireOwnProblem } from '../../src/control/class-scope.ts';
import { sql } from '../../src/db/sql.ts';
import type { Request } from '../../src/router/request.ts';
import { Router } from '../../src/router/router.ts';
import { Site } from '../helpers/site.ts';

// The guards alone, with a token that is simply a role's name. access.test.ts tries them on every route of a daemon.

const KEY = 'the-operator-key';
const GUARDS = [LOGGED_IN, VIEW, MANAGE, MANAGE_UNSEEN, MANAGE_SITE, MANAGE_USERS];

function ask(guard: number, token: string, headers = {}) {
  const keeper = { known: new Map(Object.entries(ROLES)) } as never;
  const user = token in ROLES ? new User(7, { id: 7 }, { own: token, granted: [], keeper }) : null;
  const auth = { roles: () => ROLES, for: () => ({ user: async () => user, errors: () => ({ token: 'Expired' }) }) };
  const router = new Router();
  guardOperators(router, auth as unknown as Auth, KEY);
  router.get('/', GUARDS[guard] ?? {}, (request) => ({ me: operatorOf(request), reader: callingReader(request) }));
  return router.run({ method: 'GET', path: '/', headers: { authorization: `Bearer ${token}`, ...headers } });
}

test.each([
  [KEY, [200, 200, 200, 200, 200, 200]],
  ['admin', [200, 200, 200, 200, 200, 200]],
  ['head_instructor', [200, 200, 200, 200, 200, 403]],
  ['viewer', [200, 200, 403, 404, 403, 403]],
  ['instructor', [200, 404, 403, 404, 403, 403]],
  ['student', [200, 404, 403, 404, 403, 403]],
  ['nobody', [401, 401, 401, 401, 401, 401]],
])('%s gets %j', async (token, statuses) => {
  expect(await Promise.all(GUARDS.map(async (_, guard) => (await ask(guard, token)).status))).toEqual(statuses);
});

test('a refusal says why, unless it hides the route', async () => {
  const bodies = [await ask(0, 'nobody'), await ask(1, 'student'), await ask(5, 'viewer')].map(({ body }) => body);
  expect(bodies).toEqual([
    { error: expect.stringMatching(/^Expired; log in/) },
    { error: 'Not found' },
    { error: 'Your role may not manage users' },
  ]);
  for (const role of ['student', 'instructor'])
    expect((await ask(0, role)).body).toMatchObject({ me: { permissions: [] } });
});

test.each([
  ['ta-1.b', 'local:ta-1.b'],
  ['a b', 'local:unnamed'],
  ['a'.repeat(33), 'local:unnamed'],
  [undefined, 'local:unnamed'],
])('with the key, the name %s is recorded as %s', async (name, username) => {
  expect((await ask(0, KEY, name ? { 'x-operator': name } : {})).body).toMatchObject({
    me: { username, roles: ['admin'] },
    reader: { scope: 'all' },
  });
});

test('a site with a web app is changed there', () => {
  const guard = (wecode?: string) => () =>
    withoutWebApp({ wecode, appUrl: 'http://site' } as never, 'Users')({} as Request, '');
  expect(guard('/var/www')).toThrow('on the Users page of http://site');
  expect(guard()).not.toThrow();
});

test.each([
  [['admin'], 'all'],
  [['head_instructor', 'viewer'], 'all'],
  [['head_instructor', 'student'], 'classes'],
  [['instructor'], 'classes'],
  [['student', 'unknown'], 'none'],
])('%j reads %s', (roles, scope) => {
  const me = { id: 7, username: 'me', roles, permissions: [] };
  expect(readerOf(me, { ...ROLES, instructor: ROLES.viewer ?? [] })).toEqual({ id: 7, scope });
});

test("staff read their own assignments, their classes' and practice; students only their own work", async () => {
  const { db } = await Site.create('sqlite');
  await db.run(sql`UPDATE assignments SET user_id = 1`);
  await db.run(sql`INSERT INTO lop_user (lop_id, user_id) VALUES (1, 1), (2, 9)`);
  await db.run(sql`INSERT INTO assignment_lop (lop_id, assignment_id) VALUES (1, 2), (2, 3)`);
  const readable = (reader: Reader, userId = 9) =>
    Promise.all([0, 1, 2, 3].map((assignmentId) => mayRead(db, reader, { userId, assignmentId })));
  expect(await readable({ id: 1, scope: 'classes' })).toEqual([true, true, true, false]);
  expect(await readable({ id: undefined, scope: 'classes' })).toEqual([true, false, false, false]);
  expect(await readable({ id: 1, scope: 'none' })).toEqual([false, false, false, false]);
  expect([await readable({ id: 1, scope: 'none' }, 1), await readable({ id: 1, scope: 'all' })].flat()).not.toContain(
    false,
  );
});

test("staff read the tests of their own problems, their assignments' and practice ones", async () => {
  const site = await Site.create('sqlite');
  const [own, practice, unused] = [await site.addProblem(), await site.addProblem(), await site.addProblem()];
  await site.run(`UPDATE problems SET user_id = IIF(id = ${own}, 1, 9), allow_practice = (id = ${practice})`);
  await site.run('UPDATE assignments SET user_id = 2');
  const statuses = (reader: Reader) =>
    Promise.all(
      [1, own, practice, unused, 99].map((id) =>
        requireOwnProblem(site.db, id, reader).then(
          () => 200,
          ({ status }) => status,
        ),
      ),
    );
  expect(await statuses({ id: 1, scope: 'classes' })).toEqual([403, 200, 200, 403, 404]);
  expect(await statuses({ id: 2, scope: 'classes' })).toEqual([200, 403, 200, 403, 404]);
  expect(await statuses({ id: undefined, scope: 'classes' })).toEqual([403, 403, 200, 403, 404]);
  expect(await statuses({ id: 1, scope: 'none' })).toEqual([403, 403, 403, 403, 404]);
  expect(await statuses({ id: 3, scope: 'all' })).toEqual([200, 200, 200, 200, 404]);
});
