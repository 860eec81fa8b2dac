import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { course } from '../helpers/course.ts';
import { ENGINES, type Engine } from '../helpers/site.ts';

const HOUR = 3600_000;

/** Week 1 is for everybody. Each class has a lab of the same name, and A has an exam that has not begun. */
async function term(engine: Engine) {
  const world = await course(engine, { limit: 1 });
  const { site, call } = world;
  await site.user('0021', { display_name: '=1+1, "Ân"' });
  await site.user('0022', { display_name: 'Points Possible' });
  for (const [name, users] of Object.entries({ A: ['0021', 'student'], B: ['0022', 'head_instructor'] })) {
    await call('POST /classes', { name });
    await call('POST /classes/enrol', { name, users });
  }
  const add = (name: string, classes: string[], hours: number, startsAt?: number) =>
    call('POST /assignments', {
      name,
      classes,
      startsAt,
      endsAt: Date.now() + hours * HOUR,
      problems: [{ id: 1, score: 10 }],
    });
  await add('Final Score', ['A'], 9, Date.now() + HOUR);
  await add('Lab', ['A'], 2);
  await add('Lab', ['B'], 3);
  await site.submit({ user: '0021', score: 8000 });
  await site.submit({ user: '0022', assignmentId: 4 });
  await site.drained();
  await call('PUT /assignments/3/grades/0021', { problem: 1, points: 7.5 });
  const exported = async (flags: string, env = {}) =>
    parse((await world.wecode(`gradebook ${flags}`, { env })).stdout, { bom: true }).map((row) => row.join('|'));
  return { ...world, exported };
}

test.each(ENGINES)('the gradebook has every student and assignment, in each layout, on %s', async (engine) => {
  const { exported } = await term(engine);
  expect(await exported('--format csv')).toEqual([
    'Username|Name|Class|Week 1|Lab|Lab #4|Final Score|Total',
    `0021|'=1+1, "Ân"|A|80|7.5|||87.5`,
    '0022|Points Possible|B|0||10||10',
    'student||A|0|0|||0',
  ]);
  expect(await exported('--format canvas')).toEqual([
    'Student|ID|SIS User ID|SIS Login ID|Section|Week 1|Lab|Lab #4|Final-Score',
    'Points Possible|||||100|10|10|10',
    `'=1+1, "Ân"||0021|0021|A|80|7.5||`,
    'Points-Possible||0022|0022|B|0||10|',
    'student||student|student|A|0|0||',
  ]);
  expect(await exported('--format moodle --class a')).toEqual([
    'ID number|Full name|Email address|Week 1|Lab|Final Score',
    `0021|'=1+1, "Ân"|0021@example.test|80|7.5|-`,
    'student||student@example.test|0|0|-',
  ]);
});

test("it keeps to what is asked for and to the caller's classes, and --strict waits for every result", async () => {
  const { site, call, login, wecode, exported } = await term('sqlite');
  const env = { WECODE_TOKEN: await login('head_instructor') };
  const ofClassB = ['Username|Name|Class|Lab|Total', '0022|Points Possible|B|10|10'];
  expect(await exported('--format csv', env)).toEqual(ofClassB);
  expect(await exported('--format csv --assignment 4 --strict')).toEqual(ofClassB);
  expect(await exported('--format csv --class A', env)).toEqual(['Username|Name|Class|Total']);
  expect((await wecode('gradebook --assignment 3', { env })).stderr).toContain("another class's");
  for (const query of ['class=C', 'assignment=9']) expect((await call(`GET /gradebook?${query}`)).status).toBe(404);

  await site.submit({ user: '0021', queue: false });
  expect(await wecode('gradebook --strict')).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/1 submission still/),
  });
  expect(await wecode('gradebook --strict --class B')).toMatchObject({ code: 0, stderr: '' });
});

test('more assignments than a gradebook holds are refused, with the cure', async () => {
  const { site, call } = await course('sqlite');
  const copy = 'name, open, score_board, start_time, finish_time, extra_time';
  for (let step = 0; step < 8; step++)
    await site.run(`INSERT INTO assignments (${copy}) SELECT ${copy} FROM assignments`);
  expect((await call('GET /gradebook')).body.error).toMatch(/up to 200 assignments, and there are 256; name a class/);
  expect((await call('GET /gradebook?assignment=1')).status).toBe(200);
});

test('an assignment that is called Total is not taken for the total, and an empty gradebook says so', async () => {
  const { call, exported, wecode } = await term('sqlite');
  await call('PATCH /assignments/1', { name: 'Total' });
  expect((await exported('--format csv --assignment 1'))[0]).toBe('Username|Name|Class|Total #1|Total');
  expect((await wecode('gradebook --class B --assignment 3')).stderr).toContain('no assignment');
});

test.each(ENGINES)("an assignment's grades and the gradebook name the same classes, on %s", async (engine) => {
  const { call, wecode, exported } = await term(engine);
  await call('POST /classes/enrol', { name: 'B', users: ['0021'] });
  await call('PATCH /assignments/3', { classes: ['B', 'A'] });
  expect((await wecode('assignment grades 3 --format csv')).stdout).toMatch(/^0021,.*"A, B"/m);
  expect(await exported('--assignment 3 --format csv')).toContainEqual(expect.stringMatching(/^0021.*\|A, B\|/));
});
