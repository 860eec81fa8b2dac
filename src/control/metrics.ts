import { Counter, Histogram, Registry } from 'prom-client';
import { type Attempt, type HistoryEntry, waitOf } from '../grades/history.ts';
import type { Settlement } from '../jobs/stores/store.ts';
import { ACCEPTED, WRONG_ANSWER } from '../judge/result/summary.ts';
import { STATUS, VERDICT } from '../judge/types.ts';

// Every label comes from a fixed list or the config file, so nothing about a person can appear. docs/monitoring.md lists them.

const { time, memory, output, crash } = VERDICT;
const { compilationError, syntaxError, invalidChecker, judgeError } = STATUS;
const VERDICTS: string[] = [
  ...[ACCEPTED, WRONG_ANSWER, time, memory, output, crash],
  ...[compilationError, syntaxError, invalidChecker, judgeError, 'other'],
];
export const ITEM_TYPES = ['judge', 'rejudge'] as const;
const SECONDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 900, 3600];

/** What this daemon has done since it started. */
export class Metrics {
  readonly registry = new Registry();
  readonly #results = this.#counter('results', 'Submissions finished by this daemon', 'verdict', VERDICTS);
  readonly #faults = this.#counter('faults', 'Runs that gave no result', 'kind', ['reclaimed', 'held', 'stale']);
  readonly #restarts = this.#counter('worker_restarts', 'Workers that died or hung', 'kind', ['judge', 'job']);
  readonly #jobRuns = this.#counter('job_runs', 'Runs of jobs', 'outcome', ['done', 'retried', 'failed', 'expired']);
  readonly #waits = this.#histogram('wait', 'From queueing to the start of judging');
  readonly #judgings = this.#histogram('judging', 'Compiling and running');

  finished(claim: Attempt, { verdict = 'other', compileMs = 0, runMs = 0 }: HistoryEntry): void {
    const type = claim.item.type === 'rejudge' ? 'rejudge' : 'judge';
    this.#results.inc({ verdict: VERDICTS.includes(verdict) ? verdict : 'other' });
    this.#waits.observe({ type }, waitOf(claim) / 1000);
    this.#judgings.observe({ type }, (compileMs + runMs) / 1000);
  }

  faulted(kind: 'reclaimed' | 'held' | 'stale'): void {
    this.#faults.inc({ kind });
  }

  workerLost(kind: 'judge' | 'job'): void {
    this.#restarts.inc({ kind });
  }

  jobsSettled(count: number, settlement: Settlement): void {
    if (settlement.kind === 'release' || settlement.kind === 'park') return;
    const isRetried = settlement.kind === 'fail' && settlement.retryInMs !== undefined;
    const outcome = isRetried ? 'retried' : { done: 'done', fail: 'failed', expire: 'expired' }[settlement.kind];
    this.#jobRuns.inc({ outcome }, count);
  }

  #counter(name: string, help: string, label: string, values: string[]): Counter {
    const registers = [this.registry];
    const counter = new Counter({ name: `wecode_${name}_total`, help, labelNames: [label], registers });
    // increase() cannot see the first event of a series that did not exist before it.
    for (const value of values) counter.inc({ [label]: value }, 0);
    return counter;
  }

  #histogram(name: string, help: string): Histogram {
    const options = { help, labelNames: ['type'], buckets: SECONDS, registers: [this.registry] };
    const histogram = new Histogram({ name: `wecode_${name}_seconds`, ...options });
    for (const type of ITEM_TYPES) histogram.zero({ type });
    return histogram;
  }
}
