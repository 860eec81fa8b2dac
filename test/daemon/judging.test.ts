import { renameSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { shownBoards } from '../helpers/board.ts';
import { Daemon } from '../helpers/daemon.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { bystander } from '../helpers/processes.ts';
import { ENGINES, Site } from '../helpers/site.ts';

describe.each(ENGINES)('on %s', (engine) => {
  test('two daemons keep one limit, judge each item once, and the board shows the last result', async () => {
    const site = await Site.create(engine);
    await Promise.all([Daemon.start(site), Daemon.start(site)]);
    const ids = await site.submitMany(12, { gate: 'go' });
    await site.untilStarted(2);
    site.openGate('go');
    await site.drained();
    expect([site.peakOverlap(), site.started().sort((a, b) => a - b)]).toEqual([2, ids]);
    await expect.poll(() => shownBoards(site)).toEqual([expect.stringContaining('student12<')]);
  });

  test('the pool follows the limit live, from 0', async () => {
    const site = await Site.create(engine);
    await site.set({ concurent_queue_process: 0 });
    await site.submitMany(5, { gate: 'go' });
    const daemon = await InProcessDaemon.start(site);
    expect((await fetch(`http://127.0.0.1:${daemon.port}/health`)).status).toBe(200);
    expect(site.started()).toEqual([]);
    await site.set({ concurent_queue_process: 3 });
    await site.untilStarted(3);
    site.openGate('go');
    await site.drained();
    expect(site.peakOverlap()).toBe(3);
  });

  test("--workers takes over from PHP, and a dead PHP worker's item is judged", async () => {
    const site = await Site.create(engine);
    await site.set({ concurent_queue_process: 0 });
    const php = bystander();
    const [held = 0, other = 0] = await site.submitMany(2);
    await site.run(`UPDATE queue_items SET processid = ${php.pid} WHERE id = 1`);
    await InProcessDaemon.start(site, { flags: ['--workers', '1'] });
    await expect.poll(async () => (await site.submission(other))?.status).toBe('SCORE');
    expect(site.started()).toEqual([other]);
    php.kill();
    await site.drained();
    expect(site.started()).toEqual([other, held]);
  });

  test('items whose rows or files are gone leave the queue', async () => {
    const site = await Site.create(engine);
    await site.addProblem();
    const [noRow, noUser, noSource = 0, noLanguage] = [
      ...(await site.submitMany(3)),
      await site.submit({ extension: 'pas' }),
    ];
    await site.submit({ problemId: 2 });
    await site.submit();
    rmSync(site.sourcePath(noSource));
    for (const rows of [
      `submissions WHERE id = ${noRow}`,
      `users WHERE id = ${noUser}`,
      'problems WHERE id = 2',
      'language_problem WHERE language_id = 6',
    ]) {
      await site.run(`DELETE FROM ${rows}`);
    }
    await InProcessDaemon.start(site);
    await site.drained();
    expect(await site.column('SELECT status FROM submissions ORDER BY id')).toEqual([
      'Judge Error',
      'Judge Error',
      'SCORE',
      'Judge Error',
      'SCORE',
    ]);
    expect(site.fileOf(noSource, `log-${noSource}`)).toContain('solution-upload-count2.c is missing');
    expect([site.fileOf(noLanguage, 'result-4.html'), (await site.submission(noLanguage))?.judgement]).toEqual([
      'INVALID LANGUAGE',
      '""',
    ]);
  });

  test('a lost data folder holds items until it is back', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    renameSync(site.data, `${site.data}.away`);
    await (await InProcessDaemon.start(site)).logs(/will be tried again: the data folder .* is missing/);
    expect((await site.submission(id))?.status).toBe('pending');
    renameSync(`${site.data}.away`, site.data);
    await site.drained();
    expect((await site.submission(id))?.score).toBe(10_000);
  });

  test('a late PENDING is repaired', async () => {
    const site = await Site.create(engine);
    const id = await site.submit({ queue: 'rejudge' });
    await InProcessDaemon.start(site);
    await site.drained();
    await site.run("UPDATE submissions SET status = 'PENDING'");
    await expect.poll(async () => (await site.submission(id))?.status).toBe('SCORE');
  });
});
