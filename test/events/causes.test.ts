import { expect, test } from 'vitest';
import { addAssignment } from '../../src/course/assignments.ts';
import { databaseUrl } from '../helpers/course.ts';
import { withJobs } from '../helpers/jobs.ts';
import { type Engine, Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { OFTEN } from './listening.ts';

const HOUR_MS = 3600_000;
const LISTENER = `listensTo = ['grade.changed', 'submission.judged'];
  handle(event: object) { note(JSON.stringify(event)); }`;

/** Each cause has an assignment of its own, with problems 1 and 2. Its student has 20 points, and then 40, for problem 1. */
interface Scene {
  site: Site;
  id: number;
  user: string;
  first: number;
  final: number;
  /** Calls an operation, which must succeed. */
  operate: (route: string, body?: object) => Promise<{ id: number }>;
  submit: (score: number, wish?: { problemId: number }) => Promise<number>;
  /** Waits until all events so far have been dispatched. */
  announced: () => Promise<unknown>;
}

interface Cause {
  /** The problem of each `grade.changed`. */
  grades: number[];
  /** How many `submission.judged`. */
  judged?: number;
  act: (scene: Scene) => Promise<unknown>;
}

async function stage({ site, final, operate }: Scene) {
  site.rewrite(final, 9000);
  const { id } = await operate('POST /rejudges', { submission: final });
  await until('it is staged', () => site.count(`wq_rejudge_entries WHERE rejudge_id = ${id} AND state = 'staged'`));
  return id;
}

const edit = ({ id, operate }: Scene, body: object) => operate(`PATCH /assignments/${id}`, body);
const makeLate = (scene: Scene) => edit(scene, { endsAt: Date.now() - HOUR_MS / 2, late: '3 days', penalty: '50%' });
const extend = ({ id, user, operate }: Scene) =>
  operate(`PUT /assignments/${id}/extensions/${user}`, { endsAt: Date.now() + 2 * HOUR_MS });

const RESULTS: Record<string, Cause> = {
  'a better result': { grades: [1], judged: 1, act: ({ submit }) => submit(9000) },
  'a worse result': { grades: [], judged: 1, act: ({ submit }) => submit(1000) },
  'an equal result': { grades: [], judged: 1, act: ({ submit }) => submit(4000) },
  'a first result of no points': { grades: [2], judged: 1, act: ({ submit }) => submit(0, { problemId: 2 }) },
  'a rejudge that changes the score': {
    grades: [1],
    judged: 1,
    act: ({ site, final }) => {
      site.rewrite(final, 9000);
      return site.rejudge(final);
    },
  },
  'a rejudge that changes nothing': { grades: [], judged: 1, act: ({ site, final }) => site.rejudge(final) },
  'a staged rejudge': { grades: [], act: stage },
  'an apply': {
    grades: [1],
    judged: 1,
    act: async (scene) => scene.operate(`POST /rejudges/${await stage(scene)}/apply`),
  },
  'an apply and its undo': {
    grades: [1, 1],
    judged: 2,
    act: async (scene) => {
      const id = await stage(scene);
      await scene.operate(`POST /rejudges/${id}/apply`);
      await scene.announced();
      await scene.operate(`POST /rejudges/${id}/undo`);
    },
  },
};

const OPERATIONS: Record<string, Cause> = {
  'a deadline moved before the work': { grades: [1], act: makeLate },
  'a later deadline': { grades: [], act: (scene) => edit(scene, { endsAt: Date.now() + 2 * HOUR_MS }) },
  'another late rule': {
    grades: [1, 1],
    act: (scene) =>
      makeLate(scene)
        .then(scene.announced)
        .then(() => edit(scene, { penalty: '20%' })),
  },
  'an extension': {
    grades: [1, 1],
    act: (scene) =>
      makeLate(scene)
        .then(scene.announced)
        .then(() => extend(scene)),
  },
  'the end of an extension': {
    grades: [1],
    act: async (scene) => {
      await extend(scene);
      await makeLate(scene);
      await scene.operate(`DELETE /assignments/${scene.id}/extensions/${scene.user}`);
    },
  },
  'another weight': { grades: [1], act: (scene) => edit(scene, { problems: [{ id: 1, score: 50 }, { id: 2 }] }) },
  'another order of the problems': { grades: [], act: (scene) => edit(scene, { problems: [{ id: 2 }, { id: 1 }] }) },
  'a problem taken out': { grades: [1], act: (scene) => edit(scene, { problems: [{ id: 2 }] }) },
  'a grade set by hand, and its removal': {
    grades: [1, 1],
    act: async ({ id, user, operate, announced }) => {
      await operate(`PUT /assignments/${id}/grades/${user}`, { problem: 1, points: 7.5 });
      await announced();
      await operate(`DELETE /assignments/${id}/grades/${user}`, { problem: 1 });
    },
  },
  'a grade set by hand where there is no work': {
    grades: [2],
    act: ({ id, user, operate }) => operate(`PUT /assignments/${id}/grades/${user}`, { problem: 2, points: 0 }),
  },
  'a better result under a grade set by hand': {
    grades: [],
    judged: 1,
    act: async ({ id, user, operate, submit }) => {
      await operate(`PUT /assignments/${id}/grades/${user}`, { problem: 1, points: 40 });
      await submit(9000);
    },
  },
  'a new name': { grades: [], act: (scene) => edit(scene, { name: 'Renamed' }) },
};

/** As the web app does it: straight in the tables, telling nobody. */
const written = (grades: number[], statement: (scene: Scene) => string): Cause => ({
  grades,
  act: (scene) => scene.site.run(statement(scene)),
});

const WEB_APP: Record<string, Cause> = {
  'a final chosen': written(
    [1],
    (s) => `UPDATE submissions SET is_final = (id = ${s.first}) WHERE assignment_id = ${s.id}`,
  ),
  'no final left': written([1], (s) => `UPDATE submissions SET is_final = 0 WHERE id = ${s.final}`),
  "a PHP worker's result": written([1], (s) => `UPDATE submissions SET pre_score = 7000 WHERE id = ${s.final}`),
  'a score that rounds to the same': written(
    [],
    (s) => `UPDATE submissions SET pre_score = 3999 WHERE id = ${s.final}`,
  ),
  'a new coefficient': written([1], (s) => `UPDATE submissions SET coefficient = '80' WHERE assignment_id = ${s.id}`),
  'a failing late rule': written([1], (s) => `UPDATE submissions SET coefficient = 'error' WHERE id = ${s.final}`),
  'a saved weight': written([1], (s) => `UPDATE assignment_problem SET score = 10 WHERE assignment_id = ${s.id}`),
  'a problem unlinked': written([1], (s) => `DELETE FROM assignment_problem WHERE assignment_id = ${s.id}`),
  'a deleted final': written([1], (s) => `DELETE FROM submissions WHERE id = ${s.final}`),
  'another submission deleted': written([], (s) => `DELETE FROM submissions WHERE id = ${s.first}`),
  'a deleted user': written([1], (s) => `DELETE FROM users WHERE username = '${s.user}'`),
  'a renamed user': written([], (s) => `UPDATE users SET username = 'new-${s.user}' WHERE username = '${s.user}'`),
  'a deleted assignment': written([1], (s) => `DELETE FROM assignments WHERE id = ${s.id}`),
};

async function check(engine: Engine, causes: Record<string, Cause>, { hasWebApp }: { hasWebApp: boolean }) {
  const site = await Site.create(engine);
  if (!hasWebApp) site.flags = [];
  await site.addProblem();
  const cases: (Cause & { name: string } & Pick<Scene, 'id' | 'user' | 'first' | 'final'>)[] = [];
  for (const [name, cause] of Object.entries(causes)) {
    const times = { startsAt: Date.now() - HOUR_MS, endsAt: Date.now() + HOUR_MS };
    const id = await addAssignment(site.db, { name, ...times, problems: [{ id: 1 }, { id: 2 }] });
    const old = (user: string, score: number, isFinal: number) =>
      site.submit({
        user,
        assignmentId: id,
        score,
        queue: false,
        row: { status: 'SCORE', pre_score: score, is_final: isFinal },
      });
    const user = `user${id}`;
    cases.push({ ...cause, name, id, user, first: await old(user, 2000, 0), final: await old(user, 4000, 1) });
  }
  const env: Record<string, string> =
    engine === 'mariadb' && !hasWebApp ? { WECODE_DATABASE_URL: databaseUrl(site.databaseName) } : {};
  const { call, notes } = await withJobs(site, { HearJob: LISTENER }, { env, timings: OFTEN });
  const digestOf = async (id: number) =>
    (await site.column(`SELECT digest FROM wq_announced_sums WHERE assignment_id = ${id}`))[0];
  await until(
    'all points are known',
    async () => (await site.count('wq_announced_sums WHERE digest IS NOT NULL')) === cases.length + 1,
  );

  const announced = () => until('no grades are due', async () => (await site.count('wq_grades_due')) === 0);
  const operate = async (route: string, body?: object) => {
    const answer = await call(route, body);
    expect(answer.status, answer.text).toBeLessThan(300);
    return answer.body;
  };
  const before = await Promise.all(cases.map(({ id }) => digestOf(id)));
  for (const each of cases) {
    const submit: Scene['submit'] = (score, wish) =>
      site.submit({ user: each.user, assignmentId: each.id, score, ...wish });
    await each.act({ ...each, site, operate, submit, announced });
  }
  await site.drained();
  for (const [at, { name, id }] of cases.entries())
    if (name in WEB_APP) await until(`${name} is noticed`, async () => (await digestOf(id)) !== before[at], 120);
  await announced();
  await until('all events are jobs', async () => (await site.count('wq_outbox')) === 0);
  await until('all jobs are done', async () => (await call('GET /jobs')).body.total === 0);

  const events = notes().map((line) => JSON.parse(line));
  const heard = cases.map(({ name, id }) => {
    const own = events.filter(({ assignment }) => assignment === id);
    return { name, grades: own.filter((each) => !each.submission), judged: own.filter((each) => each.submission) };
  });
  expect(heard).toEqual(
    cases.map(({ name, id: assignment, user: username, grades, judged = 0 }) => ({
      name,
      grades: grades.map((problem) => ({ assignment, problem, username })),
      judged: Array(judged).fill({ assignment, problem: grades[0] ?? 1, username, submission: expect.any(Number) }),
    })),
  );
}

test('every cause of a change gives one event, and no other cause gives any: on SQLite', () =>
  check('sqlite', { ...RESULTS, ...OPERATIONS, ...WEB_APP }, { hasWebApp: false }));

test('the same on MariaDB for our own operations', () => check('mariadb', OPERATIONS, { hasWebApp: false }));

test('the same beside the web app', () => check('mariadb', { ...RESULTS, ...WEB_APP }, { hasWebApp: true }));
