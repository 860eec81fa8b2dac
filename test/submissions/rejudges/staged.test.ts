import { describe, expect, test } from 'vitest';
import type { RejudgeView } from '../../../src/control/api/rejudges.ts';
import { databaseMessage } from '../../../src/db/errors.ts';
import { applyRejudge } from '../../../src/grades/rejudges/apply.ts';
import { shownBoards } from '../../helpers/board.ts';
import { judgeNext } from '../../helpers/claims.ts';
import { controlled } from '../../helpers/control.ts';
import { answerPath } from '../../helpers/doubling.ts';
import { spoiledExam, visibleResults } from '../../helpers/exam.ts';
import { writeFile } from '../../helpers/files.ts';
import { InProcessDaemon } from '../../helpers/in-process-daemon.ts';
import { ENGINES, type Site } from '../../helpers/site.ts';
import { until } from '../../helpers/wait.ts';

const grades = async (site: Site) =>
  (
    await site.all<{ score: number; isFinal: number }>(
      'SELECT pre_score AS score, is_final AS isFinal FROM submissions ORDER BY id',
    )
  ).map(({ score, isFinal }) => `${score / 100}${isFinal ? ' final' : ''}`);
const board = async (site: Site) => {
  await until('the scoreboard is stored', async () => (await site.count('wq_scoreboards_due')) === 0);
  return shownBoards(site);
};

describe.each(ENGINES)('on %s', (engine) => {
  test('a staged rejudge changes nothing, shows who gains and loses, and is applied and undone exactly', async () => {
    const { site, call, wecode, handIn, stage, mendFile } = await spoiledExam(engine);
    await handIn(1, '', { user: 'an' });
    await handIn(1, 'off = n == 3', { user: 'an' });
    await handIn(1, '', { user: 'binh' });
    await handIn(1, 'off = n == 3', { user: 'chi' });
    const [before, boardBefore] = [await visibleResults(site), await board(site)];
    mendFile();
    const id = await stage();
    expect(await visibleResults(site)).toEqual(before);
    const { stdout } = await wecode(`rejudge show ${id}`);
    expect(stdout).toMatch(
      /2 higher, 2 lower.*\nTest 3: 2 now pass, 2 now fail\nNew results: 2 Accepted, 2 Wrong Answer\nPoints rise in 1 final grade and fall in 1: chi/,
    );
    expect(stdout).toMatch(/chi +Double +100% +80% +now fails 3/);

    expect((await wecode(`rejudge apply ${id}`)).stdout).toContain('to 4 submissions');
    expect(await grades(site)).toEqual(['100 final', '80', '100 final', '80 final']);
    expect(site.fileOf(1, 'result-1.html')?.match(/ACCEPT|WRONG/g)).toEqual(Array(5).fill('ACCEPT'));
    expect((await call('GET /submissions/1/tests/3')).body).toMatchObject({ verdict: 'ACCEPT', isRecorded: true });
    expect(await board(site)).not.toEqual(boardBefore);
    expect((await call(`POST /rejudges/${id}/apply`)).status).toBe(409);

    await wecode(`rejudge undo ${id}`);
    expect(await visibleResults(site)).toEqual(before);
    expect(await board(site)).toEqual(boardBefore);
    expect((await call('GET /submissions/1/tests/3')).body).toMatchObject({ verdict: 'WRONG', isRecorded: true });
  });

  test('rejudges from the web page and plain ones are undone too, the later first', async () => {
    const { site, call, problemId, handIn, mendFile } = await spoiledExam(engine);
    const ids = [...(await handIn(2, '', { user: 'an' })), ...(await handIn(1, 'nonsense'))];
    const before = await visibleResults(site);
    mendFile();
    for (const id of ids) await site.rejudge(id);
    await site.drained();
    const mended = await visibleResults(site);
    writeFile(answerPath(site, problemId, 1), '0\n');
    await call('POST /submissions/rejudge', { problem: problemId });
    await site.drained();
    expect((await call('GET /rejudges')).body.items).toMatchObject([
      { id: 2, kind: 'plain', state: 'applied', lower: 2 },
      { id: 1, kind: 'web', state: 'applied', done: 3, higher: 2 },
    ]);
    expect((await call('POST /rejudges/1/undo')).body.error).toMatch(/undo the later rejudge first/);
    const untimed = (rows: object[]) => rows.map((row) => ({ ...row, updated_at: 0 }));
    await call('POST /rejudges/2/undo');
    expect(untimed(await visibleResults(site))).toEqual(untimed(mended));
    await call('POST /rejudges/1/undo');
    expect(untimed(await visibleResults(site))).toEqual(untimed(before));
  });

  test('newer results are never overwritten, and a newer submission keeps its place as final', async () => {
    const { site, call } = await controlled(engine, { limit: 1 });
    const [first = 0, second = 0] = await site.submitMany(2, { score: 5000 });
    await site.drained();
    for (const id of [first, second]) site.rewrite(id, 9000);
    const { id } = (await call('POST /rejudges', { problem: 1 })).body;
    await expect.poll(async () => (await call(`GET /rejudges/${id}`)).body.state).toBe('ready');
    // To the very result that it had before.
    site.rewrite(first, 5000);
    await site.rejudge(first);
    await site.drained();
    expect((await call(`POST /rejudges/${id}/apply`)).body.message).toMatch(/to 1 submission; 1 rejudged since/);
    await site.submit({ user: 'student2', score: 7000 });
    await site.drained();
    expect(await grades(site)).toEqual(['50 final', '90 final', '70']);
    await call(`POST /rejudges/${id}/undo`);
    expect(await grades(site)).toEqual(['50 final', '50', '70 final']);
  });
});

test('it runs below live work, within the limit, blocks no student, and outlives its daemon', async () => {
  const { site, call, daemon } = await controlled('mariadb', { limit: 1, asProcess: true });
  const ids = await site.submitMany(3);
  await site.drained();
  for (const id of ids) writeFile(site.sourcePath(id), '0|slow\n');
  await call('POST /rejudges', { problem: 1 });
  await site.untilStarted(4);
  expect(await site.count('queue_items')).toBe(0);
  expect((await call('POST /rejudges/1/apply')).body.error).toMatch(/still running/);
  const live = await site.submit();
  await daemon.kill();
  site.openGate('slow');
  await InProcessDaemon.start(site);
  await until('all are staged', async () => (await site.count("wq_rejudge_entries WHERE state = 'staged'")) === 3);
  expect(site.started().slice(4)).toEqual([live, ...ids]);
  expect(await site.count('wq_leases')).toBe(0);
});

test('a cancelled one stops its runs, and one whose problem has changed since is not applied', async () => {
  const { site, call } = await controlled('sqlite', { limit: 1 });
  const id = await site.submit();
  await site.drained();
  writeFile(site.sourcePath(id), '0|never\n');
  await call('POST /rejudges', { problem: 1 });
  await site.untilStarted(2);
  await call('POST /rejudges/1/cancel');
  site.rewrite(id, 0);
  await call('POST /rejudges', { problem: 1 });
  await expect
    .poll(async () => (await call('GET /rejudges')).body.items.map(({ state }: RejudgeView) => state))
    .toEqual(['ready', 'cancelled']);
  writeFile(answerPath(site, 1, 1), 'other\n');
  expect(await call('POST /rejudges/2/apply')).toMatchObject({
    status: 409,
    body: { error: expect.stringMatching(/Problem 1 or its toolchain has changed/) },
  });
  expect(await grades(site)).toEqual(['100 final']);
});

test('an apply that fails part-way changes nothing, and the files of one that was stored follow after a crash', async () => {
  const { site, call, daemon } = await controlled('sqlite', { limit: 2, asProcess: true });
  const ids = await site.submitMany(3);
  await site.drained();
  for (const id of ids) site.rewrite(id, 100);
  await call('POST /rejudges', { problem: 1 });
  await expect.poll(async () => (await call('GET /rejudges/1')).body.state).toBe('ready');
  await daemon.kill();
  const before = await visibleResults(site);
  await site.run(
    "CREATE TRIGGER crash BEFORE UPDATE ON submissions WHEN NEW.id = 3 BEGIN SELECT RAISE(ABORT, 'crash'); END",
  );
  expect(await applyRejudge(site.db, site, 1).catch(databaseMessage)).toContain('crash');
  expect(await visibleResults(site)).toEqual(before);
  await site.run('DROP TRIGGER crash');
  await applyRejudge(site.db, site, 1);
  // A newer result comes before the files are written.
  await site.rejudge(2);
  await judgeNext(site, { score: 200, log: 'newer' });
  await InProcessDaemon.start(site);
  await expect
    .poll(() => ids.map((id) => site.fileOf(id, `log-${id}`)))
    .toEqual(['answered 100\n', 'newer', 'answered 100\n']);
});

test('undoing a plain rejudge that still runs stops it', async () => {
  const { site, call } = await controlled('mariadb', { limit: 1 });
  const ids = await site.submitMany(3);
  await site.drained();
  for (const id of ids) writeFile(site.sourcePath(id), id === 1 ? '0|\n' : '0|never\n');
  await call('POST /submissions/rejudge', { problem: 1 });
  await site.untilStarted(5);
  expect((await call('GET /rejudges/1')).body).toMatchObject({ state: 'running', done: 1, left: 2 });
  await call('POST /rejudges/1/undo');
  expect(await site.column('SELECT CONCAT(status, pre_score) FROM submissions')).toEqual(Array(3).fill('SCORE10000'));
  expect(await site.count('queue_items')).toBe(0);
});
