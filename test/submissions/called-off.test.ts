import { expect, test } from 'vitest';
import { toWecodeTime } from '../../src/db/time.ts';
import { empty, remove } from '../../src/submissions/empty.ts';
import { repairLatePending } from '../../src/submissions/late-pending.ts';
import { rejudge } from '../../src/submissions/rejudge.ts';
import { restore } from '../../src/submissions/restore.ts';
import { judgeNext } from '../helpers/claims.ts';
import { ENGINES, Site } from '../helpers/site.ts';

test.each(ENGINES)(
  'on %s, a rejudge that is called off shows the old results, until it is restored',
  async (engine) => {
    const site = await Site.create(engine);
    const statuses = () => site.column('SELECT status FROM submissions ORDER BY id');
    const ids = await site.submitMany(2);
    await judgeNext(site);
    await judgeNext(site, { status: 'Compilation Error', score: 0 });
    await rejudge(site.db, ids, { subject: 'a test', actor: 'tester' });
    await site.submit();
    await empty(site.db);
    expect(await statuses()).toEqual(['SCORE', 'Compilation Error', 'pending']);
    await restore(site.db);
    expect(await statuses()).toEqual(['PENDING', 'PENDING', 'pending']);

    // The first is queued twice, so it is still to be rejudged.
    await site.rejudge(1);
    await remove(site.db, [3, 4], []);
    expect(await statuses()).toEqual(['PENDING', 'Compilation Error', 'pending']);
  },
);

test('a rejudge that was lost hours after the one before stays stranded at the next start', async () => {
  const site = await Site.create('mariadb');
  const id = await site.submit();
  await judgeNext(site);
  await rejudge(site.db, [id], { subject: 'a test', actor: 'tester' });
  await judgeNext(site);
  await site.run('UPDATE wq_history SET finished_at = finished_at - 5 * 3600000');
  await site.run('UPDATE submissions SET updated_at = $time', { time: toWecodeTime(Date.now() - 5 * 3600_000) });
  await rejudge(site.db, [id], { subject: 'a test', actor: 'tester' });
  await site.truncateQueue();
  // As a daemon's first pass does.
  expect(await repairLatePending(site.db, 24 * 3600_000)).toEqual([]);
  expect(await site.submission(id)).toMatchObject({ status: 'PENDING' });
});
