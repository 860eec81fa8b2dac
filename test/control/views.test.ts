import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { OPERATIONS, type Route } from '../../src/control/api/index.ts';
import { connect, type Refused } from '../../src/control/client.ts';
import { untypedRequest } from '../../src/control/request.ts';
import { PEOPLE, type Person, twoClasses } from '../helpers/classes.ts';
import { controlled } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { jobsFolder } from '../helpers/jobs.ts';
import { ENGINES } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';
import { JOBS, VALID_INPUTS } from './valid-inputs.ts';

const EVERYBODY = Object.keys(PEOPLE) as Person[];
const MOST_ON_A_SOCKET = 15;

/** Subscribes on a socket of its own. Each path gets its bodies and the statuses of its refusals, in order. */
async function watch(url: string, token: string, ...paths: string[]) {
  const client = await connect({ url: url.replace('http', 'ws'), token });
  onTestFinished(() => client.close());
  const seen = paths.map((path) => {
    const answers: ReturnType<typeof JSON.parse>[] = [];
    const onError = (error: Error) => answers.push((error as Refused).status);
    client.watch({ method: 'GET', path }, (body) => answers.push(body), onError);
    return answers;
  });
  await until('all are answered', () => seen.every(({ length }) => length > 0));
  return { client, seen, answers: seen[0] ?? [] };
}

/** Until `/site`, whose clock changes each time, has been sent this often again. */
function roundsPass(clock: unknown[], count: number) {
  const { length } = clock;
  return until(`${count} rounds pass`, () => clock.length >= length + count);
}

const withoutClocks = (answer: unknown) =>
  JSON.parse(JSON.stringify(answer, (name, value) => (['now', 'listedAt'].includes(name) ? undefined : value)));

test('all roles watch each route at once, and each gets its own answer', async () => {
  // A site of its own has every route.
  const world = await twoClasses('sqlite', { flags: ['--jobs', jobsFolder(JOBS).folder] });
  const { site, url, tokens, key, call } = world;
  await site.submit({ user: 'author', score: 7531 });
  // Two students have the same permissions and the same scope, and only one of them wrote this.
  const own = `/submissions/${await site.submit({ user: 'ownStudent' })}/result`;
  await world.judgeAll();
  // The metrics are text, the OpenAPI document is public, and the others would show the moment of asking.
  const paths = [own, '/report?from=0&to=1000', '/workers?search=nobody', '/schedules?search=nobody'];
  for (const { route } of OPERATIONS.filter(({ method }) => method === 'GET'))
    if (!/\/(metrics|workers|report|schedules|openapi.json)$/.test(route))
      paths.push(untypedRequest(route as Route, await VALID_INPUTS[route as Route](world)).path);
  const clock = (await watch(url, key, '/site')).answers;

  const expectAsAlone = async (who: Person, path: string, answers: unknown[] = []) => {
    await until(`${who} sees at ${path} what they would alone`, async () => {
      const { status, body } = await call(`GET ${path}`, undefined, tokens[who]);
      return isDeepStrictEqual(withoutClocks(answers.at(-1)), withoutClocks(status === 200 ? body : status));
    });
    if (/^other(?!HeadAndViewer)/.test(who)) expect(JSON.stringify(answers), `${who} at ${path}`).not.toMatch(/SECRET/);
    if (path === own && who.endsWith('Student'))
      expect(answers).toMatchObject(who === 'ownStudent' ? [{ score: 10_000 }] : [404]);
  };
  while (paths.length > 0) {
    const some = paths.splice(0, MOST_ON_A_SOCKET);
    const watchers = await Promise.all(
      EVERYBODY.map(async (who) => ({ who, ...(await watch(url, tokens[who], ...some)) })),
    );
    // By then each has looked at the view that it shares.
    await roundsPass(clock, 2);
    for (const { who, seen, client } of watchers) {
      await Promise.all(some.map((path, at) => expectAsAlone(who, path, seen[at])));
      client.close();
    }
  }
});

test('whoever loses a class or a role gets nothing more of a view that others keep', async () => {
  const { site, url, tokens, ids, must } = await twoClasses('sqlite');
  const watchAs = async (who: Person) => (await watch(url, tokens[who], '/problems')).answers;
  const staying = await watchAs('admin');
  const moved = await watchAs('ownAssistant');
  const demoted = await watchAs('viewer');
  await must('DELETE /users/{username}/roles/{role}', { username: 'viewer', role: 'viewer' });
  await site.run(`DELETE FROM lop_user WHERE user_id = ${ids.ownAssistant}`);
  await site.run("UPDATE problems SET name = 'Renamed'");

  await until('all have heard', () => [staying, moved, demoted].every(({ length }) => length > 1));
  expect(staying.at(-1).items).toMatchObject([{ name: 'Renamed' }]);
  expect(moved).toMatchObject([{ total: 1 }, { total: 0 }]);
  expect(demoted).toMatchObject([{ total: 1 }, 404]);
});

test("accounts with one scope share a view, and what a hook does to one's answer reaches no other", async () => {
  const config = `export default { routes({ router }) { router.hook('router.after', ({ path, reply, data }) => {
    if (path === '/site') reply.body.site += ' for ' + data.operator.username; }); } }`;
  const flags = ['--config', join(folderWith({ 'c.mjs': config }), 'c.mjs')];
  const { url, login, key } = await controlled('sqlite', { flags });
  const first = await watch(url, await login('admin'), '/site');
  const second = await watch(url, key, '/site');
  const shared = () => first.answers.filter(({ now }) => second.answers.some((other) => other.now === now));
  await until('both get the same computations', () => shared().length >= 3);
  expect([...new Set(first.answers.map(({ site }) => site))]).toEqual(['Wecode for admin']);
  expect([...new Set(second.answers.map(({ site }) => site))]).toEqual([
    expect.stringMatching(/^Wecode for local:\S+$/),
  ]);
});

describe.each(ENGINES)('on %s', (engine) => {
  test('a request and a first snapshot are as of now, while others watch the same view', async () => {
    const { site, url, key, call } = await controlled(engine);
    const id = await site.submit();
    const path = `/submissions/${id}/result`;
    const { answers } = await watch(url, key, path);
    // No mark shows this change.
    await site.run("UPDATE problems SET name = 'Renamed'");
    expect((await call(`GET ${path}`)).body.problem).toBe('Renamed');
    expect((await watch(url, key, path)).answers[0].problem).toBe('Renamed');
    // As a PHP worker stores a result.
    await site.run("UPDATE submissions SET status = 'SCORE', pre_score = 5000");
    await until('the result is sent', () => answers.at(-1).score === 5000);
  });

  test('readers that never end delay neither a claim nor the renewal of a lease', async () => {
    const { site, socket } = await controlled(engine, { asProcess: true, limit: 1 });
    await site.run('DROP TABLE wq_audit');
    const slowly =
      engine === 'mariadb'
        ? 'SELECT SLEEP(60) AS id FROM wq_locks LIMIT 1'
        : 'WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500000000) SELECT MAX(i) AS id FROM n';
    await site.run(`CREATE VIEW wq_audit AS SELECT id, '' AS actor, '' AS action, '' AS detail, 0 AS status, '' AS outcome,
      0 AS done_at FROM (${slowly}) slow`);
    const { send, frames, ask } = await socket();
    const readers = 20;
    for (let id = 0; id < readers; id++) send({ id, method: 'GET', path: `/audit?offset=${id}` });
    expect(await ask({ id: 'health', method: 'GET', path: '/health' })).toMatchObject({ id: 'health', status: 200 });

    await site.submit({ gate: 'never' });
    await until('the item is claimed, and its lease renewed', () =>
      site.count('wq_leases WHERE expires_at > claimed_at + 10000'),
    );
    expect(frames.length).toBeLessThan(readers);
  });
});
