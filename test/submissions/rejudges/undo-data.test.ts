import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { lockGroups } from '../../../src/grades/group.ts';
import { applyRejudge } from '../../../src/grades/rejudges/apply.ts';
import { writeDueFiles } from '../../../src/grades/rejudges/files-due.ts';
import { findRejudge } from '../../../src/grades/rejudges/progress.ts';
import { stageRejudge } from '../../../src/grades/rejudges/stage.ts';
import { undoRejudge } from '../../../src/submissions/end-rejudge.ts';
import { renewLeases } from '../../../src/submissions/leases.ts';
import { claim, finishWith, judgeNext } from '../../helpers/claims.ts';
import { controlled } from '../../helpers/control.ts';
import { visibleResults } from '../../helpers/exam.ts';
import { writeFile } from '../../helpers/files.ts';
import { ENGINES, Site } from '../../helpers/site.ts';
import { until } from '../../helpers/wait.ts';

async function undo(site: Site) {
  const id = Number(await site.column('SELECT MAX(id) FROM wq_rejudges'));
  const undone = await undoRejudge(site.db, site, await findRejudge(site.db, id));
  await writeDueFiles(site.db, site.reader);
  return undone;
}

describe.each(ENGINES)('on %s', (engine) => {
  test('a result whose commit failed after its files were moved in is still undone to the old files', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    await judgeNext(site, { score: 7000, log: 'old' });
    await site.rejudge(id);
    const claimed = await claim(site);
    const transaction = site.db.transaction.bind(site.db);
    vi.spyOn(site.db, 'transaction').mockImplementationOnce((work) =>
      transaction((tx) => work(tx).then(() => Promise.reject(new Error('no commit')))),
    );
    await expect(finishWith(site, claimed, { score: 1, log: 'new' })).rejects.toThrow('no commit');
    expect(site.fileOf(id, 'log-1')).toBe('new');
    await finishWith(site, claimed, { score: 1, log: 'new' });
    expect(readdirSync(site.userFolder(id)).filter((name) => name.startsWith('.'))).toEqual([]);
    await undo(site);
    expect(await visibleResults(site)).toMatchObject([{ pre_score: 7000, html: 'score 7000', log: 'old' }]);
  });

  test("a PHP worker's zero, of which only the result page tells, comes back too", async () => {
    const site = await Site.create(engine);
    const id = await site.submit({ queue: 'rejudge', row: { status: 'PENDING' } });
    writeFile(join(site.userFolder(id), 'result-1.html'), 'INVALID LANGUAGE');
    await judgeNext(site);
    await undo(site);
    expect(await visibleResults(site)).toMatchObject([{ status: 'SCORE', pre_score: 0, html: 'INVALID LANGUAGE' }]);
  });

  test("an apply spares what a PHP worker has rejudged since, and not what the web app's other pages have written", async () => {
    const site = await Site.create(engine);
    const ids = await site.submitMany(4);
    for (const _ of ids) await judgeNext(site, { score: 5000 });
    await site.run("UPDATE submissions SET status = 'PENDING' WHERE id = 4");
    await stageRejudge(site.db, ids, { subject: 'all', actor: 'me' });
    for (const _ of ids) await judgeNext(site, { score: 9000 });
    await site.run('UPDATE submissions SET pre_score = 6000 WHERE id = 1');
    writeFile(join(site.userFolder(2), 'log-2'), 'by PHP');
    await site.run("UPDATE submissions SET updated_at = '2037-01-01 00:00:00' WHERE id IN (2, 3)");
    await site.run("UPDATE submissions SET status = 'SCORE' WHERE id = 4");
    const before = await visibleResults(site);
    expect(await applyRejudge(site.db, site, 1)).toEqual({ submissionIds: [3, 4], superseded: 2, leftOut: 0 });
    await undo(site);
    expect(await visibleResults(site)).toEqual(before);
  });
});

test('a result that is stored without its records, which the database refuses, is undone', async () => {
  const { site, call } = await controlled('sqlite', { limit: 1 });
  const id = await site.submit();
  await site.drained();
  await site.run("CREATE TRIGGER is_full BEFORE INSERT ON wq_records BEGIN SELECT RAISE(ABORT, 'full'); END");
  site.rewrite(id, 5000);
  await call('POST /submissions/rejudge', { problem: 1 });
  await site.drained();
  expect([(await site.submission(id))?.score, await site.count('wq_records')]).toEqual([5000, 0]);
  await site.run('DROP TRIGGER is_full');
  await call('POST /rejudges/1/undo');
  expect((await site.submission(id))?.score).toBe(10_000);
});

test('no result is stored while the database refuses what its undo needs', async () => {
  const { site, call, daemon } = await controlled('sqlite', { limit: 1 });
  const id = await site.submit();
  await site.drained();
  await site.run("CREATE TRIGGER is_full BEFORE INSERT ON wq_rejudge_results BEGIN SELECT RAISE(ABORT, 'full'); END");
  site.rewrite(id, 5000);
  await call('POST /submissions/rejudge', { problem: 1 });
  await daemon.logs(/will be tried again: the database refused/);
  expect((await site.submission(id))?.score).toBe(10_000);
});

test('leases are renewed while a result waits for the rows that an apply holds', async () => {
  const site = await Site.create('mariadb');
  const id = await site.submit();
  const claimed = await claim(site);
  const isWaiting = `SELECT 1 FROM information_schema.processlist WHERE db = '${site.databaseName}' AND info LIKE 'SELECT COUNT(*) FROM submissions%'`;
  let finishing: Promise<unknown> | undefined;
  await site.db.transaction(async (tx) => {
    await lockGroups(tx, [id], site);
    finishing = finishWith(site, claimed);
    await until('the result waits', async () => (await site.all(isWaiting)).length > 0);
    expect(await renewLeases(site.db, [claimed])).toEqual([]);
    expect((await site.submission(id))?.status).toBe('pending');
    await tx.now();
  });
  expect(await finishing).toMatchObject({ outcome: 'judged' });
});
