import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { type HistoryEntry, waitOf } from '../grades/history.ts';
import type { Settlement } from '../jobs/stores/store.ts';
import { VERDICT } from '../judge/languages/run-program.ts';
import { STATUS } from '../judge/types.ts';
import { countFaultedItems } from '../submissions/faulted-items.ts';
import type { Claim } from '../submissions/types.ts';
import type { Services } from './services.ts';
import { storesOf } from './views/jobs.ts';
import { countRows } from './views/page.ts';
import { oldestQueuedAt } from './views/status.ts';

// Every label comes from a fixed list or the config file, so nothing about a person can appear. docs/monitoring.md lists them.

const { time, memory, output, crash } = VERDICT;
const { compilationError, syntaxError, invalidChecker, judgeError } = STATUS;
const VERDICTS: string[] = [
  ...['Accepted', 'Wrong Answer', time, memory, output, crash],
  ...[compilationError, syntaxError, invalidChecker, judgeError, 'other'],
];
const ITEM_TYPES = ['judge', 'rejudge'] as const;
const SECONDS = [0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 900, 3600];

/** What this daemon has done since it started, and the state of the whole site at the time of asking. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #results = this.#counter('results', 'Submissions finished by this daemon', 'verdict', VERDICTS);
  readonly #faults = this.#counter('faults', 'Runs that gave no result', 'kind', ['reclaimed', 'held', 'stale']);
  readonly #restarts = this.#counter('worker_restarts', 'Workers that died or hung', 'kind', ['judge', 'job']);
  readonly #jobRuns = this.#counter('job_runs', 'Runs of jobs', 'outcome', ['done', 'retried', 'failed', 'expired']);
  readonly #waits = this.#histogram('wait', 'From queueing to the start of judging');
  readonly #judgings = this.#histogram('judging', 'Compiling and running');

  finished(claim: Claim, { verdict = 'other', compileMs = 0, runMs = 0 }: HistoryEntry): void {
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

  /** In Prometheus's text format. While the database is away, the site's figures are left out. */
  async text(services: Services): Promise<string> {
    const now = new Registry();
    const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
      new Gauge({ name: `wecode_${name}`, help, labelNames, registers: [now] });
    gauge('healthy', 'Whether /health answers 200').set(services.unwell() ? 0 : 1);
    gauge('alerts', 'Alerts that this daemon has raised').set(services.alerts.list().length);
    gauge('resident_memory_bytes', 'Of the daemon, without its workers').set(process.memoryUsage.rss());
    const workers = gauge('workers', "This daemon's workers", 'kind', 'state');
    for (const { kind, state } of services.report().workers) workers.inc({ kind, state });
    if (!services.alerts.has('database')) await gaugeSite(services, gauge);
    return Registry.merge([this.#registry, now]).metrics();
  }

  #counter(name: string, help: string, label: string, values: string[]): Counter {
    const registers = [this.#registry];
    const counter = new Counter({ name: `wecode_${name}_total`, help, labelNames: [label], registers });
    // increase() cannot see the first event of a series that did not exist before it.
    for (const value of values) counter.inc({ [label]: value }, 0);
    return counter;
  }

  #histogram(name: string, help: string): Histogram {
    const options = { help, labelNames: ['type'], buckets: SECONDS, registers: [this.#registry] };
    const histogram = new Histogram({ name: `wecode_${name}_seconds`, ...options });
    for (const type of ITEM_TYPES) histogram.zero({ type });
    return histogram;
  }
}

async function gaugeSite(
  { db, site, jobs }: Services,
  gauge: (name: string, help: string, ...labels: string[]) => Gauge,
): Promise<void> {
  const items = gauge('queue_items', 'Over the whole site; held items also count as waiting', 'state');
  const { held, setAside } = await countFaultedItems(db);
  items.set({ state: 'waiting' }, await countRows(db, 'FROM queue_items WHERE processid IS NULL'));
  items.set({ state: 'running' }, await countRows(db, 'FROM queue_items WHERE processid IS NOT NULL'));
  items.set({ state: 'held' }, held.count);
  items.set({ state: 'set-aside' }, setAside.count);

  const [oldest, now] = [gauge('oldest_wait_seconds', 'The age of the oldest waiting item', 'type'), await db.now()];
  for (const type of ITEM_TYPES)
    oldest.set({ type }, Math.max(0, now - ((await oldestQueuedAt(db, [type])) ?? now)) / 1000);
  gauge('paused', 'Whether judging is paused').set(Number((await site.read(db)).isPaused));

  const stored = gauge('jobs', 'Jobs in each store', 'connection', 'state');
  for (const { name: connection, own } of await storesOf(jobs.current))
    for (const [state, count] of Object.entries(own)) stored.set({ connection, state }, count);
}
