import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { type NewJob, uniqueKeyOf } from '../../src/jobs/dispatching/new-job.ts';
import { addToReport } from '../../src/jobs/running/assignment.ts';
import { countParked, Limits, unparkAll } from '../../src/jobs/running/limits.ts';
import type { Definition } from '../../src/jobs/running/worker-protocol.ts';
import { Connections } from '../../src/jobs/stores/connections.ts';
import { type ClaimedJob, type JobStore, KEPT } from '../../src/jobs/stores/store.ts';
import { Site } from '../helpers/site.ts';
import { until } from '../helpers/wait.ts';

const job = (name: string, changes: Partial<NewJob> = {}): NewJob => ({
  name,
  args: '["ệ $1 ?"]',
  delayMs: 0,
  priority: 0,
  uniqueKey: undefined,
  connection: undefined,
  ...changes,
});
const FAILURE = { kind: 'fail', error: 'boom', stack: 'at here' } as const;
const names = (jobs: { name: string }[]) => jobs.map(({ name }) => name);
const claimSoon = async (store: JobStore) =>
  until('a job can be claimed', async () => (await store.claims.claim(1, 'host 1'))[0]);

/** A store may give fewer than were asked for. */
async function claimAll(store: JobStore, count: number, holder = 'h') {
  const claimed: ClaimedJob[] = [];
  while (claimed.length < count) claimed.push(...(await store.claims.claim(count - claimed.length, holder)));
  return claimed;
}

describe.each([
  ['database on MariaDB', 'mariadb', 'database'],
  ['database on SQLite', 'sqlite', 'database'],
  ['file', 'sqlite', 'file'],
  ['redis', 'sqlite', 'redis'],
] as const)('%s', (_, engine, driver) => {
  /** Two stores on the same tables, as two daemons have. */
  async function stores() {
    const site = await Site.create(engine);
    const config = {
      driver,
      table: site.databaseName,
      schedulesTable: `${site.databaseName}_s`,
      url: driver === 'redis' ? inject('redisUrl') : undefined,
    };
    const open = () => {
      const connections = new Connections({ ...site.settings, queue: { connections: { tested: config } } });
      onTestFinished(() => connections.close());
      return connections.store('tested');
    };
    return Promise.all([open(), open()]);
  }

  test('a parked job keeps its tries, is counted by name, and comes back when unparked', async () => {
    const [store, other] = await stores();
    const added = await store.add([job('a'), job('a'), job('b')]);
    await store.claims.settle(await claimAll(store, 3), { kind: 'park' });
    await store.remove(added[0]?.id ?? '');
    expect([await other.claims.claim(3, 'h'), (await other.lines.names()).sort()]).toEqual([[], ['a', 'b']]);
    expect([await other.lines.keys('a', '', 9), await countParked(other, 'a', 9)]).toEqual([[''], 1]);
    await unparkAll(other, 'a');
    expect(await claimSoon(store)).toMatchObject({ id: added[1]?.id, attempts: 0 });
    expect(await store.list('delayed', 0, 9)).toMatchObject([{ name: 'b', isParked: true }]);
  });

  test("a chain's next job waits through failures, and fails if the one before is removed", async () => {
    const [store] = await stores();
    const ids = (
      await store.add(
        ['a', 'b', 'c', 'd'].map((name) => job(name)),
        { link: 'chain' },
      )
    ).map(({ id }) => id);
    await store.claims.settle([await claimSoon(store)], FAILURE);
    expect([await store.claims.claim(9, 'h'), await store.expedite(ids[1] ?? '')]).toEqual([[], false]);
    await store.retry(ids[0] ?? '');
    await store.claims.settle([await claimSoon(store)], { kind: 'done' });
    expect(names(await store.claims.claim(9, 'h'))).toEqual(['b']);
    await store.remove(ids[1] ?? '');
    expect(await store.claims.claim(9, 'h')).toEqual([]);
    expect(await store.statesOf(ids)).toEqual(['done', undefined, 'failed', 'delayed']);
    await store.retry(ids[2] ?? '');
    expect((await claimSoon(store)).name).toBe('c');
  });

  test("a batch's last job shows its progress, and runs once all have ended, however they did", async () => {
    const [store] = await stores();
    const added = await store.add(
      ['a', 'b', 'c', 'last'].map((name) => job(name)),
      { link: 'batch' },
    );
    const [a, b, c] = (await claimAll(store, 3)) as [ClaimedJob, ClaimedJob, ClaimedJob];
    await store.claims.settle([a], FAILURE);
    for (let twice = 0; twice < 2; twice++) await store.claims.settle([b], { kind: 'done' });
    expect((await store.find(added[3]?.id ?? ''))?.link).toEqual({ kind: 'batch', total: 3, left: 1, failed: 1 });
    await store.retry(a.id);
    expect((await store.find(added[3]?.id ?? ''))?.link).toMatchObject({ left: 2, failed: 0 });
    await store.claims.settle([await claimSoon(store)], { kind: 'done' });
    expect(await store.claims.claim(9, 'h')).toEqual([]);
    await store.remove(c.id);
    const last = await claimSoon(store);
    await store.claims.settle([last], { kind: 'done' });
    expect(await store.find(last.id)).toMatchObject({ name: 'last', state: 'done' });
  });

  test('a report is stored only under the lease, and a result outlives the pruning of its job', async () => {
    const [store] = await stores();
    await store.add([job('a')]);
    const stale = await claimSoon(store);
    addToReport(stale, { log: ['first'] });
    await store.claims.storeReport(stale);
    await store.unlock(stale.id);
    const fresh = await claimSoon(store);
    addToReport(fresh, { result: '7' });
    await store.claims.settle([fresh], { kind: 'done' });
    addToReport(stale, { log: ['late'] });
    await store.claims.storeReport(stale);
    await store.add(Array.from({ length: KEPT.done + 1 }, () => job('b')));
    await store.claims.settle(await claimAll(store, KEPT.done + 1), { kind: 'done' });
    await store.prune();
    expect((await store.find(fresh.id))?.report).toEqual({ log: ['first'], result: '7' });
  });

  test('daemons that ask at once never pass a limit, and a slot is free as soon as its job is not running', async () => {
    const both = await stores();
    const definition = { name: 'a', options: { concurrency: 2, timeout: 60 } } as Definition;
    await both[0].add(Array.from({ length: 8 }, () => job('a')));
    const claims = await claimAll(both[0], 8);
    const admit = async (some: ClaimedJob[]) =>
      (
        await Promise.all(
          some.map((claim, at) => new Limits(async () => both[at % 2] as JobStore).admit(definition, [claim])),
        )
      ).flat();
    const first = await admit(claims);
    await both[0].remove(first[0]?.id ?? '');
    expect([first.length, (await admit(claims.filter((claim) => !first.includes(claim)))).length]).toEqual([2, 1]);
  });

  test.each(['retry', 'expedite'] as const)(
    '%s takes the unique key again, unless another job has it',
    async (revive) => {
      const [store] = await stores();
      const unique = job('a', { uniqueKey: uniqueKeyOf('a', 'key') });
      const failed = async () => {
        await store.add([unique]);
        const claim = await claimSoon(store);
        await store.claims.settle([claim], FAILURE);
        return claim.id;
      };
      const [first, second] = [await failed(), await failed()];
      expect(await store[revive](first)).toBe(true);
      expect(await store.add([unique])).toEqual([{ id: first, isNew: false }]);
      await expect(store[revive](second)).rejects.toThrow('unique key has not ended');
    },
  );

  test('a job that was given back has waited only since then, so it does not expire half done', async () => {
    const [store] = await stores();
    await store.add([job('a')]);
    const claim = await claimSoon(store);
    const dueAt = (await store.find(claim.id))?.dueAt ?? 0;
    await until('the clock has moved', async () => (await store.now()) > dueAt);
    await store.claims.settle([claim], { kind: 'release' });
    expect((await store.find(claim.id))?.dueAt).toBeGreaterThan(dueAt);
  });

  test('jobs come by priority, then in order, each to one claimer', async () => {
    const [store, other] = await stores();
    const added = await store.add([job('a'), job('b', { priority: -1 }), job('c'), job('d', { priority: 5 })]);
    expect(await Promise.all(added.map(async ({ id }) => (await store.find(id))?.name))).toEqual(['a', 'b', 'c', 'd']);
    expect(names(await store.list('waiting', 1, 2))).toEqual(['a', 'c']);
    expect(await claimAll(store, 2, 'host 1')).toMatchObject([
      { name: 'd', args: '["ệ $1 ?"]', attempts: 0 },
      { name: 'a' },
    ]);
    expect(
      names(
        (
          await Promise.all([store.claims.claim(1, 'a'), other.claims.claim(1, 'b'), other.claims.claim(1, 'c')])
        ).flat(),
      ).sort(),
    ).toEqual(['b', 'c']);
    expect((await store.find(added[0]?.id ?? ''))?.holder).toBe('host 1');
  });

  test('a delayed job waits its time', async () => {
    const [store] = await stores();
    await store.add([job('later', { delayMs: 3600_000 }), job('soon', { delayMs: 300 })]);
    expect((await claimSoon(store)).name).toBe('soon');
    expect([await store.claims.claim(5, 'h'), (await store.counts()).delayed]).toEqual([[], 1]);
  });

  test('a unique key holds until its job has ended', async () => {
    const [store, other] = await stores();
    const unique = job('a', { uniqueKey: uniqueKeyOf('a', 'k') });
    const added = (await Promise.all([store.add([unique, unique]), other.add([unique])])).flat();
    expect([added.filter(({ isNew }) => isNew).length, new Set(added.map(({ id }) => id)).size]).toEqual([1, 1]);
    await store.claims.settle([await claimSoon(store)], { ...FAILURE, retryInMs: 0 });
    const again = await claimSoon(store);
    expect(await store.add([unique])).toMatchObject([{ isNew: false }]);
    await store.claims.settle([again], FAILURE);
    expect(await store.add([unique])).toMatchObject([{ isNew: true }]);
  });

  test('arguments that are replaced between a claim and its start are the ones that run', async () => {
    const [store, other] = await stores();
    const unique = (args: string) => job('a', { args, uniqueKey: uniqueKeyOf('a', 'k'), onDuplicate: 'replace' });
    await store.add([unique('[1]')]);
    const claim = await claimSoon(store);
    expect(await other.add([unique('[2]')])).toEqual([{ id: claim.id, isNew: false }]);
    await store.claims.freeUniqueKey(claim, undefined);
    expect([claim.args, await other.add([unique('[3]')])]).toMatchObject(['[2]', [{ isNew: true }]]);
  });

  test('a failure counts and keeps its error; a release does not count; retry resets', async () => {
    const [store] = await stores();
    const [{ id = '' } = {}] = await store.add([job('a')]);
    await store.claims.settle([await claimSoon(store)], { kind: 'release' });
    await store.claims.settle([await claimSoon(store)], { ...FAILURE, retryInMs: 200 });
    const second = await claimSoon(store);
    expect([second.attempts, await store.retry(id)]).toEqual([1, false]);
    await store.claims.settle([second], FAILURE);
    expect(await store.list('failed', 0, 9)).toMatchObject([
      { id, state: 'failed', attempts: 2, error: 'boom', stack: 'at here' },
    ]);
    expect([await store.retry(id), (await claimSoon(store)).attempts]).toEqual([true, 0]);
  });

  test('an expired job is archived apart from failed ones, and can be retried', async () => {
    const [store] = await stores();
    const [{ id = '' } = {}] = await store.add([job('a')]);
    await store.claims.settle([await claimSoon(store)], { kind: 'expire' });
    expect(await store.counts()).toEqual({ failed: 0, running: 0, waiting: 0, delayed: 0, expired: 1, done: 0 });
    expect([(await store.find(id))?.state, await store.retry(id), (await store.find(id))?.state]).toEqual([
      'expired',
      true,
      'waiting',
    ]);
  });

  test('after an unlock, the old holder can settle nothing', async () => {
    const [store, other] = await stores();
    await store.add([job('a')]);
    const stale = await claimSoon(store);
    expect([await store.claims.renew([stale]), await other.unlock(stale.id)]).toEqual([[], true]);
    const fresh = await claimSoon(other);
    expect(await store.claims.renew([stale])).toEqual([stale]);
    for (const settlement of [FAILURE, { kind: 'done' }, { kind: 'release' }, { kind: 'expire' }] as const)
      await store.claims.settle([stale], settlement);
    expect(await store.find(stale.id)).toMatchObject({ state: 'running', attempts: 0 });
    await other.claims.settle([fresh], { kind: 'done' });
    expect(await store.find(stale.id)).toMatchObject({ state: 'done', attempts: 0 });
  });

  test('a lease that is not renewed ends, and one that is does not', async () => {
    const [store, other] = await stores();
    await store.add([job('renewed'), job('silent')]);
    const kept = (await claimAll(store, 2)).slice(0, 1);
    const taken = await until(
      'the silent job is taken back',
      async () => (await store.claims.renew(kept)) && (await other.claims.claim(2, 'h'))[0],
    );
    expect([taken.name, taken.attempts, await store.claims.renew(kept)]).toEqual(['silent', 0, []]);
  });

  test('expedite, remove and empty touch only what they name', async () => {
    const [store] = await stores();
    const [, b, late] = await store.add([
      job('a', { priority: 1000 }),
      job('b'),
      job('late', { delayMs: 3600_000 }),
      job('c'),
    ]);
    expect(await store.expedite(late?.id ?? '')).toBe(true);
    const running = await claimSoon(store);
    expect([
      running.name,
      await store.expedite(running.id),
      await store.remove(b?.id ?? ''),
      await store.remove('nonsense'),
    ]).toEqual(['late', false, true, false]);
    expect([await store.empty('waiting', 0), await store.empty('waiting', await store.now())]).toEqual([0, 2]);
    expect([await store.remove(running.id), await store.claims.renew([running])]).toEqual([true, [running]]);
  });

  test('history is pruned, but not what a closing job has yet to read', async () => {
    const [store] = await stores();
    const [member, closing] = await store.add([job('member'), job('closing', { delayMs: 3600_000 })], {
      link: 'batch',
    });
    await store.add(Array.from({ length: KEPT.done + 20 }, () => job('a')));
    await until('all are done', async () => {
      const claimed = await store.claims.claim(200, 'h');
      await store.claims.settle(claimed, { kind: 'done' });
      return claimed.length === 0;
    });
    await store.prune();
    expect((await store.list('done', 0, 2 * KEPT.done, 'a')).length).toBe(KEPT.done);
    expect(await store.members(closing?.id ?? '')).toMatchObject([{ id: member?.id, name: 'member', state: 'done' }]);
  });

  test('of the daemons that fire one occurrence, one queues it; the next does not overlap', async () => {
    const [store, other] = await stores();
    const scheduled = job('tick', { uniqueKey: uniqueKeyOf('tick', 'schedule') });
    await store.schedules.read('tick', { timing: '* * * * *', doneUntil: 1 });
    expect(
      (await Promise.all([store.schedules.fire(scheduled, 1, 5), other.schedules.fire(scheduled, 1, 5)])).sort(),
    ).toEqual(['queued', 'taken']);
    expect([await store.schedules.fire(scheduled, 5, 9), (await store.counts()).waiting]).toEqual(['overlaps', 1]);
    await store.schedules.update('tick', { paused: true });
    expect(await store.schedules.fire(scheduled, 9, 12)).toBe('taken');
    expect(await other.schedules.read('tick', { timing: '', doneUntil: 0 })).toEqual({
      timing: '* * * * *',
      doneUntil: 9,
      lastRunAt: 5,
      paused: true,
    });
  });
});

test('a batch that the database refuses in part adds nothing', async () => {
  const site = await Site.create('mariadb');
  const store = await new Connections(site.settings, site.db).store('database');
  await expect(store.add([job('a', { uniqueKey: 'k' }), job('x'.repeat(200))])).rejects.toThrow('too long');
  expect((await store.counts()).waiting).toBe(0);
});
