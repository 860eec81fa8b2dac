import { join } from 'node:path';
import type { Route } from '../../src/control/api/index.ts';
import { storeReport } from '../../src/reports/report.ts';
import type { SimilarPair } from '../../src/similarity/findings.ts';
import { storeResult } from '../../src/similarity/store.ts';
import type { Person, TwoClasses } from '../helpers/classes.ts';
import { PASSWORD, QUICK_HASH } from '../helpers/control.ts';
import { writeFile } from '../helpers/files.ts';
import { until } from '../helpers/wait.ts';

// For each operation, input with which it succeeds on the rows of class 1. Each first makes the rows that it needs.

export const JOBS = {
  Quick: 'handle() {}',
  Slow: "async handle() { await gate('never'); }",
  Yearly: "schedule() { return this.every('year'); } handle() {}",
};

/** `who` is about to call, or is undefined if the call should be refused. */
type Prepare = (world: TwoClasses, who?: Person) => object | Promise<object>;

let counter = 0;
const unique = (prefix: string) => `${prefix}${++counter}`;
const none: Prepare = () => ({});
const given =
  (input: object): Prepare =>
  () =>
    input;
/** Runs `first` for the rows that it makes. */
const after =
  (first: Prepare, input: object = {}): Prepare =>
  async (world) => {
    await first(world);
    return input;
  };
const submission = given({ submission: 1 });
const test = { problem: 1, test: 1 };
const files = [{ name: 'desc.html', content: btoa('Add') }];

const item: Prepare = async ({ site }) => {
  const id = await site.submit({ user: 'author', source: '7531|' });
  return { item: (await site.column(`SELECT id FROM queue_items WHERE submission_id = ${id}`))[0] };
};
const staged: Prepare = async ({ must, judgeAll }) => {
  const { id } = await must('POST /rejudges', { submission: 1 });
  await judgeAll();
  return { rejudge: id };
};
/** So that the rejudge changes a grade. */
const stagedChange: Prepare = async (world) => {
  world.site.rewrite(1, 7531 + (counter++ % 2) * 1000 + 1000);
  return staged(world);
};
const paused: Prepare = async ({ site, must }) => {
  await site.run('DELETE FROM wq_dismissed_alerts');
  return must('POST /problems/{problem}/pause', { problem: 1 });
};
const edited: Prepare = async ({ must }) => {
  await must('PUT /problems/{problem}/tests/{test}/answer', { ...test, content: btoa(unique('SECRET answer ')) });
  return test;
};
const SOLUTION = { problem: 1, language: 'c', source: btoa('SECRET solution') };
const solution: Prepare = async ({ must }) => ({
  problem: 1,
  name: (await must('PUT /problems/{problem}/solution', SOLUTION)).name,
});
/** The stand-in tester's sources are too short to be found similar. */
const similarPair: Prepare = async ({ site, must }) => {
  const isRunning = async () =>
    (await must('GET /assignments/{assignment}/similar', { assignment: 1 })).state === 'running';
  await until('no comparison runs', async () => !(await isRunning()));
  await site.run("REPLACE INTO wq_comparisons (id, assignment_id, added) VALUES (1, 1, '')");
  const other = await site.submit({ user: 'student', source: '7531|', queue: false, row: { status: 'SCORE' } });
  const problem = { id: 1, name: 'Hidden sum', programs: 2, doubt: undefined, groups: [], cut: [], unreadable: [] };
  const pair: SimilarPair = {
    submissions: [1, other],
    similarity: 1,
    parts: [
      [
        [1, 1],
        [1, 1],
      ],
    ],
  };
  await storeResult(site.db, 1, {
    madeAt: Date.now(),
    lastSubmission: other,
    problems: [{ ...problem, pairs: [pair] }],
  });
  return { assignment: 1, pair: `1-${other}` };
};
const user: Prepare = async ({ site }) =>
  site.user(unique('user'), { password: QUICK_HASH }).then(({ username }) => ({ username }));
const withUser =
  (input: object): Prepare =>
  async (world) => ({ ...(await user(world)), ...input });

/** These need a site of its own to prepare. On a Wecode site they are refused before their input is read. */
const alone =
  (prepare: Prepare, otherwise: object): Prepare =>
  (world, who) =>
    world.site.flags.length > 0 ? otherwise : prepare(world, who);
const upload = (input: object) =>
  alone(async ({ must }, who) => ({ upload: (await must('POST /problems/uploads', {}, who)).id, ...input }), {
    upload: 'x',
  });

const job =
  (name: string, state: string, options = {}): Prepare =>
  async ({ must }) => {
    const { connection, id } = await must('POST /jobs', { name, ...options });
    const named = { connection, job: id };
    await until(`${name} is ${state}`, async () => (await must('GET /jobs/{connection}/{job}', named)).state === state);
    return named;
  };
const delayedJob = job('Quick', 'delayed', { delay: 3600 });
/** A real failure would cost a new worker each time. */
const failedJob: Prepare = async (world) => {
  const named = (await delayedJob(world)) as { job: string };
  await world.site.run(`UPDATE wq_jobs SET state = 'failed', error = 'no', wake_at = NULL, finished_at = ${Date.now()}
    WHERE id = ${named.job}`);
  return named;
};
const failedJobs = after(failedJob, { name: 'Quick' });

export const VALID_INPUTS: Record<Route, Prepare> = {
  'GET /submissions/outdated': none,
  async 'POST /rejudges/outdated'({ site }) {
    // The stand-in tester's results have no version.
    await site.run(`REPLACE INTO wq_bases (submission_id, problem_id, language_id, version, toolchain, score, judged_at)
      SELECT id, problem_id, language_id, 'earlier', '', pre_score, ${Date.now()} FROM submissions WHERE id = 1`);
    return { problem: 1 };
  },
  'GET /rejudges/{rejudge}/restage': staged,
  'POST /rejudges/{rejudge}/restage': staged,
  'GET /problems/{problem}/versions': given({ problem: 1 }),
  'POST /problems/{problem}/versions/{version}/restore': async (world) => {
    await edited(world);
    const { items } = await world.must('GET /problems/{problem}/versions', { problem: 1 });
    return { problem: 1, version: items[1].version };
  },
  'GET /auth/user': none,
  'PATCH /auth/user': () => ({ current_password: PASSWORD, display_name: unique('Somebody ') }),
  'POST /auth/login': given({ username: 'student', password: PASSWORD }),
  'POST /auth/logout': none,
  'POST /auth/register': () => ({
    username: unique('new'),
    email: `${unique('new')}@example.test`,
    password: PASSWORD,
  }),
  'GET /roles': none,
  'GET /users': none,
  'GET /users/{username}': user,
  'PATCH /users/{username}': withUser({ display_name: 'Somebody' }),
  'PUT /users/{username}/roles/{role}': withUser({ role: 'viewer' }),
  'DELETE /users/{username}/roles/{role}': withUser({ role: 'viewer' }),
  'POST /users/import': () => ({ students: [{ line: 1, username: unique('row'), passwordHash: QUICK_HASH }] }),
  'PUT /users/{username}/role': withUser({ role: 'instructor' }),
  'POST /users/{username}/reset-password': user,
  'POST /users/{username}/disable': user,
  'POST /users/{username}/enable': user,
  'GET /classes': none,
  'POST /classes': () => ({ name: unique('Class ') }),
  async 'POST /classes/remove'({ site }) {
    const name = unique('Class ');
    await site.run(`INSERT INTO lops (name, open) VALUES ('${name}', 1)`);
    return { name };
  },
  'POST /classes/enrol': given({ name: 'One', users: ['student'] }),
  'POST /classes/unenrol': given({ name: 'One', users: ['student'] }),

  'GET /assignments/{assignment}/removal': given({ assignment: 1 }),
  'DELETE /assignments/{assignment}': alone(
    async ({ must }) => ({
      assignment: (await must('POST /assignments', { name: 'Mistake', classes: ['One'], problems: [{ id: 1 }] })).id,
    }),
    { assignment: 1 },
  ),
  'GET /submissions/{submission}/removal': submission,
  'DELETE /submissions/{submission}': async ({ site }) => ({
    submission: await site.submit({ user: 'author', queue: false }),
  }),
  'GET /users/{username}/removal': user,
  'DELETE /users/{username}': user,
  'GET /users/{username}/rename': (world) => withUser({ to: unique('renamed') })(world),
  'POST /users/{username}/rename': (world) => withUser({ to: unique('renamed') })(world),

  'GET /site': none,
  'PATCH /site': () => ({ name: unique('Site ') }),
  'POST /backups': none,
  'GET /openapi.json': none,
  'GET /health': none,
  'GET /metrics': none,
  'GET /status': after(paused),
  'GET /alerts': after(paused),
  'POST /alerts/dismiss': after(paused, { key: 'problem-paused:1' }),
  'POST /alerts/test': none,
  'GET /workers': none,
  'GET /audit': none,
  'GET /report': none,
  'GET /report/latest': ({ site }) =>
    storeReport(site.db, { from: 1, to: 2, title: 'Week', html: '', text: 'Calm' }).then(() => ({})),

  'GET /queue': after(item),
  'GET /queue/waiting': none,
  'GET /queue/items/{item}': item,
  'POST /queue/work': none,
  'POST /queue/unlock/{item}': item,
  'POST /queue/force/{item}': item,
  'POST /queue/empty': after(item, { assignment: 1 }),
  'POST /queue/remove': async (world) => ({ items: Object.values(await item(world)) }),
  async 'POST /queue/restore'(world) {
    await world.must('POST /queue/remove', { items: Object.values(await item(world)) });
    return {};
  },
  'POST /queue/retry': none,
  'POST /queue/pause': none,
  'POST /queue/resume': none,
  'POST /queue/limit': given({ limit: 0 }),
  'POST /queue/takeover': none,
  'POST /queue/handback': none,

  'GET /submissions': none,
  'GET /submissions/stranded': ({ site }) => site.submit({ user: 'author', queue: false }).then(() => ({})),
  'GET /submissions/{submission}': submission,
  'GET /submissions/{submission}/result': submission,
  'GET /submissions/{submission}/tests/{test}': given({ submission: 1, test: 1 }),
  'GET /history': none,
  'POST /submissions/requeue': async ({ site }) => ({
    submission: await site.submit({ user: 'author', queue: false }),
  }),

  'GET /rejudges': after(stagedChange),
  'GET /rejudges/{rejudge}': stagedChange,
  'GET /rejudges/{rejudge}/grades': stagedChange,
  'GET /rejudges/{rejudge}/submissions/{submission}': async (world) => ({
    ...(await stagedChange(world)),
    submission: 1,
  }),
  'POST /submissions/rejudge': given({ submissions: [1] }),
  'POST /rejudges': given({ assignment: 1 }),
  'POST /rejudges/{rejudge}/apply': stagedChange,
  'POST /rejudges/{rejudge}/cancel': staged,
  async 'POST /rejudges/{rejudge}/undo'(world) {
    const named = await stagedChange(world);
    await world.must('POST /rejudges/{rejudge}/apply', named);
    return named;
  },

  'GET /problems': none,
  'POST /problems': given({ name: 'New' }),
  'POST /problems/uploads': none,
  'PUT /problems/uploads/{upload}/files': upload({ files }),
  'DELETE /problems/uploads/{upload}': upload({}),
  'PATCH /problems/{problem}': () => ({ problem: 1, timeLimitMs: 1000 + ++counter }),
  'PUT /problems/{problem}/files': () => ({ problem: 1, files: [{ name: unique('file'), content: '' }] }),
  'GET /problems/{problem}/removal': given({ problem: 1 }),
  'DELETE /problems/{problem}': async ({ site, ids }) => ({ problem: await site.addProblem({ makerId: ids.ownHead }) }),
  'GET /problems/health': none,
  'GET /problems/{problem}/health': given({ problem: 1 }),
  'GET /problems/{problem}/tests/{test}': given(test),
  'GET /problems/{problem}/tests/{test}/answer': given(test),
  'GET /problems/{problem}/tests/{test}/restore': edited,
  'PUT /problems/{problem}/tests/{test}/answer': () => ({ ...test, content: btoa(unique('SECRET answer ')) }),
  'POST /problems/{problem}/tests/{test}/restore': edited,
  'GET /problems/{problem}/answers': given({ problem: 1 }),
  'PUT /problems/{problem}/answers': () => ({
    problem: 1,
    answers: [{ test: 1, content: btoa(unique('SECRET answer ')) }],
  }),
  'GET /problems/{problem}/tests/{test}/input': given(test),
  'PUT /problems/{problem}/tests/{test}/input': () => ({ ...test, content: btoa(unique('SECRET input ')) }),
  'DELETE /problems/{problem}/tests/{test}': ({ site }) => {
    writeFile(join(site.data, 'problems/1/in/input9.txt'), 'SECRET input');
    return { problem: 1, test: 9 };
  },
  'GET /problems/{problem}/checker': given({ problem: 1 }),
  'PUT /problems/{problem}/checker': () => ({ problem: 1, content: btoa(`int main() {} // ${unique('SECRET ')}`) }),
  'GET /problems/{problem}/limits': given({ problem: 1 }),
  'PUT /problems/{problem}/limits/{language}': () => ({ problem: 1, language: 'c', timeLimitMs: 1000 + ++counter }),
  'POST /problems/{problem}/preview': given({ problem: 1, mend: { part: 'input', test: 1, content: btoa('SECRET') } }),
  'PUT /problems/{problem}/solution': given(SOLUTION),
  'GET /problems/{problem}/solutions': after(solution, { problem: 1 }),
  'GET /problems/{problem}/solutions/{name}': solution,
  'DELETE /problems/{problem}/solutions/{name}': solution,
  'POST /problems/{problem}/pause': ({ site }) =>
    site.run('DELETE FROM wq_paused_problems').then(() => ({ problem: 1 })),
  'POST /problems/{problem}/resume': after(paused, { problem: 1 }),

  'GET /scoreboards': none,
  'GET /scoreboards/{assignment}': given({ assignment: 1 }),
  'GET /assignments/{assignment}': given({ assignment: 1 }),
  'GET /assignments/{assignment}/grades': given({ assignment: 1 }),
  'GET /assignments/{assignment}/grades/{username}': given({ assignment: 1, username: 'student' }),
  'GET /gradebook': none,
  'PUT /assignments/{assignment}/grades/{username}': given({
    assignment: 1,
    username: 'student',
    problem: 1,
    points: 7.5,
  }),
  'DELETE /assignments/{assignment}/grades/{username}': async ({ site }) => {
    await site.run("REPLACE INTO wq_hand_grades VALUES (1, 4, 1, 5, '')");
    return { assignment: 1, username: 'student', problem: 1 };
  },
  async 'POST /assignments'({ site, ids }) {
    return { name: 'Copy', classes: ['One'], problems: [{ id: await site.addProblem({ makerId: ids.ownHead }) }] };
  },
  'PATCH /assignments/{assignment}': () => ({ assignment: 1, name: unique('Hidden exam ') }),
  'POST /assignments/{assignment}/copy': given({ assignment: 1, startsAt: '2099-01-01', classes: ['One'] }),
  'PUT /assignments/{assignment}/deadlines': () => ({
    assignment: 1,
    class: 'One',
    endsAt: Date.UTC(2099, 0, ++counter),
  }),
  'DELETE /assignments/{assignment}/deadlines': given({ assignment: 1, class: 'One' }),
  'PUT /assignments/{assignment}/extensions/{username}': () => ({
    assignment: 1,
    username: 'author',
    endsAt: Date.UTC(2100, ++counter),
  }),
  'DELETE /assignments/{assignment}/extensions/{username}': async ({ site }) => {
    await site.run('REPLACE INTO wq_extensions (assignment_id, user_id, ends_at) VALUES (1, 4, 4102444800000)');
    return { assignment: 1, username: 'student' };
  },

  'POST /assignments/{assignment}/similar': given({ assignment: 1 }),
  'GET /assignments/{assignment}/similar': after(similarPair, { assignment: 1 }),
  'GET /assignments/{assignment}/similar/page': similarPair,
  'GET /assignments/{assignment}/similar/{pair}': similarPair,
  'PUT /assignments/{assignment}/similar/{pair}/mark': similarPair,
  'DELETE /assignments/{assignment}/similar/{pair}/mark': similarPair,

  'GET /my/assignments': none,
  'GET /my/submissions': none,
  'GET /my/submissions/{submission}': async ({ site }) => ({ submission: await site.submit({ user: 'ownStudent' }) }),
  'POST /my/assignments/{assignment}/problems/{problem}/try': given({
    assignment: 1,
    problem: 1,
    language: 'c',
    source: btoa('100|'),
  }),
  'GET /my/assignments/{assignment}/problems/{problem}': given({ assignment: 1, problem: 1 }),
  'POST /submissions': given({ assignment: 1, problem: 1, language: 'c', source: btoa('100|'), user: 'ownStudent' }),

  'GET /jobs': none,
  'POST /jobs': given({ name: 'Quick' }),
  'GET /jobs/{connection}/{job}': failedJob,
  'POST /jobs/{connection}/{job}/retry': failedJob,
  'POST /jobs/{connection}/{job}/force': delayedJob,
  'POST /jobs/{connection}/{job}/remove': delayedJob,
  async 'POST /jobs/{connection}/{job}/unlock'(world) {
    for (const { connection, id } of (await world.must('GET /jobs', { name: 'Slow' })).items)
      await world.must('POST /jobs/{connection}/{job}/remove', { connection, job: id });
    return job('Slow', 'running')(world);
  },
  'GET /jobs/removable': none,
  'POST /jobs/empty': given({ state: 'delayed' }),
  'GET /jobs/failed': none,
  'POST /jobs/retry-failed': failedJobs,
  'POST /jobs/remove-failed': failedJobs,
  'GET /job-classes': none,
  'POST /job-classes/{name}/pause': given({ name: 'Quick' }),
  'POST /job-classes/{name}/resume': given({ name: 'Quick' }),
  'GET /schedules': none,
  async 'POST /schedules/{name}/run'({ must }) {
    const isIdle = async () =>
      (await must('GET /jobs', { name: 'Yearly' })).items.every(({ state }) => state === 'done');
    await until('its last run has ended', isIdle);
    return { name: 'Yearly' };
  },
  'POST /schedules/{name}/pause': given({ name: 'Yearly' }),
  'POST /schedules/{name}/resume': given({ name: 'Yearly' }),
};
