import { databaseMessage } from '../src/db/errors.ts';
import type { JudgeWorker } from '../src/judge/task.ts';
import type { Pool } from '../src/pool/pool.ts';
import type { HistoryEntry } from '../src/submissions/history.ts';
import type { HoldOutcome } from '../src/submissions/hold.ts';
import type { SubmissionQueue } from '../src/submissions/queue.ts';
import type { Item } from '../src/submissions/types.ts';
import type { Alerts } from '../src/support/alerts.ts';
import type { Logger } from '../src/support/log.ts';

// Puts what the queue and the pool do into words.

export interface Narration {
  queue: SubmissionQueue;
  pool: Pool<JudgeWorker>;
  log: Logger;
  alerts: Alerts;
}

const nameOf = (item: Item): string => `Submission ${item.submissionId} (item ${item.id})`;

export function tellOfFault(log: Logger, item: Item, outcome: HoldOutcome, reason: string): void {
  if (outcome === 'set aside') log.error(`${nameOf(item)} is set aside for an operator: ${reason}`);
  else log[outcome === 'held' ? 'warn' : 'debug'](`${nameOf(item)} will be tried again: ${reason}`);
}

export function tellOfLostDatabase(alerts: Alerts, error: unknown): void {
  if (!alerts.has('database'))
    alerts.raise('database', `The database does not answer (${databaseMessage(error)}); waiting for it`);
}

function tellOfFinish({ log, alerts }: Narration, item: Item, entry: HistoryEntry): void {
  const { outcome, verdict, status, score, reason, problemId, compileMs = 0, runMs = 0 } = entry;
  if (outcome === 'dropped') log.info(`${nameOf(item)} is dropped: ${reason}`);
  else if (outcome === 'judged') {
    log.info(`${nameOf(item)}: ${verdict}, score ${score}, in ${compileMs + runMs} ms`);
    alerts.clear(`problem:${problemId}`);
  } else {
    log.info(`${nameOf(item)} ${outcome === 'kept' ? 'keeps its old result' : `ends as ${status}`}: ${reason}`);
    alerts.raise(`problem:${problemId}`, `A submission to problem ${problemId} could not be judged: ${reason}`);
  }
}

export function narrate(narration: Narration): void {
  const { queue, pool, log } = narration;
  pool.on('lost', ({ pid, how, replacedInMs }) =>
    log.warn(`Worker ${pid} ${how}; starting another in ${replacedInMs} ms`),
  );
  // The chores raise the alert, and only they can tell when it is over.
  queue.on('pollFailed', (error) => log.debug(`Could not look for items: ${databaseMessage(error)}`));
  queue.on('ended', ({ item }, end) => {
    if (end.kind === 'finished') tellOfFinish(narration, item, end.entry);
    else if (end.kind === 'faulted') tellOfFault(log, item, end.outcome, end.reason);
    else if (end.kind === 'stale')
      log.info(`${nameOf(item)} was unlocked or removed while it ran; that run counts for nothing`);
    else if (end.kind === 'released') log.info(`${nameOf(item)} is back in the queue`);
    else log.warn(`${nameOf(item)} will be tried again when its lease ends: ${end.reason}`);
  });
}
