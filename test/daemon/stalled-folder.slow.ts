import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { OPERATIONS, type Route } from '../../src/control/api/index.ts';
import { sql } from '../../src/db/sql.ts';
import { VALID_INPUTS } from '../control/valid-inputs.ts';
import { twoClasses } from '../helpers/classes.ts';
import { runWecode } from '../helpers/cli.ts';
import { type ControlOptions, controlled } from '../helpers/control.ts';
import { builtinFor, Daemon } from '../helpers/daemon.ts';
import { spoiledExam } from '../helpers/exam.ts';
import { folderWith } from '../helpers/files.ts';
import { bindMount } from '../helpers/mounts.ts';
import { needRoot } from '../helpers/root.ts';
import { Site } from '../helpers/site.ts';
import { freePort, until } from '../helpers/wait.ts';

// The tests' own process uses the folder itself, and each daemon a mount of it. Finding a stall takes seconds of waiting
// and hardly any CPU, so the cases of a table run side by side.

const STALLED = /The data folder \S+ does not answer/;

beforeEach(needRoot);

async function hostOf(site: Site, { env, ...options }: ControlOptions = {}) {
  const mount = await bindMount(site.data);
  const own = { asProcess: true, limit: 1, env: { ...env, WECODE_ASSIGNMENTS_ROOT: mount.path } };
  const control = await controlled(site, { ...own, ...options });
  const untilHealth = (status: number) =>
    until(`/health answers ${status}`, async () => (await control.call('GET /health')).status === status);
  return { ...control, ...mount, untilHealth };
}

const untilProven = (site: Site, count: number) =>
  until(
    'the daemons are proven',
    async () => (await site.count(`wq_daemons WHERE report LIKE '%"proven"%'`)) === count,
  );

/** Waits for all, so that nothing is still being started when the test cleans up. */
async function sideBySide(cases: Record<string, () => Promise<unknown>>) {
  const ends = await Promise.allSettled(Object.values(cases).map((run) => run()));
  const failures = ends.map((end, at) => end.status === 'rejected' && `${Object.keys(cases)[at]}: ${end.reason.stack}`);
  expect(failures.filter(Boolean)).toEqual([]);
}

async function expectJudgedOnce(site: Site, id: number, score: number) {
  await site.drained();
  expect(await site.submission(id)).toMatchObject({ status: 'SCORE', score });
  expect(site.fileOf(id, `log-${id}`)).toContain(`answered ${score}`);
  expect(await site.column("SELECT outcome FROM wq_history WHERE outcome <> 'judged'")).toEqual([]);
  expect(await site.column("SELECT kind FROM wq_events WHERE kind IN ('held', 'reclaimed')")).toEqual([]);
}

/** Stalls the mount while the daemon's transaction waits to store a result, so that it meets the stall with its locks held. */
async function stallWhileStoring(site: Site, id: number, stall: () => Promise<void>) {
  await site.db.transaction(async (tx) => {
    await tx.all(sql`SELECT id FROM submissions WHERE id = ${id} FOR UPDATE`);
    site.openGate('wait');
    const waiting = `information_schema.processlist WHERE db = DATABASE() AND id <> CONNECTION_ID() AND time >= 1 AND info IS NOT NULL`;
    await until('the daemon waits for the row', () => tx.first(sql`SELECT 1`).then(() => site.count(waiting)));
    await stall();
  });
}

type Host = Awaited<ReturnType<typeof hostOf>>;

/** Each stalls the host at its moment, and returns a submission that deserves 7000. */
const MOMENTS: Record<string, (site: Site, host: Host) => Promise<number>> = {
  async 'just before a claim'(site, { stall }) {
    await stall();
    return site.submit({ score: 7000 });
  },
  async 'while judging'(site, { stall }) {
    const id = await site.submit({ score: 7000, gate: 'wait' });
    await site.untilStarted(1);
    await stall();
    return id;
  },
  async 'while storing'(site, { stall }) {
    const id = await site.submit({ score: 7000, gate: 'wait' });
    await site.untilStarted(1);
    await stallWhileStoring(site, id, stall);
    return id;
  },
  async 'while storing a rejudge'(site, { stall }) {
    const id = await site.submit({ score: 1 });
    await site.drained();
    site.rewrite(id, '7000|wait\n');
    await site.rejudge(id);
    await site.untilStarted(2);
    await stallWhileStoring(site, id, stall);
    return id;
  },
};

test('whenever the folder stalls, the daemon says so and gives its item back uncharged, and another takes it', async () => {
  const caseOf = (moment: (typeof MOMENTS)[string], at: number) => async () => {
    const site = await Site.create('mariadb');
    const host = await hostOf(site);
    const id = await moment(site, host);
    await host.untilHealth(503);
    expect((await host.call('GET /health')).text).toMatch(STALLED);
    expect((await host.call('GET /status')).body.unhealthy).toMatch(STALLED);
    await until('the item waits', () => site.count('queue_items WHERE processid IS NULL'));
    expect(await site.count('wq_holds')).toBe(0);
    site.openGate('wait');
    // In turn, the same daemon goes on, or another.
    if (at % 2 === 1) await hostOf(site, { state: folderWith() }).then(() => site.drained());
    await host.resume();
    await host.untilHealth(200);
    await expectJudgedOnce(site, id, 7000);
  };
  await sideBySide(Object.fromEntries(Object.entries(MOMENTS).map(([name, moment], at) => [name, caseOf(moment, at)])));
});

async function inbox() {
  const notices: { state: string; key: string; message: string }[] = [];
  const server = createServer(async (request, response) => {
    notices.push((await json(request)) as (typeof notices)[number]);
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const env = { WECODE_ALERT_URL: `http://127.0.0.1:${(server.address() as { port: number }).port}/` };
  const expectOneStall = async (resume: () => Promise<unknown>) => {
    await until('an alert arrives', () => notices.length > 0, 120);
    await resume();
    await until('its end arrives', () => notices.some(({ state }) => state === 'resolved'), 120);
    expect(notices).toMatchObject(
      ['firing', 'resolved'].map((state) => ({
        state,
        key: 'folder-stalled',
        message: expect.stringMatching(STALLED),
      })),
    );
  };
  return { env, expectOneStall };
}

test('one alert goes out for a stall, and one for its end', async () => {
  const twoHosts = (stalled: number) => async () => {
    const [site, { env, expectOneStall }] = [await Site.create('mariadb'), await inbox()];
    const hosts = [await hostOf(site, { env }), await hostOf(site, { env, state: folderWith() })].slice(0, stalled);
    await untilProven(site, 2);
    for (const { stall } of hosts) await stall();
    await expectOneStall(() => Promise.all(hosts.map(({ resume }) => resume())));
    await untilProven(site, 2);
  };
  await sideBySide({
    'one of two hosts': twoHosts(1),
    'both hosts': twoHosts(2),
    async 'at the start'() {
      const [site, { env, expectOneStall }] = [await Site.create('sqlite'), await inbox()];
      const [mount, port] = [await bindMount(site.data), await freePort()];
      const id = await site.submit({ score: 7000 });
      await mount.stall();
      const daemon = new Daemon(site, { port, env: { ...env, WECODE_ASSIGNMENTS_ROOT: mount.path } });
      await daemon.logs(STALLED);
      const health = await fetch(`http://127.0.0.1:${port}/health`);
      expect([health.status, await health.text()]).toEqual([503, expect.stringMatching(STALLED)]);
      await expectOneStall(mount.resume);
      await expectJudgedOnce(site, id, 7000);
    },
    async 'none for a folder that is only slow, or a host that was frozen'() {
      const site = await Site.create('sqlite');
      const { daemon, stall, resume } = await hostOf(site);
      const id = await site.submit({ score: 7000 });
      for (let pauses = 0; pauses < 10; pauses++)
        await stall()
          .then(() => delay(500))
          .then(resume)
          .then(() => delay(20));
      await stall();
      await delay(500);
      daemon.signalGroup('SIGSTOP');
      await delay(4000);
      await resume();
      daemon.signalGroup('SIGCONT');
      await site.drained();
      expect(await site.submission(id)).toMatchObject({ score: 7000 });
      expect(daemon.log).not.toMatch(STALLED);
    },
    async 'a mount that has lost its server counts as stalled'() {
      const site = await Site.create('sqlite');
      const { daemon, disconnect } = await hostOf(site);
      await site.submit({ gate: 'wait' });
      await site.untilStarted(1);
      await disconnect();
      site.openGate('wait');
      await daemon.logs(STALLED);
      await until('the item waits', () => site.count('queue_items WHERE processid IS NULL'));
      expect([await site.count('wq_holds'), await site.count('wq_history')]).toEqual([0, 0]);
    },
    async 'SIGTERM stops a daemon whose worker is stuck'() {
      const site = await Site.create('sqlite');
      const { daemon, stall, wecode } = await hostOf(site);
      await site.submit({ gate: 'wait' });
      await site.untilStarted(1);
      await stall();
      site.openGate('wait');
      await daemon.logs(STALLED);
      expect((await wecode('status')).stdout).toMatch(STALLED);
      expect(await daemon.stop()).toBe(0);
      expect(await site.count('queue_items WHERE processid IS NULL')).toBe(1);
      expect(await site.count('wq_daemons')).toBe(0);
    },
  });
});

const NEED_FILES = [
  /^(POST|PUT|PATCH|DELETE) \/(problems|submissions|rejudges|backups|my\/.*try$)/,
  /^GET \/(problems\/.problem.\/(?!solutions|removal)|submissions\/(outdated|.submission.(?!\/removal))|my\/\w+\/)/,
  /^DELETE \/(assignments|users)\/\{\w+\}$|^POST .*\/rename$/,
];
/** These say which results are out of date or suspect, and read files only if there are such. */
const MAY_NEED_FILES = /^GET \/(gradebook|rejudges|problems\/health|report$|assignments\/.assignment.\/grades)/;

test('doctor and a backup name a stall, and end', async () => {
  const site = await Site.create('sqlite');
  const mount = await bindMount(site.data);
  await mount.stall();
  const env = { WECODE_ASSIGNMENTS_ROOT: mount.path };
  const commands = [['doctor'], ['backup', 'create', join(folderWith(), 'new.tar.gz')]];
  const ends = await Promise.all(commands.map((words) => runWecode([...words, '--state', site.state], { env })));
  expect(ends).toMatchObject([{ stdout: expect.stringMatching(STALLED) }, { stderr: expect.stringMatching(STALLED) }]);
});

test('in a stall, each operation that needs files is refused by name, and each other answers', async () => {
  const site = await Site.create('sqlite');
  const mount = await bindMount(site.data);
  const world = await twoClasses(site, { asProcess: true, env: { WECODE_ASSIGNMENTS_ROOT: mount.path } });
  await site.submit({ user: 'author', score: 7531 });
  await world.judgeAll();
  // Jobs and alerts' channels have no part in it, and the login would end.
  const routes = OPERATIONS.map(({ route }) => route as Route).filter(
    (route) => !/ \/(job|sched|auth|alerts\/test)/.test(route),
  );
  const inputs = new Map<Route, object>();
  for (const route of routes) inputs.set(route, await VALID_INPUTS[route](world, 'admin'));
  await mount.stall();
  await world.daemon.logs(STALLED);
  for (const [route, input] of inputs) {
    const { status, text } = await world.ask(route, input, route.includes(' /my/') ? 'ownStudent' : 'admin');
    const isRefused = status === 503 && STALLED.test(text);
    // The inputs were made together, so some no longer fit.
    if (!isRefused) expect(status, `${route}: ${text}`).toBeLessThan(500);
    const needsFiles = route === 'GET /health' || NEED_FILES.some((pattern) => pattern.test(route));
    if (!MAY_NEED_FILES.test(route)) expect.soft(isRefused, `${route}: ${text}`).toBe(needsFiles);
  }
});

test("the daemon's own process never touches a folder on a network", async () => {
  const site = await Site.create('sqlite');
  const mount = await bindMount(site.data);
  const trace = join(folderWith(), 'trace');
  const { call, handIn, stage, problemId, daemon } = await spoiledExam(site, {
    ...builtinFor('c'),
    asProcess: true,
    // It follows the daemon's threads, and lets go of the programs that it starts.
    launcher: ['strace', '-f', '-b', 'execve', '-qq', '-e', 'trace=%file,statfs', '-o', trace],
    env: { WECODE_ASSIGNMENTS_ROOT: mount.path },
  });
  const [id] = await handIn(2);
  const test = `/problems/${problemId}/tests/3`;
  const must = async (route: string, body?: object) =>
    expect((await call(route, body)).status, route).toBeLessThan(300);
  for (const path of [test, `/submissions/${id}/tests/3`, `/submissions/${id}/result`]) await must(`GET ${path}`);
  await must(`PUT ${test}/answer`, { content: btoa('6\n') });
  const rejudge = await stage();
  await must(`POST /rejudges/${rejudge}/apply`);
  expect(await site.submission(id as number)).toMatchObject({ score: 10_000 });
  await must(`POST /rejudges/${rejudge}/undo`);
  const { items } = (await call(`GET /problems/${problemId}/versions`)).body;
  await must(`POST /problems/${problemId}/versions/${items[1].version}/restore`);
  for (const part of ['answers', 'checker', 'limits', 'tests/3/input'])
    await must(`GET /problems/${problemId}/${part}`);
  await must(`POST /problems/${problemId}/preview`, { mend: { part: 'drop', test: 3 } });
  await must(`PUT ${test}/input`, { content: btoa('30\n') });
  await must(`DELETE ${test}`);
  await must(`PUT /problems/${problemId}/checker`, { content: btoa('int main() {}') });
  await must('POST /submissions/rejudge', { submissions: [id] });
  await site.drained();
  daemon.signalGroup('SIGTERM');
  await daemon.exited;
  const calls = readFileSync(trace, 'utf8').split('\n');
  expect(calls.filter((line) => line.includes(site.state))).not.toEqual([]);
  expect(calls.filter((line) => line.includes(mount.path) && !line.includes('execve('))).toEqual([]);
});
