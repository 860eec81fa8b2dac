import { availableParallelism } from 'node:os';
import type { Alerts } from '../src/alerts/alerts.ts';
import type { DaemonReport } from '../src/control/daemon-report.ts';
import type { JobHost } from '../src/jobs/host.ts';
import type { JobService } from '../src/jobs/service.ts';
import type { JudgeWorker } from '../src/judge/testers/task.ts';
import type { Step } from '../src/judge/types.ts';
import type { Pool } from '../src/pool/pool.ts';
import type { SubmissionQueue } from '../src/submissions/queue.ts';
import type { Holder, Item } from '../src/submissions/types.ts';
import { isStaged } from '../src/submissions/types.ts';
import { residentKb } from '../src/support/processes.ts';

interface DaemonParts {
  id: string;
  holder: Holder;
  queue: SubmissionQueue;
  pool: Pool<JudgeWorker>;
  jobs: JobHost;
  alerts: Alerts;
}

function describeStep(step: Step | undefined): string {
  return step?.step === 'testing' ? `test ${step.test}/${step.of}` : (step?.step ?? 'starting');
}

function workerState(stateInPool: string, isBusy: boolean): string {
  if (isBusy) return 'busy';
  return stateInPool === 'starting' ? 'starting' : 'idle';
}

function describeItem({ id, submissionId }: Item): string {
  return isStaged(id) ? `submission ${submissionId}, staged` : `submission ${submissionId}`;
}

function jobWorkersOf({ pool, runners }: JobService): DaemonReport['workers'] {
  const assignments = [...runners.values()].flatMap((runner) => [...runner.assignments.keys()]);
  return pool.members.map(({ pid, state }) => {
    const task = assignments.find((each) => each.task && each.worker.pid === pid)?.task ?? null;
    return {
      pid,
      kind: 'job',
      memoryKb: residentKb(pid),
      restarts: pool.restarts,
      item: null,
      progress: null,
      task,
      state: workerState(state, Boolean(task)),
    };
  });
}

/** What this daemon is doing now. */
export function reportOf({ id, holder, queue, pool, jobs, alerts }: DaemonParts): DaemonReport {
  const workers = pool.members.map(({ pid, state }) => {
    const run = queue.runs.find(({ claim }) => claim.workerPid === pid);
    const item = run?.claim.item;
    return {
      pid,
      kind: 'judge',
      memoryKb: residentKb(pid),
      restarts: pool.restarts,
      state: workerState(state, run !== undefined),
      item: item && !isStaged(item.id) ? item.id : null,
      task: item ? describeItem(item) : null,
      progress: run ? describeStep(run.step) : null,
      begun: run?.begun,
    };
  });
  const { hostId, hostname, daemonPid: pid } = holder;
  return {
    id,
    hostId,
    hostname,
    pid,
    ownSlots: queue.ownSlots ?? null,
    cores: availableParallelism(),
    workers: [...workers, ...[jobs.current, ...jobs.retiring.keys()].flatMap(jobWorkersOf)],
    alerts: alerts.list(),
    jobDurations: [...jobs.durations.byName],
  };
}
