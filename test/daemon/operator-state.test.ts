import { renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { withJobs } from '../helpers/jobs.ts';
import { until } from '../helpers/wait.ts';

test('slots set with "limit" on a daemon with --workers outlast a reload', async () => {
  const { daemon, call } = await controlled('sqlite', { flags: ['--workers', '2'], asProcess: true });
  await call('POST /queue/limit', { limit: 0 });
  daemon.process.kill('SIGHUP');
  await daemon.logs(/Reloaded/);
  expect((await call('GET /status')).body.limit).toBe(0);
});

test('on a site of its own too, /health is 503 while the data folder is lost', async () => {
  const { site, call, daemon } = await controlled('sqlite', { limit: 1 });
  await call('POST /queue/pause');
  await site.submit();
  renameSync(site.data, `${site.data}.away`);
  await call('POST /queue/resume');
  await daemon.logs(/1 item held after a fault: the data folder/);
  await expect.poll(async () => (await call('GET /health')).status).toBe(503);
});

test('the alert for a mistyped limit ends with a takeover, which writes a good one', async () => {
  const { site, call, daemon } = await controlled('mariadb', { limit: 1 });
  await site.set({ concurent_queue_process: 'two' });
  await daemon.logs(/not a whole number/);
  await call('POST /queue/takeover');
  // A chore that read the old value just before may raise the alert once more.
  await expect.poll(async () => (await call('GET /status')).body.alerts).toEqual([]);
});

test('a second signal ends the wait', async () => {
  const { site, daemon } = await controlled('sqlite', {
    limit: 1,
    env: { WECODE_GRACE_SECONDS: '600' },
    asProcess: true,
  });
  await site.submit({ gate: 'never' });
  await site.untilStarted(1);
  daemon.process.kill('SIGTERM');
  await daemon.logs(/Stopping/);
  expect([await daemon.stop(), await site.column('SELECT processid FROM queue_items')]).toEqual([0, [null]]);
});

test('a pause holds for another daemon, but not for jobs or a forced item', async () => {
  const { site, call, dispatch, notes } = await withJobs('mariadb', { Says: "handle() { note('ran'); }" });
  await InProcessDaemon.start(site, { state: folderWith(), flags: ['--workers', '1'] });
  await call('POST /queue/pause');
  await site.submitMany(2);
  await dispatch('Says');
  await call('POST /queue/force/2');
  await until('both have run', async () => notes().length && (await site.count('wq_history')));
  expect(site.started()).toEqual([2]);
});

test('remove stops a run on another daemon, which stores nothing, and restore has it judged', async () => {
  const { site, call } = await controlled('mariadb');
  const other = await InProcessDaemon.start(site, { state: folderWith(), flags: ['--workers', '1'] });
  const id = await site.submit({ gate: 'go' });
  await site.untilStarted(1);
  await call('POST /queue/remove', { items: [1] });
  await other.logs(/counts for nothing/);
  expect((await site.submission(id))?.status).toBe('pending');
  site.openGate('go');
  await call('POST /queue/restore');
  await site.drained();
  expect(site.events()).toEqual(['start 1', 'start 1', 'end 1']);
});

test('handback works while a mistake in the config file keeps the daemon down', async () => {
  const { site, daemon, configFile, wecode } = await withJobs('mariadb', {});
  await wecode('takeover');
  await daemon.stop();
  writeFile(configFile, 'export default { wrokers: 4 }');
  await wecode('handback');
  expect(await site.column("SELECT value FROM settings WHERE `key` = 'concurent_queue_process'")).toEqual(['1']);
});
