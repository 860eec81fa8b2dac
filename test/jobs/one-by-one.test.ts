import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { loadSettings } from '../../src/config/settings.ts';
import type { Runnable } from '../../src/jobs/running/assignment.ts';
import { OneByOne } from '../../src/jobs/running/one-by-one.ts';
import { jobWorkerOptions } from '../../src/jobs/running/worker-options.ts';
import type { JobWorker } from '../../src/jobs/running/worker-protocol.ts';
import { Worker } from '../../src/pool/worker.ts';
import { ROOT } from '../helpers/files.ts';
import { jobsFolder } from '../helpers/jobs.ts';

test('a daemon that is too busy to read its worker still blames the job that crashed, and no other', async () => {
  const { folder, notes } = jobsFolder({ Each: 'handle(n: number) { note(n); if (n === 511) process.exit(3); }' });
  const entry = new URL(join(ROOT, 'dist/daemon/job-worker.js'), 'file:');
  const worker = new Worker<JobWorker>({ ...jobWorkerOptions(await loadSettings({ jobs: folder }, {})), entry });
  onTestFinished(() => worker.retire());
  const options = { tries: 1, delayBeforeRetry: [0], timeout: 60, memory: 128 };
  const definition = { name: 'Each', file: join(folder, 'Each.ts'), options };
  const settled = new Map<string, string>();
  const settle = async (claims: { id: string }[], { kind }: { kind: string }) => {
    for (const { id } of claims) settled.set(id, kind);
  };
  const run = (ids: number[]) => {
    const jobs = ids.map((n) => ({ claim: { id: `${n}`, args: `[${n}]`, attempts: 0 }, definition }) as Runnable);
    const fail = ({ claim }: Runnable) => settle([claim], { kind: 'fail' });
    const parts = { settle, fail, onRan() {}, onStarted() {}, suspect() {} };
    // Nobody renews leases here, and on a slow host the worker's start could outlast one.
    return new OneByOne(worker, jobs, parts as never, Number.POSITIVE_INFINITY).run(() => {});
  };
  await run([-1]);
  const running = run(Array.from({ length: 512 }, (_, n) => n));
  await new Promise(setImmediate);
  // Nothing is read until the worker has stopped writing.
  for (let seen = -1; seen < notes().length; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200))
    seen = notes().length;
  await running;
  const having = (...kinds: string[]) => [...settled].filter(([, kind]) => kinds.includes(kind)).map(([id]) => id);
  expect(having('done', 'fail').sort()).toEqual(notes().sort());
  expect(having('fail').filter((id) => id !== '511')).toEqual([]);
});
