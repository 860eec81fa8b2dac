import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { type Client, connect } from '../../src/control/client.ts';
import { PASSWORD, QUICK_HASH } from '../helpers/control.ts';
import { builtinFor, Daemon } from '../helpers/daemon.ts';
import { doubler } from '../helpers/doubling.ts';
import { ENGINES, type Engine } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { FIRST_STUDENT, largeSite } from './large-site.ts';
import { cpuMsOf, median, msOf, report, shown } from './measure.ts';

/** Long enough to hold a computation of a list in which nothing changes. */
const SECONDS = Number(process.env.SECONDS_EACH ?? 10);
const ONLY = new RegExp(process.env.ONLY ?? '');
const CLASS_SIZE = 300;
const STAFF = 50;
/** Students `u0` to `u299` are the class, the next are admins, and the next head instructors of the class. */
const FIRST_ADMIN = CLASS_SIZE;
const FIRST_HEAD = FIRST_ADMIN + STAFF;
const WINDOW = 'offset=0&limit=200';
const PROBLEMS_SCREEN = `/problems/health?${WINDOW}`;

const SCREENS = {
  Queue: `/queue?${WINDOW}`,
  Workers: `/workers?${WINDOW}`,
  History: `/history?${WINDOW}`,
  Problems: PROBLEMS_SCREEN,
  Problem: '/problems/2/health',
  Answer: '/problems/2/tests/1',
  Versions: `/problems/2/versions?${WINDOW}`,
  Submission: '/submissions/1',
  Test: '/submissions/1/tests/1',
  Attempts: `/submissions?user=u7&${WINDOW}`,
  Outdated: `/submissions/outdated?term=current&${WINDOW}`,
  Rejudges: `/rejudges?${WINDOW}`,
  Scoreboard: `/scoreboards/1?${WINDOW}`,
  Grades: `/assignments/1/grades?${WINDOW}`,
  Alerts: '/alerts?limit=1000',
  Jobs: `/jobs?${WINDOW}`,
  Schedules: `/schedules?${WINDOW}`,
  Audit: `/audit?${WINDOW}`,
};

async function servedSite(engine: Engine) {
  const { site, problemIds } = await largeSite(engine);
  const giveRole = (first: number, count: number, role: number) =>
    site.run(`UPDATE users SET password = '${QUICK_HASH}', role_id = ${role}
      WHERE id BETWEEN ${FIRST_STUDENT + first} AND ${FIRST_STUDENT + first + count - 1}`);
  await giveRole(0, CLASS_SIZE, 4);
  await giveRole(FIRST_ADMIN, STAFF, 1);
  await giveRole(FIRST_HEAD, STAFF, 2);
  await site.run("INSERT INTO lops (id, name, open) VALUES (1, 'All', 1)");
  await site.run('INSERT INTO assignment_lop (lop_id, assignment_id) VALUES (1, 1)');
  await site.run('INSERT INTO lop_user (lop_id, user_id) SELECT 1, id FROM users');
  const daemon = await Daemon.start(site, builtinFor('c'));
  const url = `ws://127.0.0.1:${daemon.port}`;

  /** Each has an account of its own. Resolves once all have their first answers. */
  async function watch(first: number, count: number, pathsOf: (at: number) => string[]) {
    const clients: Client[] = [];
    while (clients.length < count)
      clients.push(await connect({ url, username: `u${first + clients.length}`, password: PASSWORD }));
    const bodies = new Map<string, ReturnType<typeof JSON.parse>>();
    const errors: string[] = [];
    const stops = clients.flatMap((client, at) =>
      pathsOf(at).map((path) =>
        client.watch(
          { method: 'GET', path },
          (body) => bodies.set(`${at} ${path}`, body),
          ({ message }) => errors.push(`${path}: ${message}`),
        ),
      ),
    );
    await until('all are answered', () => errors.length > 0 || bodies.size === stops.length, 300);
    const close = () => {
      for (const client of clients) client.close();
      expect(errors).toEqual([]);
    };
    return { bodies, close };
  }

  /** Of one core. */
  async function cpuPercent() {
    await delay(2000);
    const before = cpuMsOf(daemon.pid);
    const ms = await msOf(() => delay(1000 * SECONDS));
    return (100 * (cpuMsOf(daemon.pid) - before)) / ms;
  }

  /** What a console subscribes to, on that screen. */
  const consoles = (first: number, count: number, screen: string) =>
    watch(first, count, () => ['/auth/user', '/status', screen]);
  const submit = (student: number) =>
    site.submit({ user: `u${student}`, problemId: problemIds[student % 10], source: doubler() });
  return { site, daemon, watch, cpuPercent, consoles, submit };
}

type Served = Awaited<ReturnType<typeof servedSite>>;

async function measureHealth({ site, daemon, consoles, submit }: Served) {
  const { close, bodies } = await consoles(FIRST_ADMIN, STAFF, PROBLEMS_SCREEN);
  const waits: number[] = [];
  let newest = 0;
  for (let second = 0; second < SECONDS; second++) {
    newest = await submit(second);
    for (let count = 0; count < 20; count++) {
      waits.push(await msOf(async () => expect((await fetch(`http://127.0.0.1:${daemon.port}/health`)).ok).toBe(true)));
      await delay(50);
    }
  }
  await site.drained();
  await until('the screen follows', () => bodies.get(`0 ${PROBLEMS_SCREEN}`).items[0].latest === newest);
  close();
  waits.sort((a, b) => a - b);
  report('  /health with 50 consoles on Problems, a result a second: median', median(waits), 'ms', { most: 20 });
  report('    95th percentile', waits[Math.floor(0.95 * waits.length)] as number, 'ms', { most: 100 });
  report('    longest', waits.at(-1) as number, 'ms', { most: 100 });
}

async function measureConsoles({ consoles, cpuPercent }: Served, name: string, screen: string, first: number) {
  const percents: number[] = [];
  for (const count of [1, 30]) {
    const { close } = await consoles(first, count, screen);
    percents.push(await cpuPercent());
    close();
  }
  const [one = 0, thirty = 0] = percents;
  report(`  30 consoles against one: ${name} (${shown(thirty)}% and ${shown(one)}%)`, thirty / one, '×', { most: 3 });
}

/** `wecode submit` subscribes to its result. */
async function measureStudents({ site, watch, cpuPercent, submit }: Served) {
  await site.set({ concurent_queue_process: 0 });
  await delay(2000);
  const ids: number[] = [];
  while (ids.length < CLASS_SIZE) ids.push(await submit(ids.length));
  const { close, bodies } = await watch(0, CLASS_SIZE, (at) => [`/submissions/${ids[at]}/result`]);
  report('  300 students wait for their results', await cpuPercent(), '% of a core', { most: 25 });
  await site.set({ concurent_queue_process: 2 });
  await until('all have their results', () => [...bodies.values()].every(({ score }) => score === 10_000), 600);
  close();
}

test.each(ENGINES)('readers of a large site on %s', async (engine) => {
  const served = await servedSite(engine);
  console.log(`Readers on ${engine}`);
  // The first look at every problem's health.
  await delay(20_000);
  report('  nobody reads', await served.cpuPercent(), '% of a core');
  if (ONLY.test('health')) await measureHealth(served);
  for (const [name, screen] of Object.entries(SCREENS))
    if (ONLY.test(name)) await measureConsoles(served, name, screen, FIRST_ADMIN);
  if (ONLY.test('heads')) await measureConsoles(served, 'head instructors', PROBLEMS_SCREEN, FIRST_HEAD);
  if (ONLY.test('students')) await measureStudents(served);
});
