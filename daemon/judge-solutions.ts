import type { Services } from '../src/control/services.ts';
import { isDatabaseError } from '../src/db/errors.ts';
import { recordsFolderOf } from '../src/judge/records/content-store.ts';
import type { JudgeWorker } from '../src/judge/testers/task.ts';
import type { Worker } from '../src/pool/worker.ts';
import { withSource } from '../src/problems/judge-source.ts';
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

async function judgeOne(
  services: Services,
  worker: Worker<JudgeWorker>,
  solution: Solution,
  signal: AbortSignal,
): Promise<void> {
  const { db, versions, settings, judges } = services;
  const { id, problemId, extension, result } = solution;
  const site = await services.site.read(db);
  const today = await versions.take(site.assignmentsRoot, problemId);
  const source = await sourceOf(db, solution);
  if (!today || !source) return;
  const records =
    settings.recordsMegabytes > 0
      ? { folder: recordsFolderOf(site.assignmentsRoot), earlier: result?.recordsId }
      : undefined;
  const own = today.settings.limits.find((each) => each.extension === extension);
  const parts = { state: settings.state, testers: judges.testers };
  const judged = await withSource(parts, { site, problemId, today, extension, source }, (judge) =>
    judgeSolution(own, (limits, options) =>
      judge({ limits, worker, signal, records, allowsNoAnswer: true, ...options }),
    ),
  );
  await storeResult(db, id, today.id, judged);
}

/** Judges the solutions that have no result for today's version. They take one of the slots, ahead of the queue. */
export async function judgeSolutions(services: Services, signal: AbortSignal): Promise<void> {
  const { db, readers, queue } = services;
  const { pool } = services.judges;
  while (await nextDueSolution(readers)) {
    const worker = await pool.reserveNext(signal);
    if (!worker) return;
    try {
      // Another daemon may have judged it during the wait.
      const solution = await nextDueSolution(db);
      if (!solution) return;
      await judgeOne(services, worker, solution, signal).catch((error: unknown) => {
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
