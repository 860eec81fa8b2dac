import { expect, test } from 'vitest';
import { GUARDS, type GuardName } from '../../src/auth/guard-names.ts';
import { createGuard } from '../../src/auth/guards.ts';
import { User } from '../../src/auth/user.ts';
import { reply } from '../../src/router/reply.ts';

const roles = new Map([
  ['editor', ['write']],
  ['reader', ['read']],
]);

function guardFor(name: GuardName, role: string | null, { settings = {}, onFailure = undefined as unknown } = {}) {
  const user = role === null ? null : new User(1, {}, { own: role, granted: [], store: { known: roles } as never });
  return createGuard(name, {
    settings: { GUARD_HOME: '/home', GUARD_LOGIN: '/login', ...settings } as never,
    roles,
    userOf: async () => user,
    failureHandlers: new Map(onFailure ? [[name, onFailure as never]] : []),
  });
}

test.each([
  ['is', 'admin | editor', ['in', 404, 404]],
  ['isNot', 'editor', [404, 'in', 404]],
  ['can', 'write', ['in', 404, 404]],
  ['cannot', 'write', [404, 'in', 404]],
  ['auth.required', '', ['in', 'in', 401]],
  ['auth.guest', '', [303, 303, 'in']],
] as const)('%s:%s gives an editor, a reader and a stranger %j', async (name, argument, expected) => {
  const answers = await Promise.all(
    ['editor', 'reader', null].map((role) => guardFor(name, role)({} as never, argument)),
  );
  expect(answers.map((answer) => answer?.status ?? 'in')).toEqual(expected);
  expect(GUARDS).toContain(name);
});

test('a refusal is the usual one, unless a handler gives a reply', async () => {
  const refusal = (name: GuardName, options = {}) =>
    guardFor(name, name === 'auth.guest' ? 'reader' : null, options)({} as never, '');
  expect(await refusal('is', { onFailure: () => reply(403) })).toMatchObject({ status: 403 });
  expect(await refusal('is', { onFailure: () => {} })).toMatchObject({ body: { error: 'Not found' } });
  expect(await refusal('auth.required')).toMatchObject({ body: { error: 'Not logged in' } });
  expect(await refusal('auth.required', { settings: { USE_SESSION: true } })).toMatchObject({
    headers: { Location: '/login' },
  });
  expect(await refusal('auth.guest')).toMatchObject({ headers: { Location: '/home' } });
});

test.each([
  ['isNot', '', 'names nothing; put a colon and a role'],
  ['cannot', '', 'a colon and a permission'],
  ['isNot', 'reader|editr', 'role "editr", which does not exist; write "editor"'],
  ['isNot', 'editor, some other role', 'names are joined by |'],
  ['cannot', 'writ', 'write "write"'],
  ['auth.guest', 'admin', "write 'is:admin'"],
  ...['admin', 'head_instructor', 'instructor', 'student', 'guest', 'viewer'].map((role) => [
    'isNot',
    `${role}s`,
    `write "${role}"`,
  ]),
])('%s:%s would let everybody through, and is refused', (name, argument, cure) => {
  expect(() => guardFor(name as GuardName, null).checkArgument?.(argument)).toThrow(cure);
});

test.each([
  ['is', 'editr'],
  ['isNot', 'editor|student'],
  ['isNot', 'suspended for now'],
  ['cannot', 'write'],
  ['auth.required', ''],
] as const)('%s:%s is accepted', (name, argument) => {
  expect(() => guardFor(name, null).checkArgument?.(argument)).not.toThrow();
});
