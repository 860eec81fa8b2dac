import { expect, test } from 'vitest';
import { readDeadlines } from '../../src/db/deadlines.ts';
import { toWecodeTime } from '../../src/db/time.ts';
import { course } from '../helpers/course.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const HOUR = 3600_000;
const work = { assignment: 2, problem: 1, language: 'c', source: btoa('10000|\n') };

test.each(ENGINES)(
  'every mix of class deadlines and an extension gives the deadline of the manual, on %s',
  async (engine) => {
    const site = await Site.create(engine);
    const OWN = 50;
    await site.run('INSERT INTO wq_class_deadlines VALUES (1, 1, 20), (1, 2, 30), (1, 3, 70), (2, 4, 99)');
    const cases = [[], [1], [3], [4], [1, 2], [3, 1], [1, 4]].flatMap((classes) =>
      [undefined, 10, 25, 60, 80].map((extension) => ({ classes, extension })),
    );
    for (const [user, { classes, extension }] of cases.entries()) {
      for (const id of classes) await site.db.insert('lop_user', { lop_id: id, user_id: user });
      if (extension) await site.db.insert('wq_extensions', { assignment_id: 1, user_id: user, ends_at: extension });
    }
    const deadlines = await readDeadlines(site.db, 1, OWN);
    for (const [user, { classes, extension = 0 }] of cases.entries()) {
      const ofClasses = classes.flatMap((id) => ({ 1: 20, 2: 30, 3: 70 })[id] ?? []);
      expect(deadlines.get(user) ?? OWN).toBe(Math.max(...(ofClasses.length > 0 ? ofClasses : [OWN]), extension));
    }
  },
);

test.each(ENGINES)(
  'all that reads a deadline follows the class, as it and its members change, on %s',
  async (engine) => {
    const { site, call, login, wecode } = await course(engine, { limit: 1 });
    const now = Math.floor(Date.now() / 1000) * 1000;
    const [usual, later, own] = [now - 30 * HOUR, now + HOUR, now + 2 * HOUR];
    const terms = { startsAt: now - 99 * HOUR, endsAt: usual, late: '3 days', penalty: '10% a day' };
    await call('POST /assignments', { name: 'Lab', ...terms, problems: [{ id: 1 }] });
    await call('POST /classes', { name: 'Lab/B' });
    const token = await login('student');
    await call('POST /submissions', work, token);
    await site.submit({ user: 'other', assignmentId: 2, row: { coefficient: '80' } });
    await site.drained();
    await site.run(`UPDATE submissions SET created_at = '${toWecodeTime(now)}'`);

    async function expectDeadline(endsAt: number, points: number) {
      const mine = (await call('GET /my/assignments', undefined, token)).body.items.find(({ id }) => id === 2);
      expect(mine).toMatchObject({ endsAt, problems: [{ points }] });
      expect((await call('GET /submissions/1')).body.points).toMatchObject({
        earned: points,
        lateMs: Math.max(0, now - endsAt),
      });
      expect((await call('GET /assignments/2/grades')).body.items.map(({ total }) => total)).toEqual([80, points]);
      const board = (await call('GET /scoreboards/2?format=html')).text;
      expect(board.match(/<span class="text-warning">/g)).toHaveLength(endsAt < now ? 2 : 1);
    }
    const setDeadline = (endsAt: number) => call('PUT /assignments/2/deadlines', { class: 'lab/b', endsAt });
    const members = { name: 'Lab/B', users: ['student'] };

    await setDeadline(later);
    await expectDeadline(usual, 80);
    expect((await call('POST /classes/enrol', members)).body.message).toContain('penalty of 1 submission');
    await expectDeadline(later, 100);
    await call('POST /classes/unenrol', members);
    await expectDeadline(usual, 80);
    await call('POST /users/import', { students: [{ line: 1, username: 'student', class: 'Lab/B' }] });
    await expectDeadline(later, 100);
    expect((await call('PUT /assignments/2/extensions/student', { endsAt: now })).body.error).toContain(
      "student's class",
    );
    await call('PUT /assignments/2/extensions/student', { endsAt: own });
    await setDeadline(now - 80 * HOUR);
    await expectDeadline(own, 100);
    await call('DELETE /assignments/2/extensions/student');
    await expectDeadline(now - 80 * HOUR, 60);
    expect((await call('POST /submissions', work, token)).status).toBe(403);
    expect((await wecode('assignment show 2')).stdout).toContain('The class Lab/B has until');
    expect((await call('PATCH /assignments/2', { startsAt: now - 70 * HOUR })).status).toBe(400);
    expect((await setDeadline(now - 100 * HOUR)).status).toBe(400);
    await wecode('assignment deadline 2 Lab/B none');
    await expectDeadline(usual, 80);
    await setDeadline(later);
    await call('POST /classes/remove', { name: 'Lab/B' });
    await expectDeadline(usual, 80);
    expect(await site.count('wq_class_deadlines')).toBe(0);
  },
);

test('a copy has the problems and the late rule, new dates and classes, and nothing of the students', async () => {
  const { site, call, wecode } = await course('sqlite');
  await site.set({ timezone: 'Europe/Berlin' });
  for (const name of ['Old', 'New']) await call('POST /classes', { name });
  const problems = [{ id: await site.addProblem(), score: 30 }, { id: 1 }];
  const terms = { startsAt: '2030-01-07 08:00', endsAt: '2030-01-14 23:59', late: '2 days', penalty: '10% a day' };
  await call('POST /assignments', { name: 'Lab', problems, classes: ['Old'], ...terms });
  await call('PUT /assignments/2/extensions/student', { endsAt: '2030-01-20 12:00' });
  await call('PUT /assignments/2/deadlines', { class: 'Old', endsAt: '2030-01-15 12:00' });
  await site.submit({ assignmentId: 2 });
  await wecode('assignment close 2');
  const original = (await call('GET /assignments/2')).body;

  expect((await wecode('assignment copy 2 --classes New')).stderr).toContain('--start');
  expect((await wecode('assignment copy 2 --start 2030-10-21')).stderr).toContain('--classes');
  // The clocks change in that week.
  for (const date of [
    ['--start', '2030-10-21 08:00'],
    ['--end', '2030-10-28 23:59'],
  ]) {
    const { id } = JSON.parse(
      (await wecode(['assignment', 'copy', '2', '--classes', 'New', '--json', ...date])).stdout,
    );
    expect((await call(`GET /assignments/${id}`)).body).toEqual({
      ...original,
      id,
      startsAt: Date.parse('2030-10-21T08:00+02:00'),
      endsAt: Date.parse('2030-10-28T23:59:59+01:00'),
      isOpen: true,
      classes: ['New'],
      deadlines: [],
      extensions: [],
    });
  }
  expect([(await call('GET /assignments/2')).body, await site.count('submissions')]).toEqual([original, 1]);
});

test('an assignment cannot start and end in the same typed minute', async () => {
  const { call } = await course('sqlite');
  const [startsAt, endsAt] = ['2035-03-09 10:00', '2035-03-09 10:01'];
  const add = (end: string) =>
    call('POST /assignments', { name: 'Quiz', problems: [{ id: 1 }], startsAt, endsAt: end });
  expect((await add(endsAt)).body.id).toBe(2);
  await call('POST /classes', { name: 'A' });
  for (const refused of [
    await add(startsAt),
    await call('PATCH /assignments/2', { endsAt: startsAt }),
    await call('PATCH /assignments/2', { startsAt: endsAt }),
    await call('POST /assignments/2/copy', { startsAt, endsAt: startsAt }),
    await call('PUT /assignments/2/deadlines', { class: 'A', endsAt: startsAt }),
  ])
    expect(refused.body.error).toMatch(/after (it|the assignment) starts/);
  expect((await add('2035-03-09 10:00:30')).body.id).toBe(3);
});

test('a deadline with no time is said to be the start of its day', async () => {
  const { call } = await course('sqlite');
  const noteFor = async (endsAt?: string) =>
    (await call('POST /assignments', { name: 'Lab', problems: [{ id: 1 }], endsAt })).body.note;
  expect(await noteFor('9 March 2035')).toMatch(/00:00.*start of that day.*edit 2 --end "2035-03-09 23:59"/);
  expect(await noteFor('tomorrow')).toContain('start of that day');
  for (const endsAt of ['2035-03-09 00:00', '9 March 2035 5PM', undefined])
    expect(await noteFor(endsAt)).not.toContain('start of that day');
});

test('a student who is too late is told so, and a renaming gives the new name', async () => {
  const { call, login } = await course('sqlite');
  const terms = { startsAt: '2020-03-01 08:00', endsAt: '2020-03-09 23:59', late: '1 day' };
  await call('POST /assignments', { name: 'Lab', problems: [{ id: 1 }], ...terms });
  const token = await login('student');
  expect((await call('POST /submissions', work, token)).body.error).toContain('deadline has passed');
  expect((await call('PATCH /assignments/2', { name: 'Quiz', isOpen: false })).body.message).toContain('called Quiz');
  expect((await call('POST /submissions', work, token)).body.error).toContain('not for your class');
});
