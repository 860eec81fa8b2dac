import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FolderProof } from '../../src/grades/one-folder/proof.ts';
import type { JudgeWorker } from '../../src/judge/testers/task.ts';
import { Pool } from '../../src/pool/pool.ts';
import { Versions } from '../../src/problems/versions/versions.ts';
import { SubmissionQueue } from '../../src/submissions/queue.ts';
import { TIMINGS } from '../../src/support/timings.ts';
import { HOLDER } from '../helpers/claims.ts';
import { ROOT } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';

async function queueOn(site: Site, limit: number) {
  await site.set({ concurent_queue_process: limit });
  const pool = new Pool<JudgeWorker>({
    entry: pathToFileURL(join(ROOT, 'dist/daemon/worker.js')),
    setup: { builtin: undefined },
    hungAfterMs: 60_000,
  });
  const testers = { choose: async () => ({ name: 'script' as const, testerPath: join(site.root, 'tester') }) };
  const folder = new FolderProof(site.db, 'test');
  await folder.look(site.data);
  const queue = new SubmissionQueue({
    folder,
    db: site.db,
    pool,
    site: site.reader,
    testers,
    versions: new Versions({ db: site.db, folder, digestsFolder: join(site.root, 'digests'), mostBytes: 2 ** 20 }),
    holder: HOLDER,
    onWebHost: true,
    timings: TIMINGS,
    workers: undefined,
  });
  onTestFinished(async () => {
    await queue.stop(Promise.resolve());
    await pool.stop();
  });
  await queue.followLimit();
  return queue;
}

describe.each(ENGINES)('on %s', (engine) => {
  test('add queues, and addAndProcess also judges', async () => {
    const site = await Site.create(engine);
    const [first = 0, second = 0] = await site.submitMany(2, { queue: false });
    const queue = await queueOn(site, 0);
    expect(await queue.add([first], 'judge')).toBe(1);
    expect(await site.count('queue_items WHERE processid IS NULL')).toBe(1);
    await site.set({ concurent_queue_process: 1 });
    await queue.followLimit();
    await queue.addAndProcess([second], 'judge');
    await site.drained();
    expect(site.started()).toEqual([first, second]);
  });

  test('force runs an item past a full limit', async () => {
    const site = await Site.create(engine);
    await site.submitMany(2, { gate: 'shut' });
    const last = await site.submit();
    const queue = await queueOn(site, 1);
    await site.untilStarted(1);
    expect(await queue.force(3)).toBe('started');
    await expect.poll(async () => (await site.submission(last))?.status).toBe('SCORE');
    expect(site.started()).toEqual([1, last]);
  });

  test('a forced start adds one worker until the queue is empty', async () => {
    const site = await Site.create(engine);
    await site.submitMany(3);
    (await queueOn(site, 0)).work({ force: true });
    await site.drained();
    expect(site.peakOverlap()).toBe(1);
  });

  test('unlock stops our own run, and the item is judged afresh', async () => {
    const site = await Site.create(engine);
    const id = await site.submit({ score: 1, gate: 'shut' });
    const queue = await queueOn(site, 1);
    await site.untilStarted(1);
    site.rewrite(id, 2);
    expect(await queue.unlock(1)).toBe('unlocked');
    await site.drained();
    expect([site.events(), (await site.submission(id))?.score]).toEqual([['start 1', 'start 1', 'end 1'], 2]);
  });
});
