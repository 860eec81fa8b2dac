import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { extract } from 'tar';
import { describe, expect, test, vi } from 'vitest';
import { createBackup } from '../../src/course/backup/create.ts';
import { recoverProblemMakers } from '../../src/course/makers.ts';
import { changeCourse } from '../../src/course/models.ts';
import { clearLeftoverFiles } from '../../src/course/removal/leftover-files.ts';
import { remove } from '../../src/course/removal/remove.ts';
import { findSubject } from '../../src/course/removal/subject.ts';
import { renameUser } from '../../src/course/rename-user.ts';
import { controlled, QUICK_HASH } from '../helpers/control.ts';
import { course } from '../helpers/course.ts';
import { folderWith } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const filesOf = (site: Site, user: string) => {
  const folder = join(site.data, 'assignment_1/problem_1', user);
  const names = existsSync(folder) ? readdirSync(folder).sort() : [];
  // A running tester has a folder of its own in there.
  const files = names.filter((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isFile());
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
};

describe.each(ENGINES)('on %s', (engine) => {
  test('a removal says first what goes, asks, and moves the final', async () => {
    const { site, call, wecode } = await course(engine, { limit: 1 });
    for (const score of [3000, 9000, 5000, 0]) await site.submit({ user: 'student', score });
    await site.submit({ user: 'other' });
    await site.drained();
    const total = async () => (await call('GET /assignments/1/grades/student')).body.total;
    const [before, others] = [filesOf(site, 'student'), filesOf(site, 'other')];

    expect((await wecode('submission remove 2 --dry-run')).stdout).toMatch(/by student.*source.*submission 3 takes/s);
    expect(await wecode('submission remove 2')).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
    expect([await total(), filesOf(site, 'student')]).toEqual([90, before]);

    const { keptIn } = JSON.parse((await wecode('submission remove 2 --yes --json')).stdout);
    expect([await total(), await site.count('submissions WHERE is_final = 1')]).toEqual([50, 2]);
    const kept = readdirSync(join(keptIn, 'assignment_1/problem_1/student')).sort();
    expect(kept).toEqual(['log-2', 'result-2.html', 'solution-upload-count1.c']);
    expect([...Object.keys(filesOf(site, 'student')), ...kept].sort()).toEqual(Object.keys(before));
    await call('DELETE /submissions/1');
    expect(await total()).toBe(50);

    expect((await wecode('user remove student --dry-run')).stdout).toContain('2 submissions');
    expect((await call('DELETE /users/student', { submissions: 1 })).status).toBe(409);
    expect((await wecode('user remove student -y')).code).toBe(0);
    expect(readdirSync(join(site.data, 'assignment_1/problem_1'))).toEqual(['other']);
    expect(filesOf(site, 'other')).toEqual(others);
    expect((await call('GET /scoreboards/1')).body.total).toBe(1);

    expect((await wecode('assignment remove 1 -y')).stderr).toMatch(/1 submission by 1 user.*wq_removed/s);
    expect([existsSync(join(site.data, 'assignment_1')), await site.count('problems')]).toEqual([false, 1]);
    expect((await wecode('assignment remove 1 -y')).stderr).toContain('There is no assignment 1');
  });

  test.each(['submissions/1', 'users/student', 'assignments/1'])(
    'removing %s stops its judging, which leaves nothing behind',
    async (path) => {
      const { site, call } = await course(engine, { limit: 1 });
      await site.submit({ user: 'student', gate: 'never' });
      await site.untilStarted(1);
      expect((await call(`DELETE /${path}`)).body.message).toContain('1 item in the queue');
      // The only slot comes free.
      const { id } = (await call('POST /assignments', { name: 'Next', problems: [{ id: 1 }] })).body;
      const next = await site.submit({ user: 'other', assignmentId: id });
      await site.drained();
      expect(await site.column('SELECT submission_id FROM wq_history')).toEqual([next]);
      expect(filesOf(site, 'student')).toEqual({});
    },
  );

  test('a staged rejudge goes on without what was removed, and goes with its last submission', async () => {
    const { site, call } = await course(engine, { limit: 1 });
    const ids = [
      await site.submit({ user: 'student', score: 1000 }),
      await site.submit({ user: 'other', score: 1000 }),
    ];
    await site.drained();
    for (const id of ids) site.rewrite(id, 7000);
    const { id } = (await call('POST /rejudges', { assignment: 1 })).body;
    await until('it is judged', async () => (await site.count('wq_staged_items')) === 0);
    await call('DELETE /users/student');
    expect((await call(`POST /rejudges/${id}/apply`)).status).toBe(200);
    expect(await site.column('SELECT pre_score FROM submissions')).toEqual([7000]);
    await call('DELETE /users/other');
    expect((await call('GET /rejudges')).body.items).toEqual([]);
  });

  test('a user who is renamed during a judging keeps the login, the sources and every result', async () => {
    const { site, call, login, wecode } = await course(engine, { limit: 1 });
    const token = await login('student');
    await site.submit({ user: 'student', score: 4000 });
    await site.submit({ user: 'student', score: 8000, gate: 'open' });
    await site.untilStarted(2);
    const before = filesOf(site, 'student');
    expect((await wecode("user rename student o'neil+1@example.test --yes")).stdout).toContain('2 submissions');
    site.openGate('open');
    await site.drained();
    expect(filesOf(site, "o'neil+1@example.test")).toMatchObject({ ...before, 'log-2': 'answered 8000\n' });
    expect(filesOf(site, 'student')).toEqual({});
    expect((await call('GET /my/submissions', undefined, token)).body.items.map(({ score }) => score)).toEqual([
      8000, 4000,
    ]);
    expect([await login('student'), await login("O'Neil+1@example.test")]).toEqual([undefined, expect.any(String)]);
  });

  test('whoever gets the id and the name of a removed user gets none of their rights', async () => {
    const { site, call, login } = await course(engine);
    const token = await login('head_instructor');
    const problem = (await call('POST /problems', { name: 'Own' }, token)).body.id;
    await call('PUT /users/head_instructor/roles/viewer');
    const { id } = await site.user('head_instructor');
    expect((await call('DELETE /users/head_instructor')).status).toBe(200);
    await site.user('head_instructor', { id, password: QUICK_HASH, role_id: 2 });
    await recoverProblemMakers(site.db);
    expect((await call('GET /auth/user', undefined, token)).status).toBe(401);
    const fresh = await login('head_instructor');
    expect((await call('GET /auth/user', undefined, fresh)).body.roles).toEqual(['head_instructor']);
    expect((await call(`PATCH /problems/${problem}`, { name: 'Mine' }, fresh)).status).toBe(403);
  });
});

test('listeners hear of a renamed and of a removed student, and then nothing is kept about them', async () => {
  const { site, call } = await course('sqlite', { limit: 1 });
  await site.run("INSERT INTO wq_listeners (job, events) VALUES ('Gradebook', 'grade.changed')");
  const heard = (names: string[]) =>
    until(
      `${names} are heard of`,
      async () => `${await site.column('SELECT username FROM wq_outbox ORDER BY id')}` === `${names}`,
    );
  await site.submit({ user: 'student' });
  await heard(['student']);
  await call('POST /users/student/rename', { to: 'pupil' });
  await heard(['pupil', 'pupil']);
  await call('DELETE /assignments/1');
  await heard(['pupil', 'pupil', 'pupil']);
  for (const table of ['wq_announced_grades', 'wq_announced_sums', 'wq_grades_due'])
    expect(await site.count(table)).toBe(0);
});

test('a crash after the commit of a renaming loses no file', async () => {
  const site = await Site.create('sqlite');
  await site.submit({ user: 'old', queue: false });
  const files = filesOf(site, 'old');
  const rename = (from: string, to: string) => renameUser(site.db, site.data, from, to);
  // Nobody clears up in between.
  await rename('old', 'new');
  expect(filesOf(site, 'new')).toEqual(files);
  await rename('new', 'old');
  await site.submit({ user: 'new', queue: false });
  await controlled(site);
  await until('the daemon clears up', async () => (await site.count('wq_leftover_files')) === 0);
  expect([filesOf(site, 'old'), Object.keys(filesOf(site, 'new'))]).toEqual([files, ['solution-upload-count1.c']]);
});

test('a renaming that crashes before its commit leaves no spare files', async () => {
  const site = await Site.create('sqlite');
  await site.submit({ user: 'old', queue: false });
  const files = filesOf(site, 'old');
  const transaction = site.db.transaction.bind(site.db);
  const spy = vi.spyOn(site.db, 'transaction').mockImplementation((work) =>
    transaction(async (tx) => {
      const result = await work(tx);
      if (Object.keys(filesOf(site, 'new')).length > 0) throw new Error('crash');
      return result;
    }),
  );
  await expect(renameUser(site.db, site.data, 'old', 'new')).rejects.toThrow('crash');
  spy.mockRestore();
  await clearLeftoverFiles(site.db, site.data);
  expect([await site.column('SELECT username FROM users'), filesOf(site, 'old')]).toEqual([['old'], files]);
  expect(readdirSync(join(site.data, 'assignment_1/problem_1'))).toEqual(['old']);
});

test('a renaming ends although the leftover files are being cleared meanwhile', async () => {
  const site = await Site.create('sqlite');
  await site.submitMany(3, { user: 'old', queue: false });
  const files = filesOf(site, 'old');
  const transaction = site.db.transaction.bind(site.db);
  vi.spyOn(site.db, 'transaction').mockImplementationOnce(async (work) => {
    const result = await transaction(work);
    await clearLeftoverFiles(site.db, site.data);
    return result;
  });
  await renameUser(site.db, site.data, 'old', 'new');
  await clearLeftoverFiles(site.db, site.data);
  expect([filesOf(site, 'old'), filesOf(site, 'new')]).toEqual([{}, files]);
});

test('a renaming is checked before it asks, and a dry run changes nothing', async () => {
  const { site, wecode } = await course('sqlite');
  await site.submit({ user: 'student', queue: false });
  expect(await wecode('user rename student pupil --dry-run')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/student.*would become pupil.*1 submission/),
  });
  for (const flag of ['', ' --dry-run'])
    expect((await wecode(`user rename student admin${flag}`)).stderr).toContain('is taken');
  expect([await site.count("users WHERE username = 'student'"), await site.count('wq_audit')]).toEqual([1, 0]);
  expect((await wecode('user remove student --dry-run')).stdout).toContain('1 submission, with its result');
});

test('the next daemon moves the files of a removal that was cut short, and no others', async () => {
  const site = await Site.create('sqlite');
  await site.submitMany(12, { user: 'an', queue: false });
  await changeCourse(site.db, async (tx) => remove(tx, site.data, await findSubject(tx, { submission: 2 })));
  await controlled(site);
  await until('the source is moved', () => !existsSync(site.sourcePath(2)));
  expect(Object.keys(filesOf(site, 'an'))).toHaveLength(11);
});

test('what must stay is refused', async () => {
  const { site, call, login } = await course('sqlite');
  await site.user('Lê', { email: 'le@example.test' });
  expect((await call('DELETE /users/admin')).body.error).toContain('last admin');
  await call('PUT /users/instructor/role', { role: 'admin' });
  expect((await call('DELETE /users/admin', {}, await login('admin'))).body.error).toContain('your own');
  for (const to of ['ADMIN', 'le', 'LE@example.test', 'student', '..', 'a/b', 'a b', '', 'x'.repeat(151)])
    expect((await call('POST /users/student/rename', { to })).body.error, to).toMatch(/taken|username/);
  expect((await call('POST /users/student/rename', { to: 'Student' })).status).toBe(200);
  expect(await site.count('users')).toBe(5);
});

test('a name that was given up can be imported again', async () => {
  const { call } = await course('sqlite');
  const add = (username: string) =>
    call('POST /users/import', { students: [{ line: 1, username, passwordHash: QUICK_HASH }] });
  for (const [from, to] of [
    ['21001', '21002'],
    ['a@example.test', 'b@example.test'],
  ] as const) {
    await add(from);
    await call(`POST /users/${from}/rename`, { to });
    expect((await add(from)).body.added).toEqual([from]);
  }
});

test('a backup during a renaming has the sources under the name that its rows have', async () => {
  const site = await Site.create('sqlite');
  await site.submit({ user: 'old', queue: false });
  const snapshot = site.db.snapshot.bind(site.db);
  vi.spyOn(site.db, 'snapshot').mockImplementationOnce(async (work) => {
    const rows = await snapshot(work);
    await renameUser(site.db, site.data, 'old', 'new');
    await clearLeftoverFiles(site.db, site.data);
    return rows;
  });
  const folder = folderWith();
  const file = join(folder, 'backup.tar.gz');
  await createBackup({ db: site.db, settings: site.settings, site: await site.reader.read(site.db) }, file);
  await extract({ file, cwd: folder });
  const { username } = JSON.parse(readFileSync(join(folder, 'tables/users.jsonl'), 'utf8'));
  expect(readdirSync(join(folder, 'files/assignment_1/problem_1'))).toEqual([username]);
});
