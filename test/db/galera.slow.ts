import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Sequelize } from 'sequelize';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { checkDatabase } from '../../src/adoption/doctor-database.ts';
import { inspectWith } from '../../src/adoption/inspect-site.ts';
import { handBack, takeOver, wecodeLimit } from '../../src/adoption/takeover.ts';
import type { ServerAddress } from '../../src/config/database-address.ts';
import { ensureClass } from '../../src/course/classes.ts';
import { changeCourse } from '../../src/course/models.ts';
import { storeSubmission } from '../../src/course/submit.ts';
import { connect, openDatabase } from '../../src/db/connect.ts';
import { keepNewest, recordEvent } from '../../src/db/journal.ts';
import { announce, readPresence } from '../../src/db/presence.ts';
import { sql } from '../../src/db/sql.ts';
import { applyRejudge } from '../../src/grades/rejudges/apply.ts';
import { writeDueFiles } from '../../src/grades/rejudges/files-due.ts';
import { stageRejudge } from '../../src/grades/rejudges/stage.ts';
import { Connections } from '../../src/jobs/stores/connections.ts';
import type { JobStore } from '../../src/jobs/stores/store.ts';
import { Scoreboards } from '../../src/scoreboard/refresh.ts';
import { acquire, acquireByForce } from '../../src/submissions/acquire.ts';
import { empty, remove } from '../../src/submissions/empty.ts';
import { reclaim } from '../../src/submissions/reclaim.ts';
import { rejudge } from '../../src/submissions/rejudge.ts';
import { restore } from '../../src/submissions/restore.ts';
import { unlock } from '../../src/submissions/unlock.ts';
import { claim, finishWith, HOLDER, judgeNext } from '../helpers/claims.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { startGalera } from '../helpers/galera.ts';
import { asRoot, DB_PASSWORD } from '../helpers/mariadb-server.ts';
import { Site } from '../helpers/site.ts';

let galera: Awaited<ReturnType<typeof startGalera>>;
beforeAll(async () => {
  galera = await startGalera();
}, 240_000);
afterAll(() => galera?.remove());

type Three<T> = [T, T, T];
const ROUNDS = 5;
const ABOUT = { actor: 'a test', subject: 'some' };
const JOB = { name: 'Note', args: '[]', delayMs: 0, priority: 0, uniqueKey: undefined, connection: undefined };

const addressOn = (site: Site, port: number) => ({ ...(site.settings.database as ServerAddress), port });

/** One site, as it is seen through each node. */
async function siteOnEachNode() {
  const site = await Site.create('mariadb', galera.nodes[0].port);
  const views = galera.nodes.map(async ({ port }) => {
    const db = await openDatabase(addressOn(site, port));
    onTestFinished(() => db.close());
    await db.now();
    return { ...site, db } as Site;
  });
  return { site, nodes: (await Promise.all(views)) as Three<Site> };
}

const onEach = <Node, Result>(nodes: Node[], work: (node: Node, at: number) => Promise<Result>) =>
  Promise.all(nodes.map(work));

/** Whichever of the two wins, the page and the row agree. */
const racesResult =
  (takeAway: (node: Site, itemId: number) => Promise<unknown>) =>
  async (site: Site, [one, two]: Three<Site>, round: number) => {
    const id = await site.submit();
    const claimed = await claim(one);
    await site.run('UPDATE wq_leases SET expires_at = 0');
    // Each round lets the result get further first.
    const later = async () => {
      for (let step = 0; step < 2 * round; step++) await two.db.now();
      return takeAway(two, claimed.item.id);
    };
    const [stored] = await Promise.all([finishWith(one, claimed, { score: 7000 }), later()]);
    expect([(await site.submission(id))?.score, site.fileOf(id, `result-${id}.html`)]).toEqual(
      stored ? [7000, 'score 7000'] : [0, undefined],
    );
    const traces = ['queue_items', 'wq_shelved_items', 'wq_history'].map((table) =>
      site.count(`${table} WHERE submission_id = ${id}`),
    );
    expect((await Promise.all(traces)).sort()).toEqual([0, 0, 1]);
  };

/** Each thing that rests on a lock in a transaction, raced through different nodes. The queue is empty at each round's start. */
const SITE_RACES: Record<string, (site: Site, nodes: Three<Site>, round: number) => Promise<void>> = {
  async 'the limit holds'(site, nodes) {
    const ids = await site.submitMany(3, { queue: false });
    // Claims that want the same item would conflict anyway. So each sees another at the head of the queue.
    const claims = await onEach(nodes, ({ db }, at) =>
      db.transaction(async (tx) => {
        await tx.insert('queue_items', { submission_id: ids[at] as number, type: 'judge' });
        return acquire(tx, HOLDER, process.pid, 1);
      }),
    );
    expect(claims.filter(Boolean)).toHaveLength(1);
  },
  async 'a submission that is queued thrice runs once at a time'(site, nodes) {
    const id = await site.submit({ queue: false });
    for (const _ of nodes) await site.rejudge(id);
    const items = (await site.column('SELECT id FROM queue_items')) as number[];
    const claims = await onEach(nodes, ({ db }, at) =>
      db.transaction((tx) => acquireByForce(tx, HOLDER, process.pid, items[at] as number)),
    );
    expect(claims.filter((each) => each !== 'running')).toHaveLength(1);
  },
  'the fence holds against an unlock': racesResult(({ db }, id) => unlock(db, id)),
  'the fence holds against a removal': racesResult(({ db }, id) => remove(db, [id], [])),
  'the fence holds against a reclaim': racesResult(({ db }) =>
    reclaim(db, { hostId: 'another', onWebHost: false, isOurs: () => false }),
  ),
  async "a student's best result is the only final"(site, nodes, round) {
    const ids = await site.submitMany(3, { user: `ann${round}` });
    const claims = [await claim(site), await claim(site), await claim(site)] as const;
    await onEach(nodes, (node, at) => finishWith(node, claims[at as 0], { score: [4000, 9000, 6000][at] }));
    expect(await site.column(`SELECT pre_score FROM submissions WHERE is_final AND id IN (${ids})`)).toEqual([9000]);
  },
  async 'three rejudges queue a submission once'(site, nodes) {
    const id = await site.submit({ queue: false });
    await onEach(nodes, ({ db }) => rejudge(db, [id], ABOUT));
    expect(await site.count('queue_items')).toBe(1);
  },
  async 'an item is emptied once, and restored once'(site, nodes) {
    await site.submit();
    expect((await onEach(nodes, ({ db }) => empty(db))).sort()).toEqual([0, 0, 1]);
    await onEach(nodes, ({ db }) => restore(db));
    expect(await site.count('queue_items')).toBe(1);
  },
  async "the web page's rejudge is listed once"(site, nodes, round) {
    const before = Number(await site.count('wq_rejudges'));
    const ids = await site.submitMany(3);
    for (const _ of ids) await judgeNext(site);
    for (const id of ids) await site.rejudge(id);
    await site.run(`UPDATE queue_items SET created_at = UTC_TIMESTAMP() - INTERVAL ${round + 1} HOUR`);
    const claims = [await claim(site), await claim(site), await claim(site)] as const;
    await onEach(nodes, (node, at) => finishWith(node, claims[at as 0]));
    expect(await site.count('wq_rejudges')).toBe(before + 1);
  },
  async "a rejudge is applied once, and its files never replace a newer result's"(site, nodes) {
    const id = await site.submit();
    await judgeNext(site, { score: 1000 });
    const staged = await stageRejudge(site.db, [id], ABOUT);
    await judgeNext(site, { score: 2000 });
    const applied = await Promise.allSettled(nodes.map(({ db }) => applyRejudge(db, site, staged)));
    expect(applied.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
    await site.rejudge(id);
    const claimed = await claim(site);
    await onEach<Site, unknown>(nodes, (node, at) =>
      at === 0 ? finishWith(node, claimed, { score: 3000 }) : writeDueFiles(node.db, site.reader),
    );
    expect(site.fileOf(id, `result-${id}.html`)).toBe('score 3000');
  },
  async 'a scoreboard is stored once'(site, nodes, round) {
    await site.run('DELETE FROM scoreboards');
    await site.submit({ user: `bo${round}` });
    await judgeNext(site);
    await onEach(nodes, ({ db }) => new Scoreboards(db, site.reader, 'http://judge.example.test').storeDue());
    expect(await site.column('SELECT scoreboard FROM scoreboards')).toEqual([expect.stringContaining(`bo${round}`)]);
  },
  async 'each submission keeps its own source'(site, nodes) {
    const user = await site.user('cy');
    const ids = await onEach(nodes, ({ db }, at) =>
      db.transaction((tx) =>
        storeSubmission(tx, site.data, { user, assignmentId: 1, problemId: 1, extension: 'c', source: `${at}` }),
      ),
    );
    const sources = await onEach(ids, async (id) => {
      const [name] = await site.column(`SELECT file_name FROM submissions WHERE id = ${id}`);
      return readFileSync(join(site.data, `assignment_1/problem_1/cy/${name}.c`), 'utf8');
    });
    expect(sources).toEqual(['0', '1', '2']);
  },
  async 'a class is added once'(site, nodes, round) {
    await onEach(nodes, ({ db }) => changeCourse(db, (tx) => ensureClass(tx, `class ${round}`)));
    expect(await site.count(`lops WHERE name = 'class ${round}'`)).toBe(1);
  },
  async "a takeover and a handback keep Wecode's limit"(site, nodes) {
    await site.set({ concurent_queue_process: 7 });
    await onEach(nodes, ({ db }) => takeOver(db, site.reader));
    await onEach(nodes, ({ db }) => handBack(db, site.reader));
    expect(await wecodeLimit(site.db)).toBe(7);
  },
  async "every node sees every daemon's report at once"(_, nodes, round) {
    await onEach(nodes, ({ db }, at) => announce(db, { id: `${at}`, hostId: 'another', pid: round }));
    for (const { db } of nodes) expect((await readPresence(db)).map(({ pid }) => pid)).toEqual([round, round, round]);
  },
};

/** They share a site, since a new one costs more than a race. Returns the rules that broke, with how. */
async function brokenOf<Race>(races: Record<string, Race>, run: (race: Race, round: number) => Promise<void>) {
  const broken: Record<string, string> = {};
  for (const [rule, race] of Object.entries(races))
    for (let round = 0; round < ROUNDS; round++)
      await run(race, round).catch((error: Error) => Object.assign(broken, { [rule]: error.message }));
  return broken;
}

test("the site's rules hold through three nodes at once", async () => {
  const { site, nodes } = await siteOnEachNode();
  const broken = await brokenOf(SITE_RACES, async (race, round) => {
    for (const table of ['queue_items', 'wq_leases', 'wq_shelved_items']) await site.run(`DELETE FROM ${table}`);
    await race(site, nodes, round);
  });
  expect(broken).toEqual({});
});

const JOB_RACES: Record<string, (stores: Three<JobStore>, round: number) => Promise<void>> = {
  async 'each job is claimed once'(stores) {
    const added = (await onEach(stores, (store) => store.add(Array(5).fill(JOB)))).flat();
    const claimed = await onEach(stores, async (store) => {
      const ids: string[] = [];
      for (let jobs = await store.claims.claim(2, 'h'); jobs.length > 0; jobs = await store.claims.claim(2, 'h')) {
        ids.push(...jobs.map(({ id }) => id));
        await store.claims.settle(jobs, { kind: 'done' });
      }
      return ids;
    });
    expect(claimed.flat().sort()).toEqual(added.map(({ id }) => id).sort());
  },
  async 'a unique job is added once'(stores, round) {
    const added = (await onEach(stores, (store) => store.add([{ ...JOB, uniqueKey: `key ${round}` }]))).flat();
    expect([new Set(added.map(({ id }) => id)).size, added.filter(({ isNew }) => isNew).length]).toEqual([1, 1]);
  },
  async 'a batch counts each of its jobs'(stores) {
    const added = await stores[0].add(Array(4).fill(JOB), { link: 'batch' });
    const claimed = await onEach(stores, (store) => store.claims.claim(1, 'h'));
    await onEach(stores, (store, at) => store.claims.settle(claimed[at] ?? [], { kind: 'done' }));
    const last = await stores[1].claims.claim(5, 'h');
    expect(last.map(({ id }) => id)).toEqual([added.at(-1)?.id]);
  },
  async 'a schedule fires once'(stores, round) {
    await onEach(stores, (store) => store.schedules.read(JOB.name, { timing: 'often', doneUntil: 0 }));
    const outcomes = await onEach(stores, (store) => store.schedules.fire(JOB, round, round + 1));
    expect(outcomes.sort()).toEqual(['queued', 'taken', 'taken']);
  },
  async "a limit's note is changed once"(stores) {
    const old = await stores[0].readNote('limit');
    const swaps = await onEach(stores, (store) => store.swapNote('limit', old, crypto.randomUUID(), 60_000));
    expect(swaps.filter(Boolean)).toHaveLength(1);
  },
};

function storeOn({ settings, db }: Site) {
  return new Connections(settings, db).store('database');
}

test("the jobs' rules hold through three nodes at once", async () => {
  const stores = (await onEach((await siteOnEachNode()).nodes, storeOn)) as Three<JobStore>;
  const broken = await brokenOf(JOB_RACES, async (race, round) => {
    await stores[0].empty('waiting', Number.MAX_SAFE_INTEGER);
    await race(stores, round);
  });
  expect(broken).toEqual({});
});

test("a job joins the caller's transaction on another node", async () => {
  const { site, nodes } = await siteOnEachNode();
  const store = await storeOn(nodes[0]);
  const options = { dialect: 'mariadb', host: '127.0.0.1', port: galera.nodes[1].port, logging: false } as const;
  const theirs = new Sequelize(site.databaseName, 'wecode', DB_PASSWORD, options);
  onTestFinished(() => theirs.close());
  await nodes[1].db.now();
  await theirs.transaction((transaction) => store.add([JOB], { transaction }));
  expect((await store.counts()).waiting).toBe(1);
});

test('three daemons that start together on three nodes make the tables', async () => {
  const { site } = await siteOnEachNode();
  const migrations = await site.count('wq_migrations');
  await site.forgetUs();
  await onEach(galera.nodes, async ({ port }) => {
    const signal = AbortSignal.timeout(100_000);
    await (await connect({ address: addressOn(site, port), besideWecode: true, signal })).close();
  });
  expect(await site.count('wq_migrations')).toBe(migrations);
});

test('a holder that freezes frees the lock on every node', async () => {
  const { site, nodes } = await siteOnEachNode();
  await site.submit();
  let claimed: unknown;
  const frozen = nodes[0].db.transaction(async () => {
    // On a loaded host the wait may end before the server has noticed.
    claimed = await claim(nodes[1]).catch(() => claim(nodes[1]));
  });
  await expect(frozen).rejects.toThrow();
  expect(claimed).toBeDefined();
});

test('pruning keeps as many rows as on one server, though ids are spaced out', async () => {
  const { site } = await siteOnEachNode();
  for (let count = 0; count < 12; count++) await recordEvent(site.db, 'held', 'a fault');
  await keepNewest(site.db, sql`wq_events`, 9);
  expect(await site.count('wq_events')).toBe(9);
});

test.each([
  ['ALTER TABLE settings ENGINE=Aria', /settings is Aria, which a Galera cluster.*ENGINE=InnoDB/s],
  ['ALTER TABLE queue_items MODIFY id bigint NOT NULL, DROP PRIMARY KEY', /queue_items has no primary key/],
])('after %s, the daemon and doctor refuse the cluster by name', async (statement, refusal) => {
  const site = await Site.create('mariadb', galera.nodes[0].port);
  await site.run(statement);
  await expect(connect({ address: site.settings.database, besideWecode: true })).rejects.toThrow(refusal);
  expect(JSON.stringify(await inspectWith(site.settings, checkDatabase))).toMatch(refusal);
});

test('three daemons on three nodes keep the limit and the finals, and one moves off a node that is not ready', async () => {
  const site = await Site.create('mariadb', galera.nodes[0].port);
  await site.set({ concurent_queue_process: 2 });
  const hosts = galera.nodes.map(({ port }) => `127.0.0.1:${port}`);
  const daemons = await onEach(hosts, (_, at) => {
    const ownFirst = [...hosts.slice(at), ...hosts.slice(0, at)];
    return Daemon.start(site, { state: folderWith(), flags: ['--database-hosts', ownFirst.join(',')] });
  });
  for (const [at, daemon] of daemons.entries())
    expect(daemon.log).toMatch(new RegExp(`judging from .* at ${hosts[at]}`));
  const handIn = async (from: number) => {
    for (let n = from; n < from + 16; n++) await site.submit({ user: `s${n >> 2}`, score: [3, 9, 5, 7][n % 4] });
  };
  await handIn(0);
  await site.drained();
  expect(site.peakOverlap()).toBeLessThanOrEqual(2);

  onTestFinished(() => asRoot(galera.nodes[2].socket, 'SET GLOBAL wsrep_desync = OFF'));
  await Promise.all([handIn(16), asRoot(galera.nodes[2].socket, 'SET GLOBAL wsrep_desync = ON')]);
  await daemons[2]?.logs(new RegExp(`Now using the database at ${hosts[0]}, since ${hosts[2]} is .*not Synced`));
  await site.drained();
  expect(await site.column('SELECT pre_score FROM submissions WHERE is_final')).toEqual(Array(8).fill(9));
  expect(await site.count('wq_history')).toBe(32);
});
