import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadSettings } from '../../src/config/settings.ts';
import type { AssignmentParts, Runnable } from '../../src/jobs/running/assignment.ts';
import { ask, LOAD_WITHIN_MS } from '../../src/jobs/running/catalog.ts';
import { OneByOne } from '../../src/jobs/running/one-by-one.ts';
import { SideBySide } from '../../src/jobs/running/side-by-side.ts';
import { jobWorkerOptions } from '../../src/jobs/running/worker-options.ts';
import type { JobWorker } from '../../src/jobs/running/worker-protocol.ts';
import { Worker } from '../../src/pool/worker.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { until } from '../helpers/wait.ts';

// Our clock jumps ahead while a file loads. A worker that is busy has then had no CPU for that long, as if starved.

const NO_LEASE_ENDS = Number.POSITIVE_INFINITY;

async function hasRun(run: (parts: AssignmentParts & { onRoom: () => void }) => Promise<void>) {
  let outcome = '';
  const settle = async (_: unknown, { kind }: { kind: string }) => {
    outcome = kind;
  };
  await run({ settle, onRan() {}, onStarted() {}, onUnloadable() {}, onRoom() {}, suspect() {} } as never);
  return outcome === 'done';
}

const LOADERS: Record<string, (worker: Worker<JobWorker>, job: Runnable) => Promise<boolean>> = {
  'for the catalog': (worker, { definition }) => ask(worker, { describe: definition.file }).then(Boolean, () => false),
  'one by one': (worker, job) => hasRun((parts) => new OneByOne(worker, [job], parts, NO_LEASE_ENDS).run(() => {})),
  'to run side by side': (worker, job) =>
    hasRun((parts) => {
      const jobs = new SideBySide(worker, job.definition, parts, NO_LEASE_ENDS);
      jobs.add(job, NO_LEASE_ENDS);
      return jobs.run(() => {});
    }),
};

describe.each(Object.keys(LOADERS))('a file that is loaded %s', (purpose) => {
  test.each([
    ['is not stopped while it waits for the CPU', '', true],
    ['is stopped if it sleeps', 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000)', false],
  ])('%s', async (_, waiting, loads) => {
    const signs = folderWith();
    const [begun, gate] = ['begun', 'gate'].map((name) => join(signs, name));
    const folder = folderWith({
      'Slow.js': `import { existsSync, writeFileSync } from 'node:fs';
        import { Job } from 'wecode-queue';
        writeFileSync(${JSON.stringify(begun)}, '');
        for (const end = Date.now() + 60_000; Date.now() < end && !existsSync(${JSON.stringify(gate)}); ) ${waiting};
        export default class Slow extends Job { handle() {} }`,
    });
    const entry = new URL(join(ROOT, 'dist/daemon/job-worker.js'), 'file:');
    const settings = await loadSettings({ jobs: folder }, {});
    const worker = new Worker<JobWorker>({ ...jobWorkerOptions(settings), entry, launcher: [] });
    onTestFinished(() => worker.retire());
    onTestFinished(() => void vi.useRealTimers());
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });

    const definition = { name: 'Slow', file: join(folder, 'Slow.js'), options: { timeout: 600, memory: 512 } };
    let hasLoaded: boolean | undefined;
    const job = { claim: { id: '1', args: '[]', attempts: 0 }, definition } as Runnable;
    void LOADERS[purpose](worker, job).then((outcome) => {
      hasLoaded = outcome;
    });
    await until('the file begins to load', () => existsSync(begun));
    await new Promise(setImmediate);
    vi.advanceTimersByTime(1.5 * LOAD_WITHIN_MS);
    await new Promise(setImmediate);
    writeFileSync(gate, '');
    await until('the load ends', () => {
      if (!loads) vi.advanceTimersByTime(LOAD_WITHIN_MS);
      return hasLoaded !== undefined;
    });
    expect(hasLoaded).toBe(loads);
  });
});
