import { describe, expect, test } from 'vitest';
import { OPERATIONS } from '../../src/control/api/index.ts';
import type { TwoClasses } from '../helpers/classes.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { INSIDER, OUTSIDER, putOutOfDate, sharedProblem } from '../helpers/shared-problem.ts';
import { ENGINES } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

// Every operation, with an assignment chosen. The tables are written from the manual, not from the declarations.

/** Each with its input, what to look at, and what that is for the whole site and within assignment 1. */
const READS: Record<string, [object, (body) => unknown, unknown, unknown]> = {
  'GET /site': [{}, ({ assignment }) => assignment, undefined, 'Hidden exam'],
  'GET /status': [
    {},
    ({ waiting, canRestore, throughput, assignment }) => [
      waiting,
      canRestore,
      throughput.reduce((a, b) => a + b),
      assignment,
    ],
    [3, true, 3, undefined],
    [1, false, 1, 'Hidden exam'],
  ],
  'GET /alerts': [
    {},
    ({ items }) =>
      items.filter(({ kind }) => /paused|outdated/.test(kind)).map(({ message }) => message.split(/\. Until| \(/)[0]),
    [
      'Judging is paused',
      '3 results of problem 1',
      'Problem 1 is paused; waiting: outsider, insider',
      'Problem 2 is paused; nobody is waiting',
    ],
    ['Whole site: Judging is paused', '1 result of problem 1', 'Problem 1 is paused; waiting: insider'],
  ],
  'GET /queue': [{ sort: 'student' }, ({ total, items }) => [total, items.length], [3, 3], [1, 1]],
  'GET /queue/waiting': [{}, ({ count }) => count, 3, 1],
  'GET /history': [{}, ({ total }) => total, 3, 1],
  'GET /submissions': [{}, ({ total }) => total, 7, 2],
  'GET /submissions/outdated': [{}, ({ total }) => total, 3, 1],
  'GET /submissions/stranded': [{}, ({ total }) => total, 1, 0],
  'GET /problems/health': [
    { sort: 'id' },
    ({ items }) => items.map((row) => [row.submissions, row.students, row.outdated, row.waiting]),
    [
      [7, 2, 3, 3],
      [0, 0, 0, 0],
    ],
    [[2, 1, 1, 1]],
  ],
  'GET /problems/{problem}/health': [
    { problem: 1 },
    (health) => [health.submissions, health.counted, health.outdated, health.waitingStudents],
    [7, 3, 3, ['outsider', 'insider']],
    [2, 1, 1, ['insider']],
  ],
  'GET /rejudges': [{}, ({ items }) => items.map(({ done }) => done), [2, 3], [1]],
  'GET /rejudges/{rejudge}': [
    { rejudge: 1 },
    ({ total, assignments, otherAssignments }) => [total, assignments.map(({ name }) => name), otherAssignments],
    [3, ['Lab', 'Hidden exam'], 0],
    [1, ['Hidden exam'], 1],
  ],
  'GET /rejudges/{rejudge}/grades': [{ rejudge: 1 }, ({ total, higher }) => [total, higher], [2, 3], [1, 1]],
};

async function queueBoth({ site }: TwoClasses, wish = {}) {
  for (const whose of [INSIDER, OUTSIDER]) await site.submit({ ...whose, ...wish });
}
async function stageBoth({ site, must, judgeAll }: TwoClasses, score: number) {
  for (const id of [1, 2]) site.rewrite(id, score);
  const { id } = await must('POST /rejudges', { submissions: [1, 2] });
  await judgeAll();
  return { rejudge: id };
}

/** Each makes rows in both assignments, and returns input that would take them all. */
const CHANGES: Record<string, (world: TwoClasses) => Promise<object>> = {
  'POST /queue/empty': (world) => queueBoth(world).then(() => ({})),
  async 'POST /queue/restore'(world) {
    await queueBoth(world);
    await world.must('POST /queue/empty');
    // The latest emptying of all is another assignment's.
    await world.site.submit(OUTSIDER);
    await world.must('POST /queue/empty');
    return {};
  },
  async 'POST /queue/retry'(world) {
    await queueBoth(world);
    await world.must('POST /queue/empty');
    await world.site.run("UPDATE wq_shelved_items SET shelf = 'set-aside'");
    return {};
  },
  'POST /submissions/requeue': (world) => queueBoth(world, { queue: false }).then(() => ({})),
  'POST /rejudges/outdated': (world) => putOutOfDate(world).then(() => ({ problem: 1 })),
  'POST /rejudges': async () => ({ problem: 1 }),
  'POST /submissions/rejudge': async () => ({ problem: 1 }),
  'POST /rejudges/{rejudge}/apply': (world) => stageBoth(world, 7000),
  async 'POST /rejudges/{rejudge}/undo'(world) {
    const named = await stageBoth(world, 8000);
    await world.must('POST /rejudges/{rejudge}/apply', named);
    return named;
  },
};

function rowsOf({ site }: TwoClasses, assignment: number) {
  const own = `(SELECT id FROM submissions WHERE assignment_id = ${assignment})`;
  return Promise.all([
    site.all(`SELECT * FROM submissions WHERE assignment_id = ${assignment}`),
    ...['queue_items', 'wq_staged_items', 'wq_shelved_items', 'wq_rejudge_entries'].map((table) =>
      site.all(`SELECT * FROM ${table} WHERE submission_id IN ${own} ORDER BY id`),
    ),
  ]);
}

test('just the operations of these tables take an assignment to keep to', () => {
  const taking = OPERATIONS.filter(({ input }) => 'within' in input).map(({ route }) => route);
  expect(taking.sort()).toEqual([...Object.keys(READS), ...Object.keys(CHANGES)].sort());
});

describe.each(ENGINES)('on %s', (engine) => {
  test('every list and count keeps to the assignment, and choosing one gives nobody a right', async () => {
    const world = await sharedProblem(engine);
    const { site, must, ask, judgeAll } = world;
    await putOutOfDate(world);
    await must('POST /rejudges', { problem: 1 });
    await must('POST /rejudges', { assignment: 2 });
    await judgeAll();
    await site.submit(OUTSIDER);
    await must('POST /queue/empty');
    for (const whose of [OUTSIDER, OUTSIDER, INSIDER]) await site.submit(whose);
    for (const problem of [1, 2]) await must('POST /problems/{problem}/pause', { problem });

    for (const [route, [input, look, whole, own]] of Object.entries(READS)) {
      expect.soft(look(await must(route, input)), route).toEqual(whole);
      const narrowed = await must(route, { ...input, within: 1 });
      expect.soft(look(narrowed), `${route} within 1`).toEqual(own);
      expect.soft(JSON.stringify(narrowed), route).not.toMatch(/outside|"Lab"/i);
    }

    const before = [await rowsOf(world, 1), await rowsOf(world, 2)];
    const inputOf = (route: string) => ({ ...(/\{rejudge/.test(route) && { rejudge: 1 }), ...READS[route]?.[0] });
    for (const route of [...Object.keys(READS), ...Object.keys(CHANGES)]) {
      for (const who of ['otherHead', 'otherAssistant', 'ownStudent'] as const)
        expect
          .soft([403, 404], `${route} as ${who}`)
          .toContain((await ask(route, { ...inputOf(route), within: 1 }, who)).status);
      expect
        .soft((await ask(route, { ...inputOf(route), within: 9 })).body, route)
        .toEqual({ error: 'There is no assignment 9' });
    }
    // The first may read assignment 1, but not change it. The second may not change a rejudge of two classes.
    expect((await ask('POST /rejudges', { problem: 1, within: 1 }, 'otherHeadAndViewer')).status).toBe(403);
    expect((await ask('POST /rejudges/{rejudge}/apply', { rejudge: 1, within: 1 }, 'ownHead')).status).toBe(403);
    // Nor does a rejudge of two classes show one of them the other's results, or its assignment's name.
    const results = 'GET /rejudges/{rejudge}/submissions/{submission}';
    expect((await ask(results, { rejudge: 1, submission: 1 }, 'ownHead')).status).toBe(200);
    expect((await ask(results, { rejudge: 1, submission: 2 }, 'ownHead')).status).toBe(404);
    const shown = await ask('GET /rejudges/{rejudge}', { rejudge: 1 }, 'ownHead');
    expect(shown.body).toMatchObject({ assignments: [{ id: 1 }], otherAssignments: 1 });
    expect(shown.text).not.toMatch(/outside|"Lab"/i);
    // What cannot keep to an assignment does not pretend to.
    expect((await ask('POST /queue/resume', { within: 1 })).body.error).toBe('Unknown field "within"');
    expect([await rowsOf(world, 1), await rowsOf(world, 2)]).toEqual(before);
  });

  test('every action changes the assignment, and leaves the other one as it was', async () => {
    const world = await sharedProblem(engine);
    for (const [route, prepare] of Object.entries(CHANGES)) {
      await world.judgeAll();
      const input = await prepare(world);
      const [own, other] = [await rowsOf(world, 1), await rowsOf(world, 2)];
      const { message } = await world.must(route, { ...input, within: 1 });
      expect.soft(message, route).not.toMatch(/other classes/);
      expect.soft(await rowsOf(world, 1), route).not.toEqual(own);
      expect.soft(await rowsOf(world, 2), route).toEqual(other);
    }
  });
});

test("an assignment's count of results that are out of date stays in sight while the problem is edited again", async () => {
  const world = await sharedProblem('sqlite');
  await putOutOfDate(world);
  for (const answer of ['a', 'b', 'c']) {
    await world.must('PUT /problems/{problem}/tests/{test}/answer', { problem: 1, test: 1, content: btoa(answer) });
    expect(JSON.stringify(await world.must('GET /alerts', { within: 1 }))).toContain('1 result of problem 1');
  }
});

test('a diagnosis weighs the results of all assignments, and says so where several have the problem', async () => {
  const { site, call, problemId, handIn, alertKeys } = await spoiledExam('sqlite');
  await site.run(`INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time)
    SELECT 2, 'Lab', open, score_board, start_time, finish_time, extra_time FROM assignments`);
  await handIn(6);
  await until('the test is suspect', async () => (await alertKeys()).includes(`suspect:${problemId}:3`));
  const messages = async (within: number) =>
    (await call(`GET /alerts?within=${within}`)).body.items
      .filter(({ problem }) => problem)
      .map(({ message }) => message);
  expect(await messages(1)).toEqual([expect.not.stringMatching(/^All assignments/)]);
  expect(await messages(2)).toEqual([]);

  await site.run(`INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name)
    VALUES (2, ${problemId}, 100, 1, 'Double')`);
  expect(await messages(2)).toEqual([expect.stringMatching(/^All assignments: /)]);
  const { counted, findings, tests } = (await call(`GET /problems/${problemId}/health?within=2`)).body;
  expect([counted, findings]).toEqual([0, await messages(2)]);
  expect(tests[2]).toMatchObject({ suspect: true, failed: 0, groups: [] });
});

test('a slot that runs a staged item is in use, whichever assignment is chosen', async () => {
  const { site, must } = await sharedProblem('sqlite');
  site.rewrite(2, 9000, 'slow');
  await must('POST /rejudges', { submission: 2 });
  await must('POST /queue/resume');
  await site.untilStarted(4);
  for (const input of [{}, { within: 1 }])
    expect(await must('GET /status', input)).toMatchObject({ slots: 1, running: 1, staged: 1, waiting: 0 });
  site.openGate('slow');
});
