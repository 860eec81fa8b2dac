import { describe, expect, test } from 'vitest';
import { toWecodeTime } from '../../src/db/time.ts';
import { controlled } from '../helpers/control.ts';
import { course } from '../helpers/course.ts';
import { folderWith } from '../helpers/files.ts';
import { ENGINES, type Engine } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const HOUR = 3600_000;
const GRADE = '/assignments/1/grades/student';

/** Assignment 1 ended an hour ago, and late work loses half. */
async function lateCourse(engine: Engine) {
  const world = await course(engine, { limit: 1 });
  const { site, call } = world;
  const must = async (route: string, body?: object) => {
    const answer = await call(route, body);
    expect(answer.status, answer.text).toBeLessThan(300);
    return answer.body;
  };
  const times = { startsAt: Date.now() - 9 * HOUR, endsAt: Date.now() - HOUR };
  await must('PATCH /assignments/1', { ...times, late: '3 days', penalty: '50%' });
  const handIn = async (score: number, isLate: boolean, user = 'student') => {
    const row = isLate ? { coefficient: '50' } : { created_at: toWecodeTime(Date.now() - 2 * HOUR) };
    const id = await site.submit({ user, score, row });
    await site.drained();
    return id;
  };
  const points = async (user = 'student') => (await must(`GET /assignments/1/grades/${user}`)).total;
  const stage = async () => {
    const { id } = await must('POST /rejudges', { assignment: 1 });
    await until('it is staged', async () => (await site.count('wq_staged_items')) === 0);
    return id;
  };
  const preview = async (id: number) =>
    (await must(`GET /rejudges/${id}/grades`)).items.map((each) => [each.points, each.newPoints]);
  /** As 0.2.0 left it: the full score is final, with 50 points. */
  const asReleased = async (user = 'student') => {
    const inTime = await handIn(8000, false, user);
    const late = await handIn(10_000, true, user);
    await site.run(`UPDATE submissions SET is_final = (id = ${late}) WHERE id IN (${inTime}, ${late})`);
  };
  return { ...world, must, handIn, points, stage, preview, asReleased };
}

describe.each(ENGINES)('on %s', (engine) => {
  test('the most points count, whatever changes them', async () => {
    const { site, must, handIn, points, stage, preview } = await lateCourse(engine);
    const inTime = await handIn(8000, false);
    await handIn(10_000, true);
    expect(await points()).toBe(80);
    for (const [route, body, expected] of [
      ['PUT /assignments/1/extensions/student', { endsAt: Date.now() + HOUR }, 100],
      ['DELETE /assignments/1/extensions/student', undefined, 80],
      ['PATCH /assignments/1', { penalty: '10%' }, 90],
      ['PATCH /assignments/1', { penalty: '50%' }, 80],
      ['PATCH /assignments/1', { endsAt: Date.now() - 3 * HOUR }, 50],
      ['PATCH /assignments/1', { endsAt: Date.now() - HOUR }, 80],
    ] as const) {
      await must(route, body);
      expect(await points(), `${route} ${JSON.stringify(body)}`).toBe(expected);
    }
    site.rewrite(inTime, 3000);
    const id = await stage();
    expect(await preview(id)).toEqual([[80, 50]]);
    await must(`POST /rejudges/${id}/apply`);
    expect(await points()).toBe(50);
    await must(`POST /rejudges/${id}/undo`);
    expect(await points()).toBe(80);
  });

  test("a final and a penalty of an earlier release stay until that student's next result", async () => {
    const { site, must, handIn, points, stage, preview, asReleased } = await lateCourse(engine);
    await asReleased();
    await asReleased('other');
    await site.run("UPDATE submissions SET coefficient = '40' WHERE id = 2");
    for (const body of [
      { name: 'Renamed' },
      { isOpen: false },
      { late: '4 days' },
      { problems: [{ id: 1, score: 200 }] },
    ])
      await must('PATCH /assignments/1', body);
    await must('PUT /assignments/1/extensions/other', { endsAt: Date.now() - HOUR / 2 });
    await handIn(0, true, 'other');
    expect([await points(), await points('other')]).toEqual([80, 160]);

    const id = await stage();
    expect(await preview(id)).toEqual([[80, 160]]);
    await must(`POST /rejudges/${id}/apply`);
    expect(await points()).toBe(160);
    await must(`POST /rejudges/${id}/undo`);
    expect(await points()).toBe(80);
  });

  test('a grade set by hand counts everywhere, through rejudges and new work, until it is removed', async () => {
    const { site, must, call, login, wecode, handIn, stage, preview } = await lateCourse(engine);
    const token = await login('student');
    const everywhere = async () => [
      (await must(`GET ${GRADE}`)).total,
      (await must('GET /assignments/1/grades')).items[0].total,
      (await must('GET /gradebook')).items[0].total,
      Number((await must('GET /scoreboards/1')).items[0]?.cells[4] ?? 0),
      (await call('GET /my/assignments', undefined, token)).body.items[0].problems[0].points ?? 0,
    ];
    const set = await wecode(['grade', 'set', '1', 'student', '1', '7,5', '--comment', 'On paper: <b>đúng</b> 👍']);
    expect(set.stdout).toBe('student has 7.5 of 100 points for problem 1\n');
    expect(await everywhere()).toEqual(Array(5).fill(7.5));

    const submission = await handIn(8000, true);
    site.rewrite(submission, 10_000);
    const id = await stage();
    expect(await preview(id)).toEqual([]);
    await must(`POST /rejudges/${id}/apply`);
    expect(await everywhere()).toEqual(Array(5).fill(7.5));
    for (const command of ['my', `my results ${submission}`])
      expect((await wecode(command, { env: { WECODE_TOKEN: token } })).stdout).toContain(
        'The grade is set by hand to 7.5 points: On paper: <b>đúng</b> 👍',
      );

    expect((await wecode('grade unset 1 student 1')).stdout).toContain(
      '50 of 100 points for problem 1, in place of 7.5',
    );
    expect(await everywhere()).toEqual(Array(5).fill(50));
    expect((await call(`DELETE ${GRADE}`, { problem: 1 })).status).toBe(404);
    const audit = (await must('GET /audit?search=hand')).items.filter(({ status }) => status === 200);
    expect(audit.map(({ sentence, detail }) => `${sentence.replace(/^\S+ /, '')}; ${detail}`)).toEqual([
      'removed a hand-set grade of student in assignment 1; problem=1',
      'gave student a grade by hand in assignment 1; problem=1 points=7.5 comment=On paper: <b>đúng</b> 👍',
    ]);
  });
});

test('a problem that is worth more or less gets the final with the most points', async () => {
  const { must, handIn, points } = await lateCourse('sqlite');
  await must('PATCH /assignments/1', { penalty: '10%' });
  await handIn(4000, false);
  await handIn(4100, true);
  await must('PATCH /assignments/1', { penalty: '10%' });
  expect(await points()).toBe(40);
  await must('PATCH /assignments/1', { problems: [{ id: 1, score: 10 }] });
  expect(await points()).toBe(5);
});

test("beside the web app Wecode's rule holds, and no grade is set by hand", async () => {
  const { site, call } = await controlled('mariadb', { limit: 1 });
  await site.submit({ user: 'student', score: 8000 });
  await site.submit({ user: 'student', row: { coefficient: '50' } });
  await site.drained();
  expect(await call(`PUT ${GRADE}`, { problem: 1, points: 80 })).toMatchObject({
    status: 409,
    text: expect.stringMatching(/web app/),
  });
  expect((await call(`GET ${GRADE}`)).body.total).toBe(50);
});

test('a bad grade is refused by name, and a doubtful one is pointed out', async () => {
  const { site, call, must } = await lateCourse('sqlite');
  for (const [change, why] of [
    [{ points: 101 }, 'worth 100'],
    [{ points: -1 }, 'negative'],
    [{ points: 1.234 }, 'two decimals'],
    [{ points: 'A' }, 'must be a number'],
    [{ points: undefined }, 'must be a number'],
    [{ problem: 2 }, 'no problem 2'],
    [{ comment: 'a\0b' }, 'control characters'],
    [{ comment: 'a'.repeat(1001) }, 'at most 1000'],
  ] as const)
    expect((await call(`PUT ${GRADE}`, { problem: 1, points: 5, ...change })).body.error).toContain(why);
  expect((await call('PUT /assignments/1/grades/nobody', { problem: 1, points: 5 })).status).toBe(404);
  expect(await site.count('wq_hand_grades')).toBe(0);

  const grade = { problem: 1, points: 0.1 };
  expect((await must('PUT /assignments/1/grades/instructor', grade)).message).toContain('They are staff');
  await must('POST /classes', { name: 'A' });
  const problems = [{ id: 1 }, { id: await site.addProblem() }];
  await must('PATCH /assignments/1', { classes: ['A'], problems });
  expect((await must(`PUT ${GRADE}`, grade)).message).toContain('in none of its classes');
  await must(`PUT ${GRADE}`, { problem: 2, points: 0.2 });
  expect((await must('GET /assignments/1/grades')).items).toMatchObject([{ username: 'student', total: 0.3 }]);
  const { message } = await must('PATCH /assignments/1', { problems: [{ id: 2, score: 0 }] });
  expect(message).toMatch(/problem 1 no longer counts.*Problem 2 is now worth less than 1 grade set by hand/);
});

test('a deadline includes its minute, however it is given', async () => {
  const { site, must, wecode } = await lateCourse('sqlite');
  await site.set({ timezone: 'Europe/Berlin' });
  const shown = () => must('GET /assignments/2');
  await wecode(['assignment', 'add', 'Lab', '1', '--end', '2090-03-09 23:59']);
  expect((await shown()).endsAt).toBe(Date.parse('2090-03-09T22:59:59Z'));
  await wecode(['assignment', 'edit', '2', '--start', '2090-03-01 08:00', '--end', '10 March 2090 11:59pm']);
  await wecode(['assignment', 'extend', '2', 'student', '2090-03-11 23:59']);
  expect(await shown()).toMatchObject({
    startsAt: Date.parse('2090-03-01T07:00:00Z'),
    endsAt: Date.parse('2090-03-10T22:59:59Z'),
    extensions: [{ endsAt: Date.parse('2090-03-11T22:59:59Z') }],
  });
});

test('students are shown their penalty, and staff what work after the late window keeps', async () => {
  const { must, login, wecode } = await lateCourse('sqlite');
  const source = `${folderWith({ 'a.c': '8000|\n' })}/a.c`;
  const env = { WECODE_TOKEN: await login('student') };
  const submitted = await wecode(['submit', '1', '1', source], { env });
  expect(submitted.stderr).toContain('It is late, and keeps 50% of its points');
  expect(submitted.stdout).toMatch(/40 of 100 points\. It was 1h 0m late, so it gets 50% of its 80 points/);
  const my = (await wecode('my', { env })).stdout;
  expect(my).toMatch(/Late work ends \d{4}.*\nA submission now keeps 50%/);
  expect(my).toContain('40 of 100    Submission 1, late: it keeps 50% of its 80 points');
  expect((await wecode('my results', { env })).stdout).toMatch(
    /Score +Penalty +Points +Counts\n.*80% +50% +40 of 100 +yes/,
  );

  const forStudent = async () => (await wecode(['submit', '1', '1', source, '--user', 'student'])).stderr;
  await must('PATCH /assignments/1', { late: '10m' });
  expect(await forStudent()).toMatch(/keeps 50% of its points, though late work ended at \d{4}.*wecode grade set/);
  await must('PATCH /assignments/1', { late: 'none', penalty: '0%' });
  expect(await forStudent()).toMatch(/keeps all of its points, though the deadline was \d{4}/);
});
