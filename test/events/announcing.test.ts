import { describe, expect, test } from 'vitest';
import type { Database } from '../../src/db/database.ts';
import { EVENT_TABLES } from '../../src/db/outbox.ts';
import { sql } from '../../src/db/sql.ts';
import { compareGrades } from '../../src/grades/events/compare.ts';
import { storeComparison } from '../../src/grades/events/store.ts';
import { recordHistory } from '../../src/grades/history.ts';
import { setListener } from '../../src/jobs/events/listeners.ts';
import { FORGOTTEN_AFTER_MINUTES, reviewListeners } from '../../src/jobs/events/missing-listeners.ts';
import { deliverEvents, nextEvents } from '../../src/jobs/events/outbox.ts';
import { loadStandings } from '../../src/scoreboard/load.ts';
import { markScoreboardDue } from '../../src/scoreboard/refresh.ts';
import { sequence } from '../helpers/crowd.ts';
import { ENGINES, Site, silentLog } from '../helpers/site.ts';
import { graded, gradeEventsOf } from './listening.ts';

const waiting = (site: Site) => site.column('SELECT username FROM wq_outbox ORDER BY id');
const rowsIn = (site: Site) => Promise.all(EVENT_TABLES.map((table) => site.count(table)));

/** Stores a result as judging does. `then` runs in the same transaction. */
function judge(site: Site, id: number, score: number, then = () => {}) {
  const item = { id, submissionId: id, type: 'judge', queuedTime: null };
  return site.db.transaction(async (tx) => {
    await tx.run(sql`UPDATE submissions SET pre_score = ${score} WHERE id = ${id}`);
    await markScoreboardDue(tx, 1);
    await recordHistory(tx, [
      { attempt: { item, hostname: 'h', workerPid: 1, claimedAt: 0 }, entry: { outcome: 'judged' } },
    ]);
    await tx.now();
    then();
  });
}

describe.each(ENGINES)('on %s', (engine) => {
  async function listened() {
    const site = await Site.create(engine);
    const id = await graded(site, 'an', 4000);
    const events = gradeEventsOf(site);
    await setListener(site.db, 'PushJob', ['grade.changed']);
    await events.announceDue();
    return { site, id, events };
  }

  test('nothing is stored before the first listener or after the last, and old grades give no events', async () => {
    const site = await Site.create(engine);
    const id = await graded(site, 'an', 4000);
    const events = gradeEventsOf(site);
    await judge(site, id, 5000);
    await events.watcher(0)();
    await events.read(1, (await site.user('an')).id);
    expect(await rowsIn(site)).toEqual([0, 0, 0, 0, 0]);

    await site.run('UPDATE wq_history SET finished_at = finished_at - 60000');
    await setListener(site.db, 'PushJob', ['submission.judged', 'grade.changed']);
    await events.announceDue();
    expect(await waiting(site)).toEqual([]);
    await judge(site, id, 6000);
    await events.announceDue();
    expect(await waiting(site)).toEqual(['an', 'an']);
    await setListener(site.db, 'PushJob', []);
    expect(await rowsIn(site)).toEqual([0, 0, 0, 0, 0]);
  });

  test('a new listener hears of the results that were stored while its file loaded', async () => {
    const site = await Site.create(engine);
    await judge(site, await graded(site, 'old', 0), 4000);
    await site.run('UPDATE wq_history SET finished_at = finished_at - 7200000');
    await judge(site, await graded(site, 'new', 0), 4000);
    await setListener(site.db, 'PushJob', ['submission.judged', 'grade.changed'], 3600_000);
    await gradeEventsOf(site).announceDue();
    expect(await waiting(site)).toEqual(['new', 'new']);
  });

  test('a result that is rolled back leaves no event', async () => {
    const { site, id } = await listened();
    await setListener(site.db, 'MailJob', ['submission.judged']);
    await expect(judge(site, id, 9000, () => expect.unreachable('rolled back'))).rejects.toThrow('rolled back');
    expect([await site.count('wq_outbox'), await site.count('wq_grades_due')]).toEqual([0, 0]);
  });

  test('a change while no daemon ran is found by the next', async () => {
    const { site } = await listened();
    await site.run('UPDATE submissions SET is_final = 0');
    const next = gradeEventsOf(site);
    await next.watcher(0)();
    await next.announceDue();
    expect(await waiting(site)).toEqual(['an']);
  });

  test('points that were read, and changed back before they were announced, get an event', async () => {
    const { site, id, events } = await listened();
    const read = async () => (await events.read(1, (await site.user('an')).id))?.line?.cells.get(1)?.points;
    expect(await read()).toBe(40);
    await events.announceDue();
    expect(await waiting(site)).toEqual([]);
    await judge(site, id, 9000);
    expect(await read()).toBe(90);
    await judge(site, id, 4000);
    await events.announceDue();
    expect(await waiting(site)).toEqual(['an']);
  });

  test("a daemon's comparison is dropped if another has announced newer points", async () => {
    const { site, id, events } = await listened();
    await judge(site, id, 5000);
    const slow = await site.db.snapshot((tx) => compareGrades(tx, 1, () => loadStandings(tx, 1, 0)));
    await judge(site, id, 9000);
    await events.announceDue();
    await storeComparison(site.db, 1, slow ?? expect.unreachable());
    expect(await site.column('SELECT points FROM wq_announced_grades')).toEqual(['{"1":90}']);
    expect(await waiting(site)).toEqual(['an']);
  });

  test('a crash among the pages of a large change loses no event and repeats none', async () => {
    const { site, events } = await listened();
    await site.run(
      `INSERT INTO users (id, username, email, password, role_id) SELECT 100 + seq, seq, seq, '!', 4 FROM ${sequence(0, 600)}`,
    );
    await site.run(
      `INSERT INTO submissions (user_id, assignment_id, problem_id, language_id, is_final, status, pre_score, coefficient, file_name, judgement)
      SELECT 100 + seq, 1, 1, 1, 1, 'SCORE', 100, '100', 'f', '""' FROM ${sequence(0, 600)}`,
    );
    await markScoreboardDue(site.db, 1);
    let pages = 0;
    const dying: Pick<Database, 'transaction'> = {
      transaction: (work) => (pages++ === 0 ? site.db.transaction(work) : Promise.reject(new Error('killed'))),
    };
    await expect(gradeEventsOf(site, dying as Database).announceDue()).rejects.toThrow('killed');
    expect(await site.count('wq_outbox')).toBe(250);
    await events.announceDue();
    expect(await waiting(site)).toEqual(Array.from({ length: 600 }, (_, n) => `${n}`));
  });

  test('one daemon at a time dispatches events, and an event stays until its job is stored', async () => {
    const { site, id, events } = await listened();
    await judge(site, id, 9000);
    await events.announceDue();
    const found = await nextEvents(site.db, 1);
    expect(found).toEqual([{ id: 1, event: { assignment: 1, problem: 1, username: 'an' } }]);
    await expect(deliverEvents(site.db, 1, found, () => Promise.reject(new Error('down')))).rejects.toThrow('down');
    const delivered: unknown[] = [];
    const deliver = async (those: unknown[]) => delivered.push(...those);
    await deliverEvents(site.db, 1, found, async (those) => {
      await site.run('UPDATE wq_listeners SET lease_ends_at = lease_ends_at + 3600000');
      await deliverEvents(site.db, 1, found, deliver);
      await deliver(those);
    });
    await deliverEvents(site.db, 1, found, deliver);
    expect(delivered).toEqual(found);
  });

  test('a listener whose code no daemon has raises an alert, and is forgotten after a week of running', async () => {
    const { site, id, events } = await listened();
    await judge(site, id, 9000);
    await events.announceDue();
    const review = async () => {
      await reviewListeners(site.db, site.alerts, silentLog);
      return site.alerts.list().map(({ message }) => message);
    };
    // However long ago the last daemon ran, it counts as one minute.
    expect(await review()).toEqual([]);
    expect(await site.column('SELECT missing_minutes FROM wq_listeners')).toEqual([1]);
    await site.run(`UPDATE wq_listeners SET missing_minutes = ${FORGOTTEN_AFTER_MINUTES - 1}, counted_at = 0`);
    expect(await review()).toEqual([
      expect.stringContaining('1 event waits for PushJob, since no daemon has its code'),
    ]);
    expect(await review()).toEqual([]);
    expect(await rowsIn(site)).toEqual([0, 0, 0, 0, 0]);
  });
});
