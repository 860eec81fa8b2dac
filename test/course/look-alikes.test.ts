import { expect, test } from 'vitest';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { course } from '../helpers/course.ts';
import { ENGINES } from '../helpers/site.ts';

const CLASSMATE = { display_name: 'Hoàng Linh', email: 'hoang.linh@example.test' };
const NAMES = [
  'Hoàng Linh',
  'HOANG LINH',
  'Hoàng Linh'.normalize('NFD'),
  ' Hoàng\u00a0 Linh.',
  'HoàngLinh',
  'Linh, Hoàng',
  'Ho\u200bàng Linh\u3164',
  'Ｈｏàｎｇ Ｌｉｎｈ',
  '𝐇𝐨𝐚𝐧𝐠 𝐋𝐢𝐧𝐡',
  'Ноàng Lіnh',
  'Hօàng Linh',
  'H0àng L1nh',
  'ʜᴏᴀɴɢ ʟɪɴʜ',
  '\u202ehniL gnàoH',
  '21002',
  CLASSMATE.email,
];
const ADDRESSES = [
  CLASSMATE.email,
  'Hoang.Linh@EXAMPLE.test',
  'hoanglinh+x@example.test',
  '21002@school.example.test',
  '21003@no-mail.invalid',
];

async function asStudent({ site, call, login }: Awaited<ReturnType<typeof course>>) {
  await site.user('21002', CLASSMATE);
  const token = await login('student');
  return async (body: object) =>
    (await call('PATCH /auth/user', { current_password: PASSWORD, ...body }, token)).status;
}

test.each(ENGINES)("a student cannot take a classmate's name or address in any spelling, on %s", async (engine) => {
  const world = await course(engine);
  const change = await asStudent(world);
  for (const name of NAMES) expect.soft(await change({ display_name: name }), name).toBe(400);
  for (const email of ADDRESSES) expect.soft(await change({ email }), email).toBe(400);
  for (const name of ['Hoàng Long', 'Иван Петров', '王小明'])
    expect(await change({ display_name: name }), name).toBe(200);
  expect(await change({ email: 'own@example.test' })).toBe(200);
  // Staff may give two students one name, which a form then sends back.
  await world.call('PATCH /users/student', { display_name: CLASSMATE.display_name });
  expect(await change({ display_name: CLASSMATE.display_name, password: 'a new password' })).toBe(200);
});

test('beside the web app, any name may be chosen, but no address that is taken', async () => {
  const change = await asStudent(await controlled('mariadb'));
  expect(await change({ display_name: CLASSMATE.display_name })).toBe(200);
  expect(await change({ email: CLASSMATE.email.toUpperCase() })).toBe(400);
});
