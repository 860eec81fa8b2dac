import type { Alerts } from '../src/alerts/alerts.ts';
import type { Metrics } from '../src/control/metrics.ts';
import { formatScore } from '../src/control/wording/figures.ts';
import type { Database } from '../src/db/database.ts';
import { databaseMessage } from '../src/db/errors.ts';
import { type EventKind, recordEvent } from '../src/db/journal.ts';
import type { HistoryEntry } from '../src/grades/history.ts';
import type { ClaimedJob, Settlement } from '../src/jobs/stores/store.ts';
import type { JudgeWorker } from '../src/judge/testers/task.ts';
import type { Pool } from '../src/pool/pool.ts';
import type { HoldOutcome } from '../src/submissions/hold.ts';
import type { SubmissionQueue } from '../src/submissions/queue.ts';
import type { Item } from '../src/submissions/types.ts';
import { isStaged, PROBE_SUBMISSION } from '../src/submissions/types.ts';
import type { Logger } from '../src/support/log.ts';

// Turns the events of the queue and the pool into log lines and metrics.

interface EventParts {
  queue: SubmissionQueue;
  pool: Pool<JudgeWorker>;
  db: Database;
  log: Logger;
  alerts: Alerts;
  metrics: Metrics;
}

function nameOf({ id, submissionId }: Item): string {
  const place = isStaged(id) ? 'staged' : `item ${id}`;
  return `Submission ${submissionId} (${place})`;
}

function logFault(log: Logger, item: Item, outcome: HoldOutcome, reason: string): void {
  if (outcome === 'set aside') log.error(`${nameOf(item)} is set aside for an operator: ${reason}`);
  else log[outcome === 'held' ? 'warn' : 'debug'](`${nameOf(item)} will be tried again: ${reason}`);
}

export function raiseDatabaseAlert(alerts: Alerts, error: unknown): void {
  if (!alerts.has('database'))
    alerts.raise('database', `The database does not answer (${databaseMessage(error)}); waiting for it`);
}

function logFinish({ log, alerts }: EventParts, item: Item, entry: HistoryEntry): void {
  const { outcome, verdict, status, score, reason, problemId: problem, compileMs = 0, runMs = 0 } = entry;
  if (item.submissionId === PROBE_SUBMISSION) log.info(`Took the test item of "wecode takeover" (item ${item.id})`);
  else if (outcome === 'dropped' || problem === undefined) log.info(`${nameOf(item)} is dropped: ${reason}`);
  else if (outcome === 'judged') {
    log.info(`${nameOf(item)}: ${verdict}, score ${formatScore(score ?? null)}, in ${compileMs + runMs} ms`);
    alerts.clear({ kind: 'problem', problem });
  } else {
    const ending = outcome === 'kept' ? 'keeps its old result' : `ends as ${status}`;
    log.info(`${nameOf(item)} ${ending}: ${reason}`);
    alerts.raise({ kind: 'problem', problem }, `A submission to problem ${problem} could not be judged: ${reason}`);
  }
}

export function logEvents(parts: EventParts): void {
  const { queue, pool, db, log, metrics } = parts;
  // Events are for reports. Losing one while the database is away is better than waiting for it.
  const record = (kind: EventKind, detail: string): void => void recordEvent(db, kind, detail).catch(() => {});
  const onFault = (item: Item, outcome: HoldOutcome, reason: string, kind: 'reclaimed' | 'held'): void => {
    metrics.faulted(kind);
    logFault(log, item, outcome, reason);
    if (outcome !== 'still held') record(outcome === 'set aside' ? 'set-aside' : kind, `${nameOf(item)}: ${reason}`);
  };
  record('daemon-started', `Daemon ${process.pid}`);
  pool.on('lost', ({ pid, how, replacedInMs }) => {
    log.warn(`Worker ${pid} ${how}; starting another in ${replacedInMs} ms`);
    metrics.workerLost('judge');
    record('worker-lost', `Worker ${pid} ${how}`);
  });
  // The chores raise the alert, and only they can tell when it is over.
  queue.on('pollFailed', (error) => log.debug(`Could not look for items: ${databaseMessage(error)}`));
  queue.on('reclaimed', ({ item, outcome, reason }) => onFault(item, outcome, reason, 'reclaimed'));
  queue.on('ended', (claim, end) => {
    const { item } = claim;
    if (end.kind === 'finished') {
      metrics.finished(claim, end.entry);
      logFinish(parts, item, end.entry);
    } else if (end.kind === 'faulted') onFault(item, end.outcome, end.reason, 'held');
    else if (end.kind === 'staged') log.debug(`${nameOf(item)} has its new result`);
    else if (end.kind === 'stepped aside') log.debug(`${nameOf(item)} has stepped aside for others`);
    else if (end.kind === 'released') log.info(`${nameOf(item)} is back in the queue`);
    else if (end.kind === 'abandoned')
      log.warn(`${nameOf(item)} will be tried again when its lease ends: ${end.reason}`);
    else {
      log.info(`${nameOf(item)} was unlocked or removed while it ran; that run counts for nothing`);
      metrics.faulted('stale');
      record('stale-result', nameOf(item));
    }
  });
}

export function recordSettledJobs(
  { db, metrics }: Pick<EventParts, 'db' | 'metrics'>,
  jobs: ClaimedJob[],
  settlement: Settlement,
): void {
  const [job] = jobs;
  metrics.jobsSettled(jobs.length, settlement);
  if (settlement.kind !== 'fail' || settlement.retryInMs !== undefined) return;
  void recordEvent(db, 'job-failed', `${job?.name} ${job?.id}: ${settlement.error}`).catch(() => {});
}
