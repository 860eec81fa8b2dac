import { describe, expect, test } from 'vitest';
import { hold } from '../../src/submissions/hold.ts';
import { claim, judgeNext } from '../helpers/claims.ts';
import { controlled } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { bystander } from '../helpers/processes.ts';
import { ENGINES } from '../helpers/site.ts';

const QUEUED = 'SELECT submission_id FROM queue_items ORDER BY id';

describe.each(ENGINES)('on %s', (engine) => {
  test('the list puts what needs an operator first, comes in windows, and finds Nguyễn from nguyen', async () => {
    const { site, call } = await controlled(engine);
    await site.user('s1', { display_name: 'Nguyễn Đạt' });
    await site.submit({ queue: 'rejudge', user: 's1' });
    await site.submitMany(4);
    for (let loss = 0; loss < 5; loss++) await hold(site.db, await claim(site), { reason: 'died', workerLost: true });
    await site.run(`UPDATE queue_items SET processid = ${bystander().pid}, updated_at = $time WHERE id = 5`, {
      time: new Date(Date.now() - 300_000).toISOString().slice(0, 19).replace('T', ' '),
    });
    const listed = async (query: string) =>
      (await call(`GET /queue?${query}`)).body.items.map(
        (item: { id: number; state: string }) => `${item.id} ${item.state}`,
      );
    expect(await listed('')).toEqual(['2 set-aside', '5 stuck', '3 waiting', '4 waiting', '1 waiting']);
    expect(await listed('offset=3&limit=2')).toEqual(['4 waiting', '1 waiting']);
    expect([
      await listed('search=dat+NGUYEN+echo'),
      await listed('search=rejudge'),
      await listed('search=%27%25'),
    ]).toEqual([['1 waiting'], ['1 waiting'], []]);
    expect((await call('GET /status')).body).toMatchObject({
      running: 1,
      waiting: 3,
      alerts: ['no-slots', 'stuck', 'set-aside'].map((key) => ({ key })),
    });
    expect((await call('GET /queue?limit=1001')).status).toBe(400);

    expect((await call('POST /queue/retry')).body.count).toBe(1);
    expect((await call('POST /queue/unlock/5', { submission: 4 })).status).toBe(404);
    expect((await call('POST /queue/unlock/5', { submission: 5 })).body.count).toBe(1);
    expect(await site.column('SELECT id FROM queue_items WHERE processid IS NULL ORDER BY id')).toEqual([
      1, 2, 3, 4, 5,
    ]);
  });

  test('empty takes a filter, spares what is newer than the confirmed list, and is undone in the old order', async () => {
    const { site, call } = await controlled(engine);
    await site.submitMany(2);
    await site.submitMany(2, { queue: 'rejudge' });
    const { bound, count } = (await call('GET /queue/waiting')).body;
    await site.submit();
    for (const body of [{ tpye: 'judge' }, { search: ' ' }])
      expect((await call('POST /queue/empty', body)).status).toBe(400);
    expect([
      count,
      (await call('POST /queue/empty', { type: 'rejudge' })).body.count,
      (await call('POST /queue/empty', { bound })).body.count,
    ]).toEqual([4, 2, 2]);
    await call('POST /queue/restore');
    expect(await site.column(QUEUED)).toEqual([1, 2, 5]);
    await call('POST /queue/restore');
    expect(await site.column(QUEUED)).toEqual([1, 2, 3, 4, 5]);
    expect((await call('POST /queue/restore')).status).toBe(409);
  });

  test("restore copes with ids that the web page's Empty has reused, and queues nothing twice", async () => {
    const { site, call } = await controlled(engine);
    await site.submitMany(3);
    await call('POST /queue/remove', { items: [1, 2, 3] });
    await site.truncateQueue();
    await site.rejudge(2);
    expect((await call('POST /queue/force/2')).body.error).toBe('There is no item 2; submission 2 is item 1');
    expect((await call('POST /queue/restore')).body.count).toBe(2);
    expect(await site.column(QUEUED)).toEqual([2, 1, 3]);
  });

  test('a pause outlasts a restart; work resumes, and the limit is set for the site', async () => {
    const { site, daemon, call, wecode } = await controlled(engine, { limit: 1 });
    await call('POST /queue/pause');
    await site.submitMany(3, { gate: 'go' });
    await daemon.stop();
    await InProcessDaemon.start(site);
    expect([(await wecode('status')).stdout, site.started()]).toEqual([expect.stringContaining('paused'), []]);
    await wecode('limit 3');
    await wecode('work');
    await site.untilStarted(3);
    expect(await site.column("SELECT value FROM settings WHERE `key` = 'concurent_queue_process'")).toEqual(['3']);
  });

  test('rejudge and requeue never queue a submission twice', async () => {
    const { site, call } = await controlled(engine);
    await site.submitMany(2, { user: 'a' });
    await judgeNext(site);
    await site.submit({ queue: false });
    expect((await call('GET /submissions/stranded')).body.items).toMatchObject([{ submission: 3 }]);
    await Promise.all([
      call('POST /submissions/rejudge', { user: 'a' }),
      call('POST /submissions/rejudge', { submissions: [1] }),
      call('POST /submissions/requeue'),
    ]);
    expect(
      await site.all(
        'SELECT q.type, s.status FROM queue_items q JOIN submissions s ON s.id = q.submission_id ORDER BY s.id',
      ),
    ).toEqual([{ type: 'rejudge', status: 'PENDING' }, ...Array(2).fill({ type: 'judge', status: 'pending' })]);
    expect([
      (await call('POST /submissions/rejudge')).status,
      (await call('POST /submissions/rejudge', { user: 'nobody' })).status,
    ]).toEqual([400, 404]);
  });

  test('a forced item shows in its detail, the history, the scoreboard and the audit log', async () => {
    const { site, call, login } = await controlled(engine);
    await site.submitMany(2, { gate: 'go' });
    await call('POST /queue/force/2', {}, await login('admin'));
    expect((await call('POST /queue/force/2')).status).toBe(409);
    await call('POST /queue/empty', {}, await login('instructor'));
    expect((await call('GET /queue/items/2')).body).toMatchObject({ item: { state: 'running' }, source: '10000|go\n' });
    site.openGate('go');
    await expect
      .poll(async () => (await call('GET /history')).body.items)
      .toMatchObject([{ submission: 2, verdict: 'Accepted', username: 'student2' }]);
    expect((await call('GET /submissions/2')).body).toMatchObject({
      item: null,
      log: 'answered 10000',
      tests: [{ name: '1', verdict: 'ACCEPT', seconds: 0.01, memoryKb: 900 }],
    });
    expect((await call('GET /scoreboards/1')).body.items).toMatchObject([
      { cells: expect.arrayContaining(['student2', '100']) },
    ]);
    expect((await call('GET /submissions/2/result', undefined, await login('student'))).status).toBe(404);
    expect((await call('GET /audit?search=force')).body.items).toMatchObject([
      { actor: 'local:unnamed', status: 409 },
      {
        actor: 'admin',
        action: 'POST /queue/force/2',
        outcome: 'Started item 2, past the limit',
        doneAt: expect.any(Number),
      },
    ]);
  });
});

test("one daemon shows another's workers and progress, and a subscription follows them", async () => {
  const { site, call, socket } = await controlled('mariadb');
  const { ask, next } = await socket();
  expect((await ask({ id: 'q', subscribe: '/queue?limit=2' })).body).toEqual({ total: 0, offset: 0, items: [] });
  await site.submitMany(3, { gate: 'go' });
  const other = await Daemon.start(site, { state: folderWith(), flags: ['--workers', '1'] });
  let frame = await next();
  while (!frame.changes.items?.[0]?.progress) frame = await next();
  expect(frame.changes.items).toMatchObject([{ id: 1, state: 'running' }]);
  expect((await call('GET /workers')).body.items).toMatchObject([
    { daemonPid: other.pid, item: 1, state: 'busy', restarts: 0 },
  ]);
});
