import { describe, expect, test } from 'vitest';
import type { Auth } from '../../src/auth/auth.ts';
import { ROLES } from '../../src/auth/roles.ts';
import { admitter } from '../../src/control/access.ts';
import { Policy, withheldBecause } from '../../src/control/policy.ts';
import { type Sql, sql } from '../../src/db/sql.ts';
import {
  askedPartOf,
  isOfSubmissionIn,
  NO_SCOPE,
  type Scope,
  submissionsIn,
  WHOLE_SITE,
} from '../../src/grades/scope.ts';
import { createRequest } from '../../src/router/request.ts';
import { ENGINES, Site } from '../helpers/site.ts';

// The policy alone, on every tie between a user and a row. every-operation.test.ts tries it through every route.

const ME = 7;
const ALL_ROLES = {
  ...ROLES,
  auditor: ['view queue'],
  operator: ['view queue', 'manage queue'],
  blind: ['manage site'],
};
const ASSIGNMENTS = { made: 11, taught: 12, other: 13, deleted: 14, practice: 0 };
/** Each with its maker, whether it is open for practice, and the assignments that have it. */
const PROBLEMS = {
  made: [ME, 0, 'other'],
  inMade: [9, 0, 'made'],
  inTaught: [9, 0, 'taught', 'made', 'deleted'],
  shared: [9, 0, 'taught', 'other'],
  other: [9, 0, 'other'],
  practice: [9, 1, 'other'],
  inPracticeArea: [9, 0, 'practice'],
  unused: [9, 0],
} as const;
const idOfProblem = (name: string) => 21 + Object.keys(PROBLEMS).indexOf(name);
/** Each with the assignments of its submissions. Each assignment has one submission, whose id is one more than its own. */
const REJUDGES = {
  own: ['made', 'taught'],
  mixed: ['taught', 'other'],
  other: ['other'],
  practice: ['practice'],
  empty: [],
} as const;

async function siteWithTies(engine: (typeof ENGINES)[number]) {
  const site = await Site.create(engine);
  for (const [name, id] of Object.entries(ASSIGNMENTS)) {
    // Auto-increment would replace an id of 0.
    await site.run(`INSERT INTO assignments (id, name, open, score_board, start_time, finish_time, extra_time, user_id)
      SELECT 99, 'A', 1, 1, start_time, finish_time, 0, ${['made', 'practice'].includes(name) ? ME : 9} FROM assignments WHERE id = 1`);
    await site.run(`UPDATE assignments SET id = ${id} WHERE id = 99`);
    await site.run(`INSERT INTO submissions (id, assignment_id, problem_id, user_id, language_id, is_final, status, pre_score, coefficient, file_name, judgement)
      VALUES (${id + 1}, ${id}, ${idOfProblem('practice')}, ${ME}, 1, 0, 'SCORE', 0, '100', 'f', '')`);
  }
  await site.run(`DELETE FROM assignments WHERE id = ${ASSIGNMENTS.deleted}`);
  await site.run(`INSERT INTO lop_user (lop_id, user_id) VALUES (1, ${ME}), (2, 9)`);
  await site.run(
    `INSERT INTO assignment_lop (lop_id, assignment_id) VALUES (1, ${ASSIGNMENTS.taught}), (2, ${ASSIGNMENTS.other})`,
  );
  for (const [name, [maker, practice, ...uses]] of Object.entries(PROBLEMS)) {
    const id = idOfProblem(name);
    await site.run(
      `INSERT INTO problems (id, name, allow_practice, diff_cmd, diff_arg, user_id) VALUES (${id}, 'P', ${practice}, '', '', ${maker})`,
    );
    for (const use of uses)
      await site.run(
        `INSERT INTO assignment_problem (assignment_id, problem_id, score, ordering, problem_name) VALUES (${ASSIGNMENTS[use]}, ${id}, 1, 1, 'P')`,
      );
  }
  for (const [at, uses] of Object.values(REJUDGES).entries()) {
    await site.run(
      `INSERT INTO wq_rejudges (id, kind, state, subject, actor, queued_from, queued_until) VALUES (${at + 1}, 'plain', 'applied', '', '', 0, 0)`,
    );
    for (const use of uses)
      await site.run(
        `INSERT INTO wq_rejudge_entries (rejudge_id, submission_id, state) VALUES (${at + 1}, ${ASSIGNMENTS[use] + 1}, 'stored')`,
      );
  }
  return site;
}

function policyOf(site: Site, names: string, hasWebApp = true) {
  const roles = names.split('+');
  const permissions = roles.flatMap((role) => ALL_ROLES[role as 'admin'] ?? []);
  const findAlert = async (key: string) => ({ problem: Number(key) || undefined });
  return new Policy(
    { id: ME, username: 'me', roles, permissions },
    { db: site.db, roles: ALL_ROLES, hasWebApp, findAlert },
  );
}

type Question = (me: Policy, id: number) => Promise<unknown>;
const assignments = Object.entries(ASSIGNMENTS).filter(([name]) => name !== 'deleted');
const problems = Object.keys(PROBLEMS).map((name) => [name, idOfProblem(name)] as const);
const rejudges = Object.keys(REJUDGES).map((name, at) => [name, at + 1] as const);
const QUESTIONS: Record<string, [Question, readonly (readonly [string, number])[]]> = {
  'read assignment': [(me, assignment) => me.mayRead({ assignment }), assignments],
  'read assignments': [(me, id) => me.mayReadAll([ASSIGNMENTS.made, id]), assignments],
  'read assignment alone': [(me, within) => me.narrow(WHOLE_SITE, within), assignments],
  'read tests as author': [async (me, id) => (await me.mayReadTests(id + 1)) !== NO_SCOPE, assignments],
  'review assignment': [(me, id) => me.mayReview(id), assignments],
  'review beside': [(me, id) => me.mayReview(ASSIGNMENTS.made, [id]), assignments],
  'change submission': [(me, id) => me.mayChange({ submission: id + 1 }), assignments],
  'read tests of submission': [(me, id) => me.mayRead({ testsOf: id + 1 }), assignments],
  'change assignment': [(me, assignment) => me.mayChange({ assignment }), assignments],
  'submit for another': [(me, assignment) => me.maySubmit({ assignment, user: 'an' }), assignments],
  'rejudge assignment': [(me, assignment) => me.mayRejudge({ assignment }), assignments],
  'rejudge submission': [(me, id) => me.mayRejudge({ submission: id + 1 }), assignments],
  'rejudge submissions': [(me, id) => me.mayRejudge({ submissions: [ASSIGNMENTS.made + 1, id + 1] }), assignments],
  'read problem': [(me, problem) => me.mayRead({ problem }), problems],
  'change problem': [(me, problem) => me.mayChange({ problem }), problems],
  'change problem, as the console asks': [async (me, id) => (await me.whyReadOnly(id)) === null, problems],
  'dismiss alert': [(me, problem) => me.mayChange({ alert: `${problem}` }), problems],
  'pause problem': [(me, problem) => me.mayPause(problem), problems],
  'assign problem': [(me, id) => me.mayAssign([{ id }]), problems],
  'read rejudge': [(me, rejudge) => me.mayRead({ rejudge }), rejudges],
  'change rejudge': [(me, rejudge) => me.mayChange({ rejudge }), rejudges],
};

/** For each question, the rows for which the answer is yes. */
async function answersOf(me: Policy) {
  const answers: Record<string, string> = {};
  for (const [question, [ask, rows]] of Object.entries(QUESTIONS)) {
    const allowed = [];
    for (const [name, id] of rows)
      if (await ask(me, id).catch((error) => ([403, 404].includes(error.status) ? false : Promise.reject(error))))
        allowed.push(name);
    if (allowed.length > 0) answers[question] = allowed.length === rows.length ? 'all' : allowed.join(' ');
  }
  return answers;
}

const each = (pattern: RegExp, rows: string) =>
  Object.fromEntries(Object.keys(QUESTIONS).flatMap((question) => (pattern.test(question) ? [[question, rows]] : [])));
const HEAD = {
  ...each(/^read (assignment|tests)/, 'made taught practice'),
  'review beside': 'made taught practice',
  ...each(/^(change (assignment|submission)|review assignment|submit|rejudge)/, 'made taught'),
  'read problem': 'made inMade inTaught shared practice inPracticeArea',
  ...each(/^(change problem|dismiss)/, 'made inMade inTaught'),
  ...each(/^(pause|assign)/, 'made inMade inTaught shared'),
  'read rejudge': 'own mixed practice',
  'change rejudge': 'own',
};
// An operation's `needs` keeps an instructor from dismissing, pausing and assigning before the policy is asked.
const ASSISTANT = {
  ...each(/^(read (assignment|tests)|review)/, 'made taught'),
  ...each(/^(read|assign) problem/, 'made inMade inTaught shared'),
  ...each(/^(change problem|dismiss|pause)/, 'made'),
  'read rejudge': 'own mixed',
};
const READS_ALL = each(/^read/, 'all');
const TABLE = {
  admin: each(/./, 'all'),
  'head_instructor+admin': each(/./, 'all'),
  head_instructor: HEAD,
  'head_instructor+viewer': { ...HEAD, ...READS_ALL, 'review beside': 'all' },
  instructor: ASSISTANT,
  'instructor+viewer': { ...ASSISTANT, ...READS_ALL, 'review beside': 'all' },
  'student+viewer': READS_ALL,
  'student+auditor': READS_ALL,
  'student+operator': { ...READS_ALL, ...each(/rejudge|pause|dismiss/, 'all') },
  'student+blind': {},
  student: {},
  guest: {},
};

describe.each(ENGINES)('on %s', (engine) => {
  test('each role may read and change just what the table says', async () => {
    const site = await siteWithTies(engine);
    for (const [roles, expected] of Object.entries(TABLE))
      expect(await answersOf(policyOf(site, roles)), roles).toEqual(expected);
    expect(await answersOf(policyOf(site, 'head_instructor', false)), 'without the web app').toEqual({
      ...HEAD,
      ...each(/^read tests/, 'made taught'),
      'read problem': 'made inMade inTaught shared',
    });
  });

  test("a rejudge from the web page is another class's too while that class's items still wait", async () => {
    const site = await siteWithTies(engine);
    const head = policyOf(site, 'head_instructor');
    await site.run(
      `UPDATE wq_rejudges SET kind = 'web', queued_from = ${Date.now() - 60_000}, queued_until = ${Date.now() + 60_000} WHERE id = 1`,
    );
    await head.mayChange({ rejudge: 1 });
    await site.rejudge(ASSIGNMENTS.other + 1);
    await expect(head.mayChange({ rejudge: 1 })).rejects.toThrow('covers another class too');
  });
});

test('a refusal names its cause and its cure', async () => {
  const site = await siteWithTies('sqlite');
  const [head, assistant] = [policyOf(site, 'head_instructor'), policyOf(site, 'instructor')];
  const refusals = [
    head.mayRead({ assignment: 13 }),
    assistant.mayRead({ assignment: 13 }),
    head.mayRead({ assignment: 99 }),
    head.mayRead({ testsOf: 99 }),
    head.mayRead({ testsOf: 14 }),
    head.mayRead({ rejudge: 3 }),
    head.mayChange({ problem: idOfProblem('shared') }),
    head.mayChange({ problem: idOfProblem('other') }),
    head.mayChange({ rejudge: 3 }),
    head.mayRejudge({ submission: 14 }),
    head.mayAssign([{ id: idOfProblem('other') }]),
    assistant.mayChange({ problem: idOfProblem('inTaught') }),
    head.mayReview(13),
    head.narrow(WHOLE_SITE, 99),
    policyOf(site, 'admin').narrow(WHOLE_SITE, 99),
    assistant.maySubmit({ assignment: 12, user: 'an' }),
  ].map((asked) => asked.catch(({ status, message }) => `${status} ${message}`));
  const TO_READ = "is another class's. To read it, ask an admin for that class or for the viewer role";
  const TO_CHANGE = "is another class's. Only an admin, or that class's head instructor, may change it";
  expect(await Promise.all(refusals)).toEqual([
    `403 Assignment 13 ${TO_READ}`,
    `404 Assignment 13 ${TO_READ}`,
    '404 There is no assignment 99',
    '404 There is no submission 99',
    `403 Submission 14 ${TO_READ}`,
    `403 Rejudge 3 ${TO_READ}`,
    '403 Another class uses problem 24 too, so only its maker or an admin may change it',
    `403 Problem 25 ${TO_CHANGE}`,
    `403 Rejudge 3 ${TO_CHANGE}`,
    `403 Submission 14 ${TO_CHANGE}`,
    "403 Problem 25 is another class's. Ask an admin to add it to your assignment",
    '403 Your role may only read problem 23',
    "403 Assignment 13 is another class's. Only an admin, or those who teach that class, may do this",
    '404 There is no assignment 99',
    '404 There is no assignment 99',
    '403 Your role may not submit for another user',
  ]);
  await expect(head.mayChange({ alert: 'about no problem' })).resolves.toBeDefined();
});

test("a stranger's tests are refused by name to the staff, and as if there were none to a student", async () => {
  const site = await siteWithTies('sqlite');
  await site.run('UPDATE submissions SET user_id = 9');
  const refusalOf = (role: string) =>
    policyOf(site, role)
      .mayReadTests(14)
      .catch(({ message }) => message);
  for (const role of ['head_instructor', 'instructor']) expect(await refusalOf(role)).toBe(withheldBecause(14));
  expect(await refusalOf('student')).toBe('There is no submission 14');
});

test('keeping to one assignment only takes away from what was granted', async () => {
  const site = await siteWithTies('sqlite');
  const admin = policyOf(site, 'admin');
  const [within, inTaught, shared] = [ASSIGNMENTS.taught, idOfProblem('inTaught'), idOfProblem('shared')];
  expect(await admin.narrow(WHOLE_SITE, within)).toEqual({
    assignments: [within],
    problems: [inTaught, shared],
    within,
  });
  expect(await admin.narrow({ assignments: [ASSIGNMENTS.made], problems: [shared] }, within)).toEqual({
    assignments: [],
    problems: [shared],
    within,
  });
});

test('a scope selects the submissions of its assignments, and no others', async () => {
  const site = await siteWithTies('sqlite');
  const idsWhere = async (condition: Sql) =>
    (await site.db.all<{ id: number }>(sql`SELECT id FROM submissions s WHERE ${condition} ORDER BY id`)).map(
      ({ id }) => id,
    );
  const all = [1, 12, 13, 14, 15];
  const taught = { assignments: [ASSIGNMENTS.taught], problems: [] };
  const cases: [Scope, number[]][] = [
    [WHOLE_SITE, all],
    [NO_SCOPE, []],
    [taught, [13]],
    [askedPartOf(taught), all],
    [askedPartOf({ ...taught, within: ASSIGNMENTS.made }), [12]],
  ];
  for (const [scope, ids] of cases)
    for (const condition of [submissionsIn(scope), isOfSubmissionIn(sql`id`, scope)])
      expect(await idsWhere(condition), JSON.stringify(scope)).toEqual(ids);
});

describe('the check of a role', () => {
  const viewer = { toJSON: () => ({ username: 'an', permissions: ['view queue'] }) };
  async function admit(token: string, permissions: string[], isHidden = false, headers = {}) {
    const caller = { user: async () => (token === 'viewer' ? viewer : null), errors: () => ({ token: 'Expired' }) };
    const auth = { roles: () => ROLES, for: () => caller } as unknown as Auth;
    const request = createRequest({
      method: 'GET',
      path: '/',
      headers: { authorization: `Bearer ${token}`, ...headers },
    });
    return admitter(auth, 'key')(request, permissions, isHidden).then(
      () => request.data.operator,
      ({ status, message }) => `${status} ${message}`,
    );
  }

  test('says why it refuses, unless it hides the route', async () => {
    expect(await admit('nobody', [])).toMatch(/^401 Expired; log in/);
    expect(await admit('viewer', ['manage users'])).toBe(
      '403 Your role may not manage users; ask an admin for a role that may',
    );
    expect(await admit('viewer', ['manage queue'], true)).toBe('404 Not found');
    for (const needs of [[], ['teach classes', 'view queue']])
      expect(await admit('viewer', needs)).toMatchObject({ username: 'an' });
  });

  test.each([
    ['ta-1.b', 'local:ta-1.b'],
    ['a b', 'local:unnamed'],
    ['a'.repeat(33), 'local:unnamed'],
    [undefined, 'local:unnamed'],
  ])('takes the operator key with the name %s for the admin %s', async (name, username) => {
    expect(await admit('key', ['manage users'], false, { 'x-operator': name })).toMatchObject({
      username,
      roles: ['admin'],
    });
  });
});
