import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pruneHistory } from '../../src/grades/history.ts';
import { publishResultFiles } from '../../src/grades/result-files.ts';
import { repairLatePending } from '../../src/submissions/late-pending.ts';
import { loadWork } from '../../src/submissions/load-work.ts';
import { claim, finishWith, judgeNext } from '../helpers/claims.ts';
import { folderWith } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const BROKEN = { status: 'Judge Error', score: 0, broken: 'no tests' };
const WRONG =
  '\n<span class="text-muted"><small>0.01 s and 900 KiB</small></span>\n<span class="text-danger">WRONG</span>\n';

describe.each(ENGINES)('on %s', (engine) => {
  test('stores the result, the final, the files and the history, and removes the item', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    await judgeNext(site, { score: 5000, resultHtml: WRONG, compileMs: 10 });
    expect(await site.submission(id)).toEqual({
      status: 'SCORE',
      score: 5000,
      isFinal: 1,
      judgement: '{"times":[0.01],"mems":[900],"verdicts":{"WRONG":1}}',
    });
    expect(readdirSync(site.userFolder(id)).sort()).toEqual(['log-1', 'result-1.html', 'solution-upload-count0.c']);
    expect(statSync(join(site.userFolder(id), 'log-1')).mode & 0o777).toBe(0o664);
    expect(await site.all('SELECT * FROM wq_history')).toMatchObject([
      {
        submission_id: id,
        outcome: 'judged',
        verdict: 'Wrong Answer',
        compile_ms: 10,
        run_ms: 20,
        worker_pid: process.pid,
        hostname: 'here',
      },
    ]);
    expect([
      await site.count('queue_items'),
      await site.count('wq_leases'),
      await site.count('wq_scoreboards_due'),
    ]).toEqual([0, 0, engine === 'mariadb' ? 1 : 0]);
  });

  test('a run that the web page unlocked stores nothing, even if the same worker has the item again', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    const stale = await claim(site);
    await site.run('UPDATE queue_items SET processid = NULL');
    expect(await finishWith(site, stale, { score: 1 })).toBeUndefined();
    const fresh = await claim(site);
    expect(await finishWith(site, stale, { score: 1 })).toBeUndefined();
    expect(site.fileOf(id, 'result-1.html')).toBeUndefined();
    await finishWith(site, fresh, { score: 2 });
    expect(site.fileOf(id, 'result-1.html')).toBe('score 2');
  });

  test("a run from before the web page's Empty leaves the new item with its id alone", async () => {
    const site = await Site.create(engine);
    await site.submit();
    const stale = await claim(site);
    await site.truncateQueue();
    await site.submit();
    await site.run(`UPDATE queue_items SET processid = ${stale.workerPid}`);
    expect(await finishWith(site, stale)).toBeUndefined();
    expect(await site.column('SELECT id FROM queue_items')).toEqual([stale.item.id]);
  });

  test('files that cannot be written leave the rows as they were', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    mkdirSync(join(site.userFolder(id), 'result-1.html/in-the-way'), { recursive: true });
    await expect(judgeNext(site)).rejects.toThrow('result-1.html');
    expect(await site.submission(id)).toMatchObject({ status: 'pending', isFinal: 0 });
    expect([await site.count('queue_items'), await site.count('wq_history')]).toEqual([1, 0]);
  });

  test('results of one student that finish together leave one final, the best', async () => {
    const site = await Site.create(engine);
    const ids = await site.submitMany(6, { user: 'student' });
    const claims = [];
    for (const _ of ids) claims.push(await claim(site));
    await Promise.all(
      claims.map((claimed, index) => finishWith(site, claimed, { score: index === 3 ? 9000 : 1000 + index })),
    );
    expect(await site.column('SELECT id FROM submissions WHERE is_final = 1')).toEqual([ids[3]]);
  });

  test('a rejudge of a broken problem keeps the old status, score, final and files', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    await judgeNext(site, { score: 7000 });
    const before = await site.submission(id);
    await site.rejudge(id);
    expect(await judgeNext(site, BROKEN)).toMatchObject({ outcome: 'kept' });
    expect(await site.submission(id)).toEqual(before);
    expect(site.fileOf(id, 'result-1.html')).toBe('score 7000');
  });

  test.each([
    ['c', '{"times":[],"mems":[],"verdicts":{"\\nerror: x\\n":1}}', 'Compilation Error'],
    ['py3', '{"times":[],"mems":[],"verdicts":{"\\nerror: x\\n":1}}', 'Syntax Error'],
    ['c', '{"times":[],"mems":[],"verdicts":{"Runtime Error":3}}', 'SCORE'],
    ['c', '""', 'Judge Error'],
  ])('for a %s result of PHP that holds %s, that status is %s', async (extension, judgement, status) => {
    const site = await Site.create(engine);
    const id = await site.submit({ extension, queue: 'rejudge', row: { status: 'PENDING', judgement } });
    await judgeNext(site, BROKEN);
    expect((await site.submission(id))?.status).toBe(status);
  });

  test('a new submission to a broken problem ends as Judge Error, in a folder made for it', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    rmSync(site.userFolder(id), { recursive: true });
    expect(await judgeNext(site, BROKEN)).toMatchObject({ outcome: 'broken' });
    expect(site.fileOf(id, 'log-1')).toBe('the log');
  });

  test('a username that climbs out of the data folder is refused, and an odd one is not', async () => {
    const site = await Site.create(engine);
    const id = await site.submit({ user: `Nguyễn "a..b" O'Rell` });
    const settings = await site.reader.read(site.db);
    expect(await loadWork(site.db, id, settings)).toMatchObject({ request: { sourcePath: site.sourcePath(id) } });
    await site.run("UPDATE users SET username = '../../problems'");
    expect(await loadWork(site.db, id, settings)).toMatchObject({
      userFolder: undefined,
      report: { status: 'Judge Error' },
    });
  });

  test('a late PENDING is undone, but only just after a rejudge of ours and not while one is queued', async () => {
    const site = await Site.create(engine);
    const [late, old, requeued] = await site.submitMany(3, { queue: 'rejudge' });
    await site.submit();
    for (let count = 0; count < 4; count++) await judgeNext(site, { status: 'Syntax Error', score: 0 });
    await site.run(`UPDATE wq_history SET finished_at = finished_at - 120000 WHERE submission_id = ${old}`);
    await site.rejudge(requeued as number);
    await site.run("UPDATE submissions SET status = 'PENDING'");
    expect(await repairLatePending(site.db, 3600_000)).toEqual([late]);
    expect(await site.column('SELECT status FROM submissions ORDER BY id')).toEqual([
      'Syntax Error',
      'PENDING',
      'PENDING',
      'PENDING',
    ]);
    expect(await site.count('queue_items')).toBe(1);
  });

  test('the history keeps its newest rows', async () => {
    const site = await Site.create(engine);
    for (const _ of await site.submitMany(5)) await judgeNext(site);
    await pruneHistory(site.db, 2);
    expect(await site.column('SELECT submission_id FROM wq_history ORDER BY id')).toEqual([4, 5]);
  });
});

describe('the drafts of a result', () => {
  const filesOf = (text: string) => ({ html: Buffer.from(text), log: Buffer.from(text) });

  test('go when the result cannot be stored', async () => {
    const folder = folderWith();
    const storing = publishResultFiles([{ folder, submissionId: 1, files: filesOf('mine') }], async () => {
      expect(readdirSync(folder)).toHaveLength(2);
      throw new Error('connection lost');
    });
    await expect(storing).rejects.toThrow('connection lost');
    expect(readdirSync(folder)).toEqual([]);
  });

  test('are not published once a stale run has written over them', async () => {
    const folder = folderWith();
    const storing = publishResultFiles([{ folder, submissionId: 1, files: filesOf('new') }], async () =>
      writeFileSync(join(folder, '.log-1.draft'), 'stale'),
    );
    await expect(storing).rejects.toThrow('wrote over');
    expect(readdirSync(folder)).toEqual([]);
  });
});
