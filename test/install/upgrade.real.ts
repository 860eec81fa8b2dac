import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { CLI, runNode } from '../helpers/processes.ts';
import { ENGINES, type Engine, Site } from '../helpers/site.ts';

const RELEASES = [
  { release: '0.1.0', commit: '5305673', migrations: 3 },
  { release: '0.2.0', commit: '15ce187', migrations: 6 },
];
const JOB = `import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Job } from 'wecode-queue';
export default class WaitJob extends Job {
  async handle(path: string) {
    while (!existsSync(join(dirname(path), 'gate-upgraded'))) await new Promise((resolve) => setTimeout(resolve, 20));
    writeFileSync(path, '');
  }
}`;

describe.each(RELEASES)('from $release', ({ commit, migrations }) => {
  const old = { entry: '', cli: '' };

  beforeAll(async () => {
    const folder = folderWith();
    const script = `git -C "$0" archive ${commit} | tar -x && npm ci --prefer-offline --no-audit --no-fund`;
    await promisify(execFile)('sh', ['-ec', script, ROOT], { cwd: folder });
    Object.assign(old, { entry: join(folder, 'dist/daemon/main.js'), cli: join(folder, 'dist/src/cli/main.js') });
  }, 400_000);

  /** A site that only the old release has served: one item is judged, two are running, and the rest wait. A job runs and one waits. */
  async function siteOnOldRelease(engine: Engine, items: number) {
    const site = await Site.create(engine);
    await site.set({ concurent_queue_process: 2 });
    const scores = Array.from({ length: items }, (_, at) => 100 * (at + 1));
    for (const [at, score] of scores.entries()) await site.submit({ score, gate: at === 0 ? '' : 'upgraded' });
    await site.forgetUs();
    const jobs = folderWith({ 'WaitJob.ts': JOB });
    const flags = ['--jobs', jobs];
    const daemon = await Daemon.start(site, { entry: old.entry, flags });
    for (const name of ['first', 'second']) {
      const words = ['dispatch', 'WaitJob', JSON.stringify(join(site.root, name)), ...flags, ...site.flags];
      expect(await runNode([old.cli, ...words, '--state', site.state])).toMatchObject({ code: 0 });
    }
    await site.untilStarted(3);
    await expect.poll(() => site.count("wq_jobs WHERE state = 'running'")).toBeGreaterThan(0);
    expect(await site.count("wq_migrations WHERE scope = 'site'")).toBe(migrations);

    async function expectAllDone() {
      site.openGate('upgraded');
      await site.drained();
      expect(
        await site.column("SELECT pre_score FROM submissions WHERE status = 'SCORE' AND is_final = 1 ORDER BY id"),
      ).toEqual(scores);
      expect(await site.count("wq_history WHERE outcome = 'judged'")).toBe(items);
      await expect.poll(() => site.count("wq_jobs WHERE state = 'done'")).toBe(2);
      expect(['first', 'second'].map((name) => existsSync(join(site.root, name)))).toEqual([true, true]);
    }
    return { site, daemon, flags, expectAllDone };
  }

  test.each(
    ENGINES.flatMap(
      (engine) =>
        [
          [engine, 'stopped'],
          [engine, 'killed'],
        ] as const,
    ),
  )('on %s, after it is %s in mid-exam, this release judges what waited and what ran', async (engine, how) => {
    const { site, daemon, flags, expectAllDone } = await siteOnOldRelease(engine, 8);
    if (how === 'killed') await daemon.kill();
    else {
      void daemon.stop();
      await daemon.logs(/Stopping/);
      expect(await daemon.stop()).toBe(0);
    }
    await Daemon.start(site, { flags });
    await expectAllDone();

    // A result that the old release stored can be rejudged, and that rejudge undone.
    const wecode = (words: string) => runNode([CLI, ...words.split(' '), '--yes', '--state', site.state]);
    site.rewrite(1, 9000);
    await wecode('rejudge --submission 1');
    await expect.poll(async () => (await site.submission(1))?.score).toBe(9000);
    await wecode('rejudge undo 1');
    expect(await site.submission(1)).toMatchObject({ status: 'SCORE', score: 100 });
  });

  test('an old and a new daemon judge side by side under one limit, and the old one then refuses to start again', async () => {
    const { site, daemon, flags, expectAllDone } = await siteOnOldRelease('mariadb', 80);
    const fresh = await Daemon.start(site, { flags, state: join(site.root, 'new') });
    await expectAllDone();
    expect(site.peakOverlap()).toBe(2);
    expect(site.started()).toHaveLength(80);
    // Each daemon has two workers.
    expect(await site.count('(SELECT DISTINCT worker_pid FROM wq_history) workers')).toBeGreaterThan(2);
    expect([await daemon.stop(), await fresh.stop()]).toEqual([0, 0]);

    const again = new Daemon(site, { entry: old.entry });
    await again.logs(/upgrade wecode-queue/);
    expect(await again.exited).toBe(1);
  });
});
