import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/control/api/index.ts';
import { makeReport } from '../../src/control/queries/reports.ts';
import { recoverProblemMakers } from '../../src/course/makers.ts';
import { storeReport } from '../../src/reports/report.ts';
import { judgeNext } from '../helpers/claims.ts';
import { KINDS_OF_SITE, twoClasses } from '../helpers/classes.ts';
import { controlled } from '../helpers/control.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';

/** Both classes use problem 1. Submission 1 is class 1's, and submission 2 is class 2's. A rejudge would halve both. */
async function sharedProblem(engine: 'mariadb' | 'sqlite') {
  const world = await twoClasses(engine);
  const { site } = world;
  await world.addToAssignment(2, 1);
  await site.submit({ user: 'ownStudent' });
  await site.submit({ user: 'otherStudent', assignmentId: 2 });
  await world.judgeAll();
  for (const id of [1, 2]) site.rewrite(id, 5000);
  return { ...world, scores: () => site.column('SELECT pre_score FROM submissions ORDER BY id') };
}

test.each(KINDS_OF_SITE)(
  "on %s, a filter selects only the caller's own class of a shared problem",
  async (_, engine) => {
    const { ask, must, judgeAll, scores, wecode, tokens } = await sharedProblem(engine);
    const staged = await must('POST /rejudges', { problem: 1 }, 'otherHeadAndViewer');
    expect(staged.message).toMatch(/of 1 submission;.* Left out 1 submission of other classes/);
    expect((await ask('POST /submissions/rejudge', { user: 'ownStudent' }, 'otherHead')).status).toBe(403);
    expect((await ask('POST /submissions/rejudge', { submissions: [1, 2] }, 'otherHead')).status).toBe(403);
    await must('POST /submissions/rejudge', { problem: 1 }, 'otherHeadAndViewer');
    await judgeAll();
    expect(await scores()).toEqual([10_000, 5000]);
    await must('POST /problems/{problem}/pause', { problem: 1 }, 'otherHead');
    // Refused before an editor opens.
    const env = { WECODE_TOKEN: tokens.otherHead, VISUAL: 'false' };
    expect((await wecode('problem mend 1 1 --edit', { env })).stderr).toContain('Another class uses problem 1 too');
  },
);

test("requeuing says how many stranded submissions are another class's, and an assistant lists only their own", async () => {
  const { must, site, wecode, tokens } = await sharedProblem('sqlite');
  await site.run("UPDATE submissions SET status = 'pending' WHERE id = 1");
  expect((await must('POST /submissions/requeue', {}, 'otherHead')).message).toMatch(
    /^Queued 0 submissions. Left out 1 submission of other classes; ask/,
  );
  const { stdout } = await wecode('submissions', { env: { WECODE_TOKEN: tokens.otherAssistant } });
  expect(stdout).toMatch(/ 2 +otherStudent .* 100% +yes +Accepted/);
  expect(stdout).not.toContain('ownStudent');
});

test.each(KINDS_OF_SITE)(
  'on %s, each class sees its own part of a rejudge, and neither may apply it',
  async (_, engine) => {
    const { ask, must, judgeAll } = await sharedProblem(engine);
    const rejudge = (await must('POST /rejudges', { problem: 1 })).id;
    await judgeAll();
    for (const who of ['otherHead', 'otherAssistant'] as const) {
      const own = { done: 1, lower: 1 };
      expect(await must('GET /rejudges/{rejudge}', { rejudge }, who)).toMatchObject({
        ...own,
        total: 1,
        items: [{ submission: 2 }],
      });
      expect((await must('GET /rejudges', {}, who)).items).toMatchObject([own]);
      expect((await must('GET /rejudges/{rejudge}/grades', { rejudge }, who)).items).toMatchObject([
        { username: 'otherStudent' },
      ]);
    }
    expect((await ask('POST /rejudges/{rejudge}/apply', { rejudge }, 'otherHead')).status).toBe(403);
  },
);

test("another class's item is in the queue, but its result, source, log and compiler messages are withheld", async () => {
  const { site, must, wecode, tokens } = await twoClasses('mariadb');
  const id = await site.submit({ source: 'SECRET source' });
  const resultHtml =
    '\n<span class="text-primary">Compile Error</span>\n<span class="text-danger">\nSECRET message\n</span>\n';
  await judgeNext(site, { status: 'Compilation Error', score: 0, log: 'SECRET log', resultHtml });
  await site.run(`INSERT INTO queue_items (id, submission_id, type) VALUES (1, ${id}, 'rejudge')`);
  const shownTo = async (who: 'ownHead' | 'otherHead') =>
    JSON.stringify(await must('GET /queue/items/{item}', { item: 1 }, who));
  expect((await shownTo('ownHead')).match(/SECRET \w+/g)?.sort()).toEqual([
    'SECRET log',
    'SECRET message',
    'SECRET source',
  ]);
  expect(await shownTo('otherHead')).not.toMatch(/SECRET|Compilation/);
  expect(JSON.parse(await shownTo('otherHead'))).toMatchObject({ username: 'student1', item: { id: 1 }, score: null });
  expect((await wecode(`show ${id} --source`, { env: { WECODE_TOKEN: tokens.otherHead } })).stderr).toContain(
    'another class',
  );

  // Their own submission they may read, but not its tests.
  await site.run("UPDATE submissions SET user_id = (SELECT id FROM users WHERE username = 'otherHead')");
  expect((await must('GET /submissions/{submission}', { submission: id }, 'otherHead')).withheld).toBeNull();
});

test.each(KINDS_OF_SITE)("on %s, staff are never rows of a class's grades", async (_, engine) => {
  const { site, must, judgeAll } = await twoClasses(engine);
  await site.run("INSERT INTO lop_user (lop_id, user_id) SELECT 1, id FROM users WHERE username = 'student'");
  await must('PUT /users/{username}/roles/{role}', { username: 'student', role: 'instructor' });
  const submitters = ['admin', 'ownHead', 'ownAssistant', 'otherHead', 'student', 'otherStudent'];
  for (const user of submitters) await site.submit({ user });
  await judgeAll();
  const namesIn = async (route: string, input: object) =>
    (await must(route, input)).items.map(({ username }) => username);
  expect(await namesIn('GET /assignments/{assignment}/grades', { assignment: 1 })).toEqual([
    'otherStudent',
    'ownStudent',
  ]);
  for (const at of submitters.keys()) site.rewrite(at + 1, 0);
  const rejudge = (await must('POST /rejudges', { assignment: 1 })).id;
  await judgeAll();
  expect(await namesIn('GET /rejudges/{rejudge}/grades', { rejudge })).toEqual(['otherStudent']);
});

test("no detour gives a head instructor another class's problem, upload or deadline", async () => {
  const { site, ask, must } = await twoClasses('sqlite');
  const unused = await site.addProblem();
  for (const id of [1, unused]) {
    const problems = [{ id }];
    expect((await ask('POST /assignments', { name: 'Mine', problems }, 'otherHeadAndViewer')).status).toBe(403);
    expect(
      (await ask('PATCH /assignments/{assignment}', { assignment: 2, problems }, 'otherHeadAndViewer')).status,
    ).toBe(403);
  }
  const upload = (await must('POST /problems/uploads', {}, 'ownHead')).id;
  expect((await ask('PUT /problems/uploads/{upload}/files', { upload, files: [] }, 'otherHead')).status).toBe(404);
  expect((await ask('DELETE /problems/uploads/{upload}', { upload }, 'otherHead')).status).toBe(404);
  expect((await ask('POST /problems', { name: 'Taken', upload }, 'otherHead')).status).toBe(404);
  const program = { assignment: 1, problem: 1, language: 'c', source: btoa('1|') };
  expect((await ask('POST /submissions', program, 'otherHead')).body.error).toContain('is not for your class');
  expect((await ask('POST /submissions', { ...program, user: 'otherStudent' }, 'ownHead')).body.message).toContain(
    'in none of its classes',
  );

  const problem = (await must('POST /problems', { name: 'Own', upload }, 'ownHead')).id;
  const assignment = (
    await must('POST /assignments', { name: 'Past', startsAt: 1, endsAt: 2, problems: [{ id: problem }] }, 'ownHead')
  ).id;
  await must('POST /submissions', { ...program, assignment, problem }, 'ownHead');
  await must('PATCH /problems/{problem}', { problem, name: 'Still own' }, 'ownHead');
});

test('a problem that 0.2.0 stored gets its maker from the audit log, at the next start', async () => {
  const { site, must, ask, ids, daemon } = await twoClasses('sqlite');
  await must('POST /problems', { name: 'Added problem 1, by name' }, 'ownHead');
  await must('POST /problems', { name: 'By the key' });
  await must('POST /problems', { name: 'Given away' }, 'otherHead');
  await ask('POST /problems', { name: 'Refused' }, 'ownAssistant');
  const makers = () => site.column('SELECT user_id FROM problems ORDER BY id');
  expect(await makers()).toEqual([null, ids.ownHead, null, ids.otherHead]);
  await daemon.stop();
  await site.run(`UPDATE problems SET user_id = CASE WHEN id = 4 THEN ${ids.admin} END`);
  await InProcessDaemon.start(site);
  expect(await makers()).toEqual([null, ids.ownHead, null, ids.admin]);
});

test('makers are found on MariaDB too', async () => {
  const { site } = await controlled('mariadb');
  await site.run(`INSERT INTO wq_audit (actor, action, detail, status, outcome, done_at)
    VALUES ('head_instructor', 'POST /problems', '', 201, 'Added problem 1, Echo', 1)`);
  await recoverProblemMakers(site.db);
  expect(await site.column('SELECT user_id FROM problems')).toEqual([2]);
});

test('no change takes a filter that selects nothing in particular', async () => {
  const { site, ask } = await twoClasses('sqlite');
  await site.submit();
  await site.submit({ queue: false });
  const blanks = ['', ' ', '\t', '\u0301'];
  const fields = 'problem user student assignment lang language submission verdict type Problem'.split(' ');
  const BLANK = {
    search: [
      ...blanks,
      ...fields.flatMap((field) => [`${field}:`, `${field}: `, `student ${field}:`, `${field}: 1`, `${field}:\u0301`]),
    ],
    error: blanks,
    name: blanks,
    user: ['', null],
    connection: [''],
    ...Object.fromEntries(
      ['problem', 'assignment', 'submission', 'submissions', 'type', 'state'].map((name) => [name, ['', null]]),
    ),
  };
  const filtered = OPERATIONS.filter(
    ({ method, path }) =>
      method === 'POST' && /(empty|requeue|retry|rejudges?|-failed)$/.test(path) && !path.includes('{'),
  );
  expect(filtered).toHaveLength(8);
  for (const { route, input } of filtered)
    for (const [field, values] of Object.entries(BLANK))
      for (const value of field in input ? values : []) {
        const { status } = await ask(route, { [field]: value });
        expect([400, 404], `${route} with ${field} ${JSON.stringify(value)}`).toContain(status);
      }
  expect(await site.column('SELECT submission_id FROM queue_items')).toEqual([1]);
  expect((await ask('GET /queue', { search: 'problem:' })).body.total).toBe(1);
});

test("a report advises a head instructor only on their own classes' students", async () => {
  const { site, must, judgeAll } = await twoClasses('sqlite');
  await site.submitMany(8, { user: 'ownStudent', score: 7500 });
  await judgeAll();
  const period = { from: Date.now() - 3600_000, to: Date.now() + 3600_000 };
  await storeReport(site.db, await makeReport(site.db, await site.reader.read(site.db), period));
  for (const who of ['admin', 'ownHead', 'otherHead'] as const)
    for (const { text } of [await must('GET /report', period, who), await must('GET /report/latest', {}, who)]) {
      expect(text).toContain('1 student made 8 submissions');
      expect(text.includes('Offer ownStudent help'), who).toBe(who !== 'otherHead');
    }
});
