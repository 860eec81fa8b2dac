import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { OPERATIONS, type Route } from '../../src/control/api/index.ts';
import { KINDS_OF_SITE, PEOPLE, type Person, type TwoClasses, twoClasses, webhook } from '../helpers/classes.ts';
import { jobsFolder } from '../helpers/jobs.ts';
import { JOBS, VALID_INPUTS } from './valid-inputs.ts';

// Calls every declared operation as every role, with valid input, on the rows of class 1. What each may do is written
// here from the manual's table, and is not taken from the declarations.

const EVERYBODY = Object.keys(PEOPLE) as Person[];
const HEADS: Person[] = ['ownHead', 'otherHead', 'otherHeadAndViewer'];
const OPERATORS: Person[] = ['admin', ...HEADS];
const WATCHERS: Person[] = [...OPERATORS, 'viewer'];
const STAFF: Person[] = [...WATCHERS, 'ownAssistant', 'otherAssistant'];
const READERS: Person[] = ['admin', 'viewer', 'ownHead', 'ownAssistant', 'otherHeadAndViewer'];
const OWNERS: Person[] = ['admin', 'ownHead'];

const PUBLIC = /\/(health|auth\/login|openapi\.json)$(?<!problems.*)/;
/** The first that matches counts. An operation that none matches fails the test. */
const MAY_CALL: [RegExp, Person[]][] = [
  [PUBLIC, EVERYBODY],
  [/ \/(auth\/(user|logout)|my\/(assignments|submissions))$/, EVERYBODY],
  [/ \/my\/submissions\//, ['ownStudent']],
  [/ \/my\//, ['ownHead', 'ownAssistant', 'ownStudent']],
  [/ \/(auth|users|roles|classes|backups)|^PATCH \/site/, ['admin']],
  [
    /^GET \/(queue|status|workers|audit|report|metrics|jobs|job-classes|schedules|history|submissions\/stranded)/,
    WATCHERS,
  ],
  [/^POST \/(queue|jobs|job-classes|schedules|alerts\/test)/, OPERATORS],
  [/^POST \/problems$|\/uploads/, OPERATORS],
  [
    /^GET \/(site|alerts|submissions|submissions\/outdated|rejudges|problems|problems\/health|scoreboards|gradebook)$/,
    STAFF,
  ],
  [/\/removal$/, OWNERS],
  // Whoever sees the queue gets these with the result withheld.
  [/^GET \/submissions\/\{submission\}(\/result)?$/, [...READERS, 'otherHead']],
  [/^GET \/(submissions|rejudges|problems|scoreboards|assignments)\//, READERS],
  [/^(POST|PUT|DELETE) .*\/similar/, [...OWNERS, 'ownAssistant']],
  [/^(POST|PUT|PATCH|DELETE) \/(submissions|rejudges|problems|assignments|alerts)/, OWNERS],
];
const ONLY_WITH_WEB_APP = /takeover|handback/;
const ONLY_WITHOUT_WEB_APP =
  /\/(my|backups|uploads|extensions|deadlines|copy|removal|rename|import|reset-password|disable|enable|role$)|^POST \/(classes|(submissions|problems|assignments)$)|^PUT .*\/grades\/|^PATCH \/(site|problems|assignments)|files$|^DELETE \/\w+\/\{(assignment|submission|username)\}$|^DELETE \/problems\/\{problem\}$|^GET \/assignments\/\{assignment\}$/;
/** It gets as far as finding no sample here. samples.test.ts has the rest. */
const NEEDS_SAMPLES = /\/try$/;

/** The class's tests, sources, logs and scores. */
const SECRETS = /SECRET|U0VDUkVU|(?<!\d)[789]531(?!\d)/;
/** Lists that show something of class 1, to its readers alone. */
const SHOWN_IN: Record<string, RegExp> = {
  'GET /status': /Problem 1 is paused/,
  'GET /submissions': /Hidden/,
  'GET /submissions/stranded': /Hidden/,
  'GET /submissions/{submission}': /answered 7531/,
  'GET /submissions/{submission}/result': /"score":7531/,
  'GET /queue/items/{item}': /7531\|/,
  'GET /history': /Hidden/,
  'GET /rejudges': /submission 1/,
  'GET /problems': /Hidden/,
  'GET /problems/health': /Hidden/,
  'GET /scoreboards': /Hidden/,
  'GET /gradebook': /Hidden/,
};

const TABLES = `submissions assignments assignment_problem assignment_lop problems language_problem users lops lop_user
  settings queue_items wq_staged_items wq_shelved_items wq_rejudges wq_rejudge_entries wq_extensions wq_user_roles
  wq_settings wq_paused_problems wq_bases wq_comparisons wq_pair_marks wq_hand_grades`.split(/\s+/);

async function stateOf({ site, must }: TwoClasses) {
  const folder = join(site.data, 'problems/1');
  return {
    rows: await Promise.all(TABLES.map((table) => site.all(`SELECT * FROM ${table}`))),
    dismissed: await site.column('SELECT digest FROM wq_dismissed_alerts'),
    solutions: await site.all('SELECT id, name, source FROM wq_solutions'),
    files: readdirSync(folder, { recursive: true }),
    answer: readFileSync(join(folder, 'out/output1.txt'), 'utf8'),
    schedules: (await must('GET /schedules')).items.map(({ paused }) => paused),
  };
}

/** Wecode hides the queue's pages, and whatever a role may not read. Staff who see the queue are told why. */
function refusalOf(route: string, who: Person | null) {
  if (who === null) return 401;
  if (/^GET \/(users|roles|classes)|\/removal$/.test(route)) return 403;
  if (route === 'POST /queue/work' || route.includes('/my/')) return 404;
  return route.startsWith('GET') && who !== 'otherHead' ? 404 : 403;
}

async function tryAsEverybody(world: TwoClasses, hasWebApp: boolean, { route, output, statuses = [200] }) {
  const allowed = MAY_CALL.find(([pattern]) => pattern.test(route))?.[1];
  expect(allowed, `${route} has no rule here`).toBeDefined();
  const isElsewhere = (hasWebApp ? ONLY_WITHOUT_WEB_APP : ONLY_WITH_WEB_APP).test(route);
  const prepare = VALID_INPUTS[route as Route];

  await world.judgeAll();
  let input = await prepare(world);
  const before = await stateOf(world);
  for (const who of [...(PUBLIC.test(route) ? [] : [null]), ...EVERYBODY.filter((each) => !allowed?.includes(each))]) {
    const { status, text } = await world.ask(route, input, who);
    const expected = [refusalOf(route, who), ...(isElsewhere && who ? [409] : [])];
    expect.soft(expected, `${route} as ${who} gave ${status} ${text}`).toContain(status);
    expect.soft(text, `${route} as ${who}`).not.toMatch(SECRETS);
  }
  expect.soft(await stateOf(world), `after ${route} was refused`).toEqual(before);

  for (const who of allowed ?? []) {
    if (!route.startsWith('GET')) {
      await world.judgeAll();
      input = await prepare(world, who);
    }
    const { status, text, body } = await world.ask(route, input, who);
    const label = `${route} as ${who} gave ${status} ${text.slice(0, 300)}`;
    if (/queue\/(takeover|resume)/.test(route)) await world.must('POST /queue/limit', { limit: 0 });
    if (route === 'POST /auth/logout') world.tokens[who] = await world.login(who);
    expect.soft(isElsewhere || NEEDS_SAMPLES.test(route) ? [409] : statuses, label).toContain(status);
    // Parsing drops a field that is not declared.
    if (status < 300) expect.soft(output.safeParse(body), label).toEqual({ success: true, data: body });
    if (!READERS.includes(who)) expect.soft(text, label).not.toMatch(SECRETS);
    if (route in SHOWN_IN) expect.soft(SHOWN_IN[route]?.test(text), label).toBe(READERS.includes(who));
  }
}

const GROUPS = [
  ['jobs', /^Job/],
  ['accounts and the queue', /^(Accounts|Rosters|The)/],
  ['the work of classes', /^(?!Job|Accounts|Rosters|The)/],
] as const;

describe.each(KINDS_OF_SITE)('on %s, every role may call just what the manual says', (_, engine) => {
  test.each(GROUPS)('of %s', async (_, areas) => {
    const flags = areas.test('Jobs') ? ['--jobs', jobsFolder(JOBS).folder] : [];
    const world = await twoClasses(engine, { flags, env: { WECODE_ALERT_URL: await webhook() } });
    await world.site.submit({ user: 'author', score: 7531 });
    for (const operation of OPERATIONS.filter(({ area }) => areas.test(area)))
      await tryAsEverybody(world, engine === 'mariadb', operation);
  });
});
