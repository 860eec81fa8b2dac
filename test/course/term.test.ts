import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { course } from '../helpers/course.ts';
import { folderWith } from '../helpers/files.ts';
import { ONE_TEST } from '../helpers/judge.ts';
import { ENGINES } from '../helpers/site.ts';

const HOUR = 3600_000;
const work = (assignment: number, score = 10_000) => ({
  assignment,
  problem: 1,
  language: 'c',
  source: btoa(`${score}|\n`),
});

test.each(ENGINES)('the last admin stays, and a disabled user is out, on %s', async (engine) => {
  const { call, login } = await course(engine);
  for (const [route, body] of [
    ['PUT /users/admin/role', { role: 'student' }],
    ['POST /users/admin/disable', {}],
  ] as const)
    expect((await call(route, body)).body.error).toMatch(/last admin/);
  expect((await call('PUT /users/instructor/role', { role: 'admin' })).status).toBe(200);
  expect((await call('PUT /users/admin/role', { role: 'student' })).status).toBe(200);
  expect((await call('GET /users', undefined, await login('admin'))).status).toBe(403);
  const token = await login('student');
  await call('POST /users/student/disable');
  expect([(await call('GET /my/assignments', undefined, token)).status, await login('student')]).toEqual([
    401,
    undefined,
  ]);
  await call('POST /users/student/enable');
  expect(await login('student')).toBeTypeOf('string');
  const { password } = (await call('POST /users/student/reset-password')).body;
  expect(await login('student')).toBeUndefined();
  expect((await call('POST /auth/login', { username: 'student', password }, null)).status).toBe(200);
});

test.each(ENGINES)('late work loses points, until an extension gives them back, on %s', async (engine) => {
  const { site, call, login } = await course(engine, { limit: 1 });
  await site.user('idle');
  await site.user('outsider');
  await call('POST /classes', { name: 'A' });
  await call('POST /classes/enrol', { name: 'A', users: ['student', 'idle'] });
  const times = { startsAt: Date.now() - 99 * HOUR, endsAt: Date.now() - 30 * HOUR };
  await call('POST /assignments', { name: 'Late', ...times, problems: [{ id: 1, score: 50 }], classes: ['A'] });
  const token = await login('student');
  expect((await call('POST /submissions', work(2), token)).status).toBe(403);
  await call('PATCH /assignments/2', { late: '3 days', penalty: '10% a day' });
  expect((await call('POST /submissions', work(2), token)).body.coefficient).toBe(80);
  await site.drained();
  const totals = async () =>
    (await call('GET /assignments/2/grades')).body.items.map((row) => `${row.username} ${row.total}`);
  expect(await totals()).toEqual(['idle 0', 'student 40']);
  await call('PUT /assignments/2/extensions/student', { endsAt: Date.now() + HOUR });
  expect(await totals()).toEqual(['idle 0', 'student 50']);
  await call('DELETE /assignments/2/extensions/student');
  await call('PATCH /assignments/2', { problems: [{ id: 1, score: 10 }] });
  expect(await totals()).toEqual(['idle 0', 'student 8']);
  await call('PATCH /assignments/2', { isOpen: false });
  expect((await call('POST /submissions', work(2), token)).status).toBe(403);
});

test("a student sees nothing of another's, no secret test, and no assignment that is not theirs yet", async () => {
  const { site, call, login } = await course('sqlite', { limit: 1, env: { WECODE_SUBMISSIONS_AN_HOUR: '2' } });
  const other = await site.submit();
  await call('POST /classes', { name: 'B' });
  await call('POST /assignments', { name: 'Theirs', problems: [{ id: 1 }], classes: ['B'] });
  await call('POST /assignments', { name: 'Coming', problems: [{ id: 1 }], startsAt: Date.now() + HOUR });
  const token = await login('student');
  const mine = (route: string, body?: object) => call(route, body, token);
  expect((await mine('GET /my/assignments')).body.items.map(({ name }) => name)).toEqual(['Week 1']);
  expect((await mine('GET /my/assignments/1/problems/1')).body).toMatchObject({ statements: [], samples: [] });
  for (const id of [2, 3]) {
    expect((await mine(`GET /my/assignments/${id}/problems/1`)).status).toBe(404);
    expect((await mine('POST /submissions', work(id))).status).toBe(403);
  }
  expect((await mine(`GET /submissions/${other}/result`)).status).toBe(404);
  for (const status of [201, 201, 429]) {
    expect((await mine('POST /submissions', work(1))).status).toBe(status);
    await site.drained();
  }
  expect((await mine('GET /my/submissions')).body.items.map(({ submission }) => submission)).toEqual([3, 2]);
  expect((await mine('GET /submissions/2/tests/1')).status).toBe(404);
});

test.each(ENGINES)('a problem is updated whole, and removed only if unused, on %s', async (engine) => {
  const { site, wecode } = await course(engine);
  const two = { ...ONE_TEST, 'in/input2.txt': '2', 'out/output2.txt': '2' };
  await wecode(['problem', 'add', folderWith(two)]);
  expect((await wecode(['problem', 'update', '2', folderWith(ONE_TEST), '--time', '700'])).stderr).toBe('');
  expect(readdirSync(join(site.data, 'problems/2/in'))).toEqual(['input1.txt']);
  expect(await site.column('SELECT DISTINCT time_limit FROM language_problem WHERE problem_id = 2')).toEqual([700]);
  expect((await wecode('problem remove 1 --yes')).stderr).toMatch(/assignment/i);
  expect((await wecode('problem remove 1')).stderr).toMatch(/Assignment 1 has problem 1/);
  expect((await wecode('problem remove 9')).stderr).toMatch(/no problem 9/);
  expect((await wecode('problem remove 2')).stderr).toMatch(/Remove problem 2.*--yes/);
  expect((await wecode('problem remove 2 --yes')).code).toBe(0);
  expect(await site.column('SELECT id FROM problems')).toEqual([1]);
});

test('beside a web app, what would fight with it is refused', async () => {
  const { call, wecode, site } = await controlled('mariadb');
  for (const route of [
    ...['POST /users/import', 'PUT /users/student/role', 'POST /users/student/disable', 'POST /classes', 'PATCH /site'],
    ...['PATCH /problems/1', 'DELETE /problems/1', 'PATCH /assignments/1', 'PUT /assignments/1/extensions/student'],
    'POST /backups',
  ])
    expect(await call(route, {}), route).toMatchObject({
      status: 409,
      body: { error: expect.stringMatching(/Wecode/) },
    });
  const backup = await wecode(['backup', 'create', join(site.root, 'b.tar.gz')], { env: { WECODE_DIR: site.root } });
  expect(backup.stderr).toContain('mariadb-dump');
});

test('a slip that costs grades or samples is pointed out', async () => {
  const { site, call, wecode } = await course('sqlite');
  const said = async (route: string, body: object) => (await call(route, body)).body.message;
  const folder = folderWith(ONE_TEST);
  expect((await wecode(['problem', 'add', folder, '--time', '2', '--samples', '1'])).stderr).toContain('2 ms');
  expect((await wecode(['problem', 'update', '2', folder])).stdout).toContain('no samples now');
  await site.submit();
  await call('POST /classes', { name: 'A' });
  expect(await said('PATCH /assignments/1', { problems: [{ id: 2 }], classes: ['A'] })).toContain(
    'problem 1 no longer counts',
  );
  expect(await said('PUT /assignments/1/extensions/student', { endsAt: Date.now() + 9 * HOUR })).toContain(
    'none of its classes',
  );
  await call('PATCH /assignments/1', { endsAt: Date.now() + 10 * HOUR, isOpen: false });
  expect((await call('GET /assignments/1')).body.extensions).toEqual([]);
  expect((await wecode('assignment list')).stdout).toMatch(/Week 1.*closed/);
});

test('a new name is one line of text', async () => {
  const { call } = await course('sqlite');
  const [startsAt, endsAt] = [Date.now(), Date.now() + HOUR];
  for (const name of ['a\nb', 'a\x1b[2Jb', 'a\0b', 'a\x9bb'])
    for (const [route, rest] of [
      ['POST /assignments', { endsAt, problems: [{ id: 1 }] }],
      ['PATCH /assignments/1', {}],
      ['POST /assignments/1/copy', { startsAt }],
      ['POST /classes', {}],
      ['POST /problems', {}],
      ['PATCH /problems/1', {}],
      ['PATCH /site', {}],
    ] as const)
      expect.soft(String((await call(route, { name, ...rest })).body.error), route).toMatch(/one line of text/);
});
