import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { secretPath } from '../../src/config/state-folder.ts';
import { controlled } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { ROOT } from '../helpers/files.ts';
import { withJobs } from '../helpers/jobs.ts';
import { Site } from '../helpers/site.ts';

test('/metrics counts what happens, names nobody, and has every series that the example rules use', async () => {
  const { site, call, dispatch } = await withJobs('mariadb', {
    Fails: "tries = 2; handle() { throw new Error('no'); }",
  });
  const token = readFileSync(secretPath(site.state, 'metrics.token'), 'utf8').trim();
  const scrape = async () => (await call('GET /metrics', undefined, token)).text;
  await site.submit();
  await site.submit({ score: 'Text of student2' });
  await site.submitMany(3, { gate: 'never' });
  await dispatch('Fails');
  await site.untilStarted(3);
  process.kill((await site.column('SELECT MAX(processid) FROM queue_items'))[0], 'SIGKILL');

  for (const line of [
    'wecode_results_total{verdict="Accepted"} 1',
    'wecode_results_total{verdict="other"} 1',
    'wecode_judging_seconds_count{type="judge"} 2',
    'wecode_wait_seconds_bucket{le="+Inf",type="judge"} 2',
    'wecode_worker_restarts_total{kind="judge"} 1',
    'wecode_job_runs_total{outcome="retried"} 1',
    'wecode_jobs{connection="database",state="failed"} 1',
    'wecode_queue_items{state="waiting"} 2',
    'wecode_healthy 1',
  ])
    await expect.poll(scrape).toContain(`\n${line}\n`);
  const text = await scrape();
  expect(text).not.toMatch(/student|Week 1/);
  const alerted = readFileSync(join(ROOT, 'docs/prometheus-alerts.yml'), 'utf8').match(/wecode_\w+/g);
  expect(alerted).toContain('wecode_healthy');
  for (const name of alerted ?? []) expect(text).toContain(`\n${name}`);
  expect((await call('GET /queue', undefined, token)).status).toBe(401);
});

test('/health is 503, with the reason, while the data folder is lost', async () => {
  const { site, call, wecode } = await controlled('mariadb');
  const health = () => call('GET /health', undefined, null);
  expect((await health()).status).toBe(200);
  renameSync(site.data, `${site.data}.away`);
  await expect.poll(health).toMatchObject({ status: 503, body: { reason: expect.stringContaining('data folder') } });
  expect((await wecode('status')).stdout).toMatch(/CANNOT JUDGE.*\n.*\n.*\n! Nothing can be judged/);
  renameSync(`${site.data}.away`, site.data);
  await expect.poll(health).toMatchObject({ status: 200 });
});

test('/health is 503, with the cure, on a data folder that is read-only', async () => {
  const site = await Site.create('mariadb');
  const launcher = ['unshare', '-Urm', 'sh', '-ec', 'mount --bind -o ro "$0" "$0"; exec "$@"', site.data];
  const response = await fetch(`http://127.0.0.1:${(await Daemon.start(site, { launcher })).port}/health`);
  expect([response.status, await response.text()]).toEqual([503, expect.stringContaining('is read-only')]);
});
