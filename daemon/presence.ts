import { randomUUID } from 'node:crypto';
import type { DaemonReport } from '../src/control/views/daemons.ts';
import type { JudgeWorker } from '../src/judge/task.ts';
import type { Step } from '../src/judge/types.ts';
import type { Pool } from '../src/pool/pool.ts';
import type { SubmissionQueue } from '../src/submissions/queue.ts';
import type { Holder } from '../src/submissions/types.ts';
import type { Alerts } from '../src/support/alerts.ts';
import { residentKb } from '../src/support/processes.ts';

export interface Presence {
  holder: Holder;
  queue: SubmissionQueue;
  pool: Pool<JudgeWorker>;
  alerts: Alerts;
}

const ID = randomUUID();

function describeStep(step: Step | undefined): string {
  return step?.step === 'testing' ? `test ${step.test}/${step.of}` : (step?.step ?? 'starting');
}

/** What this daemon is doing now. */
export function reportOf({ holder, queue, pool, alerts }: Presence): DaemonReport {
  const workers = pool.members.map(({ pid, state }) => {
    const run = queue.runs.find(({ claim }) => claim.workerPid === pid);
    return {
      ...{ pid, kind: 'judge', memoryKb: residentKb(pid), restarts: pool.restarts },
      state: run ? 'busy' : state === 'starting' ? state : 'idle',
      item: run?.claim.item.id ?? null,
      task: run ? `submission ${run.claim.item.submissionId}` : null,
      progress: run ? describeStep(run.step) : null,
    };
  });
  const { hostId, hostname, daemonPid: pid } = holder;
  return { id: ID, hostId, hostname, pid, ownSlots: queue.ownSlots ?? null, workers, alerts: alerts.list() };
}
