import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { privateFolder } from '../src/config/state-folder.ts';
import type { Services } from '../src/control/services.ts';
import { isDatabaseError } from '../src/db/errors.ts';
import { problemFolderOf } from '../src/judge/problem/problem.ts';
import { recordsFolderOf } from '../src/judge/records/content-store.ts';
import type { JudgeWorker } from '../src/judge/testers/task.ts';
import type { TesterChoice } from '../src/judge/testers/tester-choice.ts';
import type { Pool } from '../src/pool/pool.ts';
import type { Worker } from '../src/pool/worker.ts';
import { judgeSolution } from '../src/problems/solutions/judge-solution.ts';
import {
  nextDueSolution,
  type Solution,
  sourceOf,
  storeFault,
  storeResult,
} from '../src/problems/solutions/solutions.ts';
import { messageOf, rethrowStall } from '../src/support/errors.ts';

// Two daemons may judge one solution at once. That needs no lease: each result names its version, and changes no grade.

export interface Judges {
  pool: Pool<JudgeWorker>;
  testers: Pick<TesterChoice, 'choose'>;
}

async function judgeOne(
  { db, site, versions, settings }: Services,
  { testers, worker }: Pick<Judges, 'testers'> & { worker: Worker<JudgeWorker> },
  solution: Solution,
  signal: AbortSignal,
): Promise<void> {
  const { id, problemId, extension, result } = solution;
  const { assignmentsRoot, testerPath, outputLimitKb } = await site.read(db);
  const [today, source] = [await versions.take(assignmentsRoot, problemId), await sourceOf(db, solution)];
  if (!today || !source) return;
  const tester = await testers.choose(extension, testerPath);
  if (tester.name !== 'builtin')
    throw new Error(`only the built-in tester judges solutions, and it is not used for ${extension}`);
  const { limits, ...comparison } = today.settings;
  const records =
    settings.recordsMegabytes > 0
      ? { folder: recordsFolderOf(assignmentsRoot), earlier: result?.recordsId }
      : undefined;
  // Programs cannot see the state folder.
  const folder = await mkdtemp(join(privateFolder(settings.state), 'solution-'));
  try {
    const sourcePath = join(folder, `solution.${extension}`);
    await writeFile(sourcePath, source);
    const request = {
      ...comparison,
      problemFolder: problemFolderOf(assignmentsRoot, problemId),
      sourcePath,
      extension,
      testerPath,
      outputLimitBytes: outputLimitKb * 1024,
    };
    const own = limits.find((each) => each.extension === extension);
    const judged = await judgeSolution(own, async (allowed, options) => {
      const task = { submissionId: 0, tester, records, filesStamp: today.stamp, allowsNoAnswer: true };
      const report = await worker.run(
        { ...task, request: { ...request, ...allowed }, ...options },
        { signal, onProgress: () => {} },
      );
      if ('suspended' in report) throw new Error('the worker gave up its slot');
      return report;
    });
    await storeResult(db, id, today.id, judged);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Judges the solutions that have no result for today's version. They take one of the slots, ahead of the queue. */
export async function judgeSolutions(
  services: Services,
  { pool, testers }: Judges,
  signal: AbortSignal,
): Promise<void> {
  const { db, readers, queue } = services;
  while (await nextDueSolution(readers)) {
    const worker = await pool.reserveNext(signal);
    if (!worker) return;
    try {
      // Another daemon may have judged it during the wait.
      const solution = await nextDueSolution(db);
      if (!solution) return;
      await judgeOne(services, { testers, worker }, solution, signal).catch((error: unknown) => {
        rethrowStall(error);
        if (isDatabaseError(error)) throw error;
        return signal.aborted ? undefined : storeFault(db, solution.id, messageOf(error));
      });
    } finally {
      pool.release(worker);
      queue.work();
    }
  }
}
