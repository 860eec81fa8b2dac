import { describe, expect, test } from 'vitest';
import { forbidReuse } from '../../src/grades/records.ts';
import { stageRejudge } from '../../src/grades/rejudges/stage.ts';
import { finishAll, type Unclaimed } from '../../src/submissions/finish.ts';
import type { Item } from '../../src/submissions/types.ts';
import { HOLDER, judgeNext, scriptReport } from '../helpers/claims.ts';
import { ENGINES, Site } from '../helpers/site.ts';

/** A site whose submissions have all scored 50%. */
async function judgedSite(engine: (typeof ENGINES)[number], count: number) {
  const site = await Site.create(engine);
  const ids = await site.submitMany(count);
  for (const _ of ids) await judgeNext(site, { score: 5000 });
  const rechecked = async (table = 'queue_items') => {
    const items = await site.all<Item>(
      `SELECT id, submission_id AS submissionId, type, created_at AS queuedTime FROM ${table} ORDER BY submission_id, id`,
    );
    return items.map(
      (item): Unclaimed => ({
        item,
        recordsId: null,
        judged: {
          report: scriptReport({ score: 9000 + item.submissionId }),
          assignmentsRoot: site.data,
          userFolder: site.userFolder(item.submissionId),
          elapsedMs: 1,
        },
      }),
    );
  };
  return { site, ids, rechecked };
}

/** What may happen to an item between its recheck and the storing of its result. `id` is its submission's. */
const MEANWHILE: Record<string, (site: Site, id: number) => Promise<unknown>> = {
  claimed: (site, id) => site.run(`UPDATE queue_items SET processid = 1 WHERE submission_id = ${id}`),
  removed: (site, id) => site.run(`DELETE FROM queue_items WHERE submission_id = ${id}`),
  'its id reused': (site, id) => site.run(`UPDATE queue_items SET submission_id = 1 WHERE submission_id = ${id}`),
  'queued anew': (site, id) =>
    site.run(`UPDATE queue_items SET created_at = '2037-01-01 00:00:00' WHERE submission_id = ${id}`),
  'running as another item': (site, id) =>
    site.run(`INSERT INTO wq_staged_items (id, submission_id, type, processid) VALUES (-99, ${id}, 'staged', 1)`),
  'judged again': (site, id) => site.run(`UPDATE wq_records SET records_id = 'other' WHERE submission_id = ${id}`),
  'wanted fresh': (site, id) => forbidReuse(site.db, [id]),
  held: (site, id) =>
    site.run(
      `INSERT INTO wq_holds SELECT id, submission_id, 'a fault', 0, 0, ${2 * Date.now()} FROM queue_items WHERE submission_id = ${id}`,
    ),
  'its problem paused': async (site, id) => {
    await site.run(`UPDATE submissions SET problem_id = 2 WHERE id = ${id}`);
    await site.run('INSERT INTO wq_paused_problems VALUES (2)');
  },
};

describe.each(ENGINES)('on %s', (engine) => {
  test('only items that still wait as they did are finished, and a submission only once', async () => {
    const changes = Object.values(MEANWHILE);
    const { site, ids, rechecked } = await judgedSite(engine, changes.length + 1);
    for (const id of [1, ...ids]) await site.rejudge(id);
    const all = await rechecked();
    for (const [at, change] of changes.entries()) await change(site, at + 2);
    const finished = await finishAll(site.db, site, HOLDER, all);
    expect(finished.map(({ attempt }) => attempt.item)).toEqual([all[0]?.item]);
    expect(await site.column('SELECT pre_score FROM submissions ORDER BY id')).toEqual([
      9001,
      ...changes.map(() => 5000),
    ]);
    expect(await site.count('queue_items')).toBe(all.length - 2);
  });

  test('two daemons that pass over the same items store each result once, with its files, history and entry', async () => {
    const { site, ids, rechecked } = await judgedSite(engine, 3);
    for (const id of ids) await site.rejudge(id);
    const all = await rechecked();
    const finished = await Promise.all([all, all.toReversed()].map((own) => finishAll(site.db, site, HOLDER, own)));
    expect(finished.flat()).toHaveLength(3);
    expect(ids.map((id) => site.fileOf(id, `result-${id}.html`))).toEqual(['score 9001', 'score 9002', 'score 9003']);
    expect(await site.column("SELECT score FROM wq_history WHERE type = 'rejudge' ORDER BY submission_id")).toEqual([
      9001, 9002, 9003,
    ]);
    expect(
      await site.all(
        'SELECT rejudge_id, before_status, before_score, after_score FROM wq_rejudge_entries ORDER BY submission_id',
      ),
    ).toEqual(ids.map((id) => ({ rejudge_id: 1, before_status: 'SCORE', before_score: 5000, after_score: 9000 + id })));
    expect(await site.count('queue_items')).toBe(0);
  });

  test('the staged items of two rejudges change only their own entries, also for a paused problem', async () => {
    const { site, rechecked } = await judgedSite(engine, 3);
    for (const ids of [[1, 2], [3]]) await stageRejudge(site.db, ids, { subject: 'some', actor: 'me' });
    await site.run('INSERT INTO wq_paused_problems VALUES (1)');
    await finishAll(site.db, site, HOLDER, await rechecked('wq_staged_items'));
    expect(await site.column("SELECT after_score FROM wq_rejudge_entries WHERE state = 'staged' ORDER BY id")).toEqual([
      9001, 9002, 9003,
    ]);
    expect(await site.column('SELECT rejudge_id FROM wq_rejudge_results WHERE is_after = 1 ORDER BY score')).toEqual([
      1, 1, 2,
    ]);
    expect([await site.count('wq_staged_items'), await site.count('submissions WHERE pre_score = 5000')]).toEqual([
      0, 3,
    ]);
  });
});
