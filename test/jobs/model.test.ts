import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { Database } from '../../src/db/database.ts';
import { migrateJobTables } from '../../src/db/migrate.ts';
import { sql } from '../../src/db/sql.ts';
import { uniqueKeyOf } from '../../src/jobs/dispatching/new-job.ts';
import { Admission } from '../../src/jobs/running/admission.ts';
import { addToReport, type Runnable } from '../../src/jobs/running/assignment.ts';
import type { Catalog } from '../../src/jobs/running/catalog.ts';
import { Limits } from '../../src/jobs/running/limits.ts';
import type { Definition } from '../../src/jobs/running/worker-protocol.ts';
import { openRedisStore } from '../../src/jobs/stores/open-redis.ts';
import { SqlStore } from '../../src/jobs/stores/sql-store.ts';
import { type JobStore, KeyInUse, type Settlement } from '../../src/jobs/stores/store.ts';
import { Site } from '../helpers/site.ts';
import { Model, type ModelJob, type Rules } from './model.ts';

const RUNS = Number(process.env.MODEL_RUNS ?? 0);
const SEED = Number(process.env.MODEL_SEED ?? 27);

const RULES: Record<string, Rules> = {
  Free: {},
  Pair: { concurrency: 2 },
  Rated: { rateLimit: { max: 2, seconds: 2.5 } },
  Ordered: { concurrency: 1, inOrder: true },
  Unique: { onDuplicate: 'drop' },
  Replaced: { onDuplicate: 'replace', concurrency: 1 },
  Debounced: { onDuplicate: 'debounce' },
};
const KEYS = ['a', 'b'];
const DEFINITIONS = new Map(
  Object.entries(RULES).map(([name, rules]): [string, Definition] => {
    const uniqueUntil = (rules.onDuplicate ?? 'drop') === 'drop' ? 'end' : 'start';
    return [name, { name, options: { ...rules, uniqueUntil, timeout: 60 } } as Definition];
  }),
);

const WEIGHTS = {
  dispatch: 10,
  start: 9,
  done: 4,
  'retry now': 2,
  'retry later': 2,
  fail: 2,
  'give back unstarted': 2,
  unlock: 1,
  'hold the limit': 1,
  'operator retries': 3,
  force: 1,
  remove: 1,
  chain: 1,
  batch: 1,
  'a second passes': 3,
};
const step = fc.record({
  kind: fc.oneof(...Object.entries(WEIGHTS).map(([kind, weight]) => ({ arbitrary: fc.constant(kind), weight }))),
  pick: fc.nat(99),
  key: fc.constantFrom('a', 'a', 'a', 'b'),
  priority: fc.constantFrom(0, 0, 0, 5, -5),
  when: fc.constantFrom('now', 'now', 'now', 'soon', 'later', 'at'),
});
type Step = typeof step extends fc.Arbitrary<infer Value> ? Value : never;
// Few classes at a time, so that their jobs meet.
const story = fc.tuple(
  fc.shuffledSubarray(Object.keys(RULES), { minLength: 1, maxLength: 3 }),
  fc.array(step, { maxLength: 70, size: 'max' }),
);

interface Subject {
  store: () => JobStore;
  setClock: (now: number) => Promise<unknown>;
  close: () => Promise<unknown>;
}

async function sqlSubjects(engine: 'mariadb' | 'sqlite'): Promise<() => Promise<Subject>> {
  const site = await Site.create(engine);
  await migrateJobTables(site.db, 'wq_jobs', 'wq_schedules');
  await site.run('CREATE TABLE clock (ms bigint)');
  await site.run('INSERT INTO clock VALUES (0)');
  const { sequelize, dialect, sender } = site.db;
  const db = new Database(sequelize, { ...dialect, nowMs: sql`(SELECT ms FROM clock)` }, sender);
  return async () => ({
    // A new one each time, since a store looks for due jobs only five times a second.
    store: () => new SqlStore(db, 'wq_jobs', 'wq_schedules', async () => {}),
    setClock: (now) => site.run(`UPDATE clock SET ms = ${now}`),
    close: () => site.run('DELETE FROM wq_jobs').then(() => site.run('DELETE FROM wq_job_notes')),
  });
}

async function redisSubjects(): Promise<() => Promise<Subject>> {
  const clock = vi.spyOn(Date, 'now');
  onTestFinished(() => clock.mockRestore());
  return async () => {
    const store = await openRedisStore(inject('redisUrl'), randomUUID(), 'unused');
    return { store: () => store, setClock: async (now) => clock.mockReturnValue(now), close: () => store.close() };
  };
}

/** Takes each step in the model and in the store, and compares them. */
async function play({ store, setClock }: Subject, names: string[], steps: Step[]): Promise<void> {
  const model = new Model(RULES, 1_900_000_000_000);
  const ids = new Map<ModelJob, string>();
  const running = new Map<ModelJob, Runnable>();
  const limits = new Limits(async () => store());
  const catalog = { definitions: DEFINITIONS, errors: new Map(), find: (name: string) => DEFINITIONS.get(name) };
  const admission = new Admission({
    connection: 'tested',
    store: async () => store(),
    catalog: catalog as unknown as Catalog,
    settle: (claims, settlement) => store().claims.settle(claims, settlement),
    onOpened() {},
  });
  // Only the steps may move a line.
  await admission.stop();
  const openAll = async () => {
    for (const name of await store().lines.names())
      for (const key of KEYS) await limits.open(DEFINITIONS.get(name) as Definition, key);
  };

  async function start(): Promise<[ModelJob, Runnable] | undefined> {
    const expected = model.start();
    for (;;) {
      await openAll();
      const claims = await store().claims.claim(1, 'host 1');
      const [job] = await admission.sort(claims);
      if (claims.length > 0 && !job) continue;
      expect(job && [job.claim.id, job.claim.args]).toEqual(expected && [ids.get(expected), `[${expected.arg}]`]);
      if (!job || !expected) return undefined;
      if (expected.link?.kind === 'batch') {
        const members = await store().members(job.claim.id);
        const kept = expected.link.jobs.filter(({ state }) => state !== 'removed');
        expect(members.map(({ args, state, report }) => [args, state, state === 'done' && report.result])).toEqual(
          kept.map(({ arg, state }) => [`[${arg}]`, state, state === 'done' && `${arg}`]),
        );
      }
      return [expected, job];
    }
  }

  async function settle(job: ModelJob, settlement: Settlement): Promise<void> {
    const { claim } = running.get(job) as Runnable;
    if (settlement.kind === 'done') addToReport(claim, { result: `${job.arg}` });
    await store().claims.settle([claim], settlement);
    running.delete(job);
  }

  async function dispatch({ kind, pick, key, priority: given, when }: Step): Promise<void> {
    const link = kind === 'chain' || kind === 'batch' ? kind : undefined;
    const name = link ? 'Free' : (names[pick % names.length] as string);
    const { concurrency, rateLimit, inOrder, onDuplicate } = RULES[name] as Rules;
    const priority = inOrder ? 0 : given;
    // If a debounce makes two jobs due at the same millisecond, either may go first.
    const at = onDuplicate === 'debounce' ? model.now + 1900 : model.now - (model.now % 1000) + 1900;
    const delayMs = link ? 0 : ({ now: 0, soon: 500, later: 2700, at: at - model.now }[when] as number);
    const made: ModelJob[] = [];
    const jobs = Array.from({ length: link ? 3 : 1 }, (_, index) => {
      const arg = (model.now % 1e6) * 10 + index;
      const waitsFor = link === 'chain' ? made.slice(-1) : index === 2 ? [...made] : [];
      const own = link && waitsFor.length > 0 ? { kind: link, jobs: waitsFor } : undefined;
      made.push(model.dispatch({ name, key, arg, priority, dueAt: model.now + delayMs, link: own }));
      const uniqueKey = onDuplicate && uniqueKeyOf(name, key);
      const limit = { isLimited: Boolean(concurrency ?? rateLimit), inOrder, limitKey: key };
      const time = { delayMs, ...(!link && when === 'at' && { dueAt: at }) };
      return { name, args: `[${arg}]`, priority, uniqueKey, onDuplicate, connection: undefined, ...time, ...limit };
    });
    for (const [index, { id, isNew }] of (await store().add(jobs, { link })).entries()) {
      const job = made[index] as ModelJob;
      expect(isNew ? undefined : id).toBe(ids.get(job));
      ids.set(job, id);
    }
  }

  async function endRun({ kind }: Step, job: ModelJob): Promise<void> {
    const retries = { fail: undefined, 'retry now': 0, 'retry later': 1300 };
    if (kind === 'done') {
      model.end(job, kind);
      await settle(job, { kind });
    } else if (kind in retries) {
      model.fail(job, retries[kind]);
      await settle(job, { kind: 'fail', error: 'no', stack: '', retryInMs: retries[kind] });
    } else if (kind === 'hold the limit' && job.isInLine) {
      model.holdLimit(job, 1500);
      model.giveBack(job, { hasStarted: true });
      await admission.hold(running.get(job) as Runnable, 1500);
      await settle(job, { kind: 'release' });
    } else if (kind === 'unlock' && !job.link) {
      model.giveBack(job, { hasStarted: true });
      expect(await store().unlock(ids.get(job) as string)).toBe(true);
      running.delete(job);
    }
  }

  async function operate({ kind, pick }: Step): Promise<void> {
    const isMeant = ({ state }: ModelJob) => kind !== 'operator retries' || state === 'done' || state === 'failed';
    const meant = model.jobs.filter(isMeant);
    const job = meant[pick % meant.length];
    const id = job && ids.get(job);
    if (!job || !id) return;
    if (kind === 'remove') {
      expect(await store().remove(id)).toBe(job.state !== 'removed');
      if (job.state !== 'removed') model.end(job, 'removed');
      running.delete(job);
      return;
    }
    const reviving = kind === 'force' ? store().expedite(id) : store().retry(id);
    const isRevived = await reviving.catch((error) => (error instanceof KeyInUse ? false : Promise.reject(error)));
    expect(isRevived).toBe(model.revive(job, kind === 'force' ? 'force' : 'retry'));
  }

  async function take(step: Step): Promise<void> {
    const { kind, pick } = step;
    model.now += kind === 'a second passes' ? 1000 : 1;
    await setClock(model.now);
    expect(await store().claims.renew([...running.values()].map(({ claim }) => claim))).toEqual([]);
    if (['dispatch', 'chain', 'batch'].includes(kind)) await dispatch(step);
    else if (['operator retries', 'force', 'remove'].includes(kind)) await operate(step);
    else if (kind === 'start' || kind === 'give back unstarted') {
      const [job, runnable] = (await start()) ?? [];
      if (job && runnable) running.set(job, runnable);
      if (job && runnable && kind !== 'start' && !job.link) {
        model.giveBack(job, { hasStarted: false });
        await settle(job, { kind: 'release' });
        await admission.afterSettling([runnable.claim]);
      } else if (runnable) await admission.noteStart(runnable);
    } else if (running.size > 0) await endRun(step, [...running.keys()][pick % running.size] as ModelJob);
    model.unpark();
    await openAll();
  }

  for (const each of steps) await take(each);
  const next = { pick: 0, key: 'a', priority: 0, when: 'now' } as const;
  const isLeft = ({ state }: ModelJob) => ['queued', 'parked', 'running'].includes(state);
  while (model.jobs.some(isLeft)) {
    await take({ ...next, kind: 'start' });
    await take({ ...next, kind: running.size > 0 ? 'done' : 'a second passes' });
  }
  for (const job of model.jobs) {
    const { state, attempts, hasError } = job;
    const found = await store().find(ids.get(job) as string);
    expect(found && [found.state, found.attempts, found.error !== null]).toEqual(
      state === 'removed' ? undefined : [state === 'blocked' ? 'delayed' : state, attempts, hasError],
    );
  }
}

test.each([
  ['MariaDB', 15, () => sqlSubjects('mariadb')],
  ['SQLite', 25, () => sqlSubjects('sqlite')],
  ['Redis', 100, redisSubjects],
])('on %s, jobs start in the order that the model gives', async (_, runs, prepare) => {
  const open = await prepare();
  await fc.assert(
    fc.asyncProperty(story, async ([names, steps]) => {
      const subject = await open();
      await play(subject, names, steps).finally(subject.close);
    }),
    { seed: SEED, numRuns: RUNS || runs, interruptAfterTimeLimit: 200_000 },
  );
});
