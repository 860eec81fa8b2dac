import { basename } from 'node:path';
import type { Alerts } from '../alerts/alerts.ts';
import type { Alert, AlertSubject } from '../alerts/kinds.ts';
import { alertOf } from '../alerts/kinds.ts';
import type { Settings } from '../config/settings.ts';
import type { Database } from '../db/database.ts';
import { databaseMessage } from '../db/errors.ts';
import { Pool } from '../pool/pool.ts';
import { messageOf, UserError } from '../support/errors.ts';
import type { Logger } from '../support/log.ts';
import { Loop } from '../support/loop.ts';
import { countOf } from '../support/text.ts';
import type { Timings } from '../support/timings.ts';
import type { DispatchOptions } from './dispatching/dispatch-options.ts';
import { overridesOf, withOverrides } from './dispatching/dispatch-options.ts';
import type { Dispatched } from './dispatching/dispatcher.ts';
import { addJobs } from './dispatching/dispatcher.ts';
import type { NewJob } from './dispatching/new-job.ts';
import { Relays } from './events/relay.ts';
import { ask, type Catalog } from './running/catalog.ts';
import type { Durations } from './running/durations.ts';
import type { FolderReading } from './running/folder-reading.ts';
import { countParked } from './running/limits.ts';
import { JobRunner } from './running/runner.ts';
import { type ScheduledJob, Scheduler } from './running/scheduler.ts';
import type { Definition, JobWorker } from './running/worker-protocol.ts';
import { BUILTIN_CONNECTION, Connections } from './stores/connections.ts';
import type { ClaimedJob, Settlement } from './stores/store.ts';

export interface JobServiceParts {
  settings: Settings;
  db: Database;
  builtinJobs: (settings: Settings) => Definition[];
  siteTimeZone: () => Promise<string>;
  log: Logger;
  durations: Durations;
  alerts: Alerts;
  timings: Timings;
  onSettled?: (jobs: ClaimedJob[], settlement: Settlement) => void;
  onWorkerLost?: () => void;
  isJudging?: () => boolean;
}

const PRUNE_EVERY_MS = 60_000;

const MOST_COUNTED = 10_000;

function logSettlement(log: Logger, jobs: ClaimedJob[], settlement: Settlement): void {
  const which = `Job ${jobs[0]?.name} ${jobs[0]?.id}`;
  if (settlement.kind === 'fail') {
    const outcome = settlement.retryInMs === undefined ? 'has failed for good' : 'failed, and will be tried again';
    log.warn(`${which} ${outcome}: ${settlement.error}`);
  } else if (settlement.kind === 'expire') {
    log.warn(`${which} has expired`);
  } else if (settlement.kind === 'done') {
    const others = jobs.length > 1 ? ` and ${jobs.length - 1} more` : '';
    log.debug(`${which}${others} done`);
  }
}

/** Runs jobs and schedules from one catalog and one reading of the config. A reload makes a new one. */
export class JobService {
  readonly catalog: Catalog;
  readonly connections: Connections;
  readonly pool: Pool<JobWorker>;
  readonly runners = new Map<string, JobRunner>();
  readonly scheduled: ScheduledJob[];
  readonly scheduler: Scheduler;
  readonly #relays: Relays;
  readonly #dispatching = new Set<Promise<unknown>>();
  readonly #pruner = new Loop(() => this.#prune());

  constructor(
    private readonly parts: JobServiceParts,
    { catalog, workerOptions, loadedFrom }: FolderReading,
  ) {
    const { settings, db, log, siteTimeZone } = parts;
    const connections = new Connections(settings, db, (message) => log.warn(message));
    this.catalog = catalog;
    this.connections = connections;
    this.pool = new Pool(workerOptions);
    const definitions = [...catalog.definitions.values()];
    const used = settings.jobs ? [connections.defaultName, ...Object.keys(settings.queue?.connections ?? {})] : [];
    for (const name of new Set([...used, ...definitions.map((definition) => this.#connectionOf(definition))]))
      this.#addRunner(name);
    this.scheduled = definitions.flatMap((definition) => this.#scheduledJobOf(definition));
    this.scheduler = new Scheduler({
      jobs: this.scheduled,
      siteTimeZone,
      now: Date.now,
      onOutcome: (name, outcome) => this.#onScheduleOutcome(name, outcome),
    });
    this.#relays = new Relays({ ...parts, pool: this.pool, loadedFrom, add: this.#add.bind(this) }, definitions);
  }

  /** Starts the schedules and the built-in jobs. */
  start(): void {
    const { alerts, log } = this.parts;
    alerts.setAll(['schedule', 'connection'], []);
    this.#alertOnFiles();
    this.pool
      .on('ready', () => this.wake())
      .on('lost', ({ pid, how }) => {
        log.warn(`Job worker ${pid} ${how}`);
        this.parts.onWorkerLost?.();
      });
    this.scheduler.start();
    this.#pruner.wake();
    this.#relays.start();
    for (const runner of this.runners.values()) runner.wake();
  }

  /** No job of the user's is claimed before this. */
  startWorkers(): void {
    const { jobs, jobWorkers } = this.parts.settings;
    this.pool.resize(jobs ? jobWorkers : 0);
  }

  /** Looks for the user's jobs now. */
  wake(): void {
    for (const [name, runner] of this.runners) if (name !== BUILTIN_CONNECTION) runner.wake();
  }

  /** Lets running jobs finish until `cutOff` resolves, and releases the rest. */
  async stop(cutOff: Promise<unknown>): Promise<void> {
    await Promise.all([
      this.scheduler.stop(),
      this.#pruner.stop(),
      Promise.race([this.#relays.stop(), cutOff]),
      Promise.race([Promise.allSettled(this.#dispatching), cutOff]),
      ...[...this.runners.values()].map((runner) => runner.stop(cutOff)),
    ]);
    await Promise.all([this.pool.stop(), this.connections.close()]);
  }

  /** Lets the parked jobs go on whose code is here, and raises an alert for the others. */
  async reviewMissingCode(): Promise<void> {
    const missing: Alert[] = [];
    const review = async (connection: string, runner: JobRunner): Promise<void> => {
      const store = await this.connections.store(connection);
      for (const name of await store.lines.names()) {
        if (this.catalog.isLoading(name)) continue;
        const found = this.catalog.find(name);
        await runner.admission.release(name);
        const count = typeof found === 'string' ? await countParked(store, name, MOST_COUNTED) : 0;
        if (count === 0) continue;
        const orMore = count < MOST_COUNTED ? '' : ' or more';
        const wait = count === 1 ? 'waits for its code' : 'wait for their code';
        const message = `${countOf(count, 'job')}${orMore} ${wait}. ${found}`;
        missing.push(alertOf({ kind: 'job-code', name: `${connection}:${name}` }, message));
      }
    };
    this.#alertOnFiles();
    // A store that fails is reported by its runner.
    await Promise.allSettled(
      [...this.runners].flatMap(([name, runner]) => (runner.isFailing ? [] : review(name, runner))),
    );
    this.parts.alerts.setAll(['job-code'], missing);
  }

  /** A stop waits for it, since the service may be replaced at any moment. */
  dispatch(name: string, args: unknown[], options: DispatchOptions): Promise<Dispatched & { name: string }> {
    const dispatching = this.#dispatch(name, args, options).finally(() => this.#dispatching.delete(dispatching));
    this.#dispatching.add(dispatching);
    return dispatching;
  }

  async #dispatch(name: string, args: unknown[], options: DispatchOptions): Promise<Dispatched & { name: string }> {
    const definition = this.catalog.require(name);
    const worker = await this.pool.reserveExtra();
    const job = await ask<NewJob>(worker, { prepare: definition.file, args })
      .catch((error: unknown) => Promise.reject(new UserError(messageOf(error))))
      .finally(() => this.pool.release(worker));
    const [dispatched] = await this.#add(definition, [withOverrides(job, overridesOf(options, 'dispatch'))]);
    return { ...(dispatched as Dispatched), name: job.name };
  }

  async #add(definition: Definition, jobs: NewJob[]): Promise<Dispatched[]> {
    const connection = this.#connectionOf(definition);
    const dispatched = await addJobs(
      this.connections,
      jobs.map((job) => ({ ...job, connection })),
    );
    this.runners.get(connection)?.wake();
    return dispatched;
  }

  #alertOnFiles(): void {
    const messages = new Map<string, string>();
    for (const { file, options } of this.catalog.definitions.values())
      if (options.warnings.length > 0) messages.set(file, options.warnings.join('. '));
    for (const file of this.catalog.errors.keys()) messages.set(file, this.catalog.describeError(file));
    this.parts.alerts.setAll(
      ['job-file'],
      [...messages].map(([file, message]) => alertOf({ kind: 'job-file', name: basename(file) }, message)),
    );
  }

  #connectionOf({ options }: Definition): string {
    return options.connection ?? this.connections.defaultName;
  }

  #scheduledJobOf(definition: Definition): ScheduledJob[] {
    const { name, schedule, options } = definition;
    if (!schedule) return [];
    const { timing, uniqueKey } = schedule;
    const connection = this.#connectionOf(definition);
    const job = {
      name,
      args: '[]',
      delayMs: Math.round(options.delay * 1000),
      priority: options.priority,
      uniqueKey,
      connection,
    };
    return [{ timing, job, store: () => this.connections.store(connection) }];
  }

  #addRunner(name: string): void {
    const { alerts, log, onSettled } = this.parts;
    const runner = new JobRunner({
      connection: name,
      store: () => this.connections.store(name),
      pool: this.pool,
      catalog: this.catalog,
      timings: this.parts.timings,
      isJudging: () => this.parts.isJudging?.() ?? false,
      startsWorkersOnDemand: name === BUILTIN_CONNECTION,
      onRan: (job, ms) => this.parts.durations.add(job, ms),
    });
    runner.on('health', (error) => {
      const subject: AlertSubject = { kind: 'connection', name };
      if (error === undefined) alerts.clear(subject);
      else if (!alerts.has(subject) && !alerts.has('database') && name !== BUILTIN_CONNECTION)
        alerts.raise(subject, `The job connection ${name} fails: ${databaseMessage(error)}`);
    });
    runner.on('settled', (jobs, settlement) => {
      onSettled?.(jobs, settlement);
      logSettlement(log, jobs, settlement);
    });
    this.runners.set(name, runner);
  }

  #onScheduleOutcome(name: string, outcome: 'queued' | 'overlaps' | 'checked' | Error): void {
    const { alerts, log } = this.parts;
    alerts.set(
      { kind: 'schedule', name },
      outcome instanceof Error &&
        !alerts.has('database') &&
        `The schedule of ${name} cannot run: ${databaseMessage(outcome)}`,
    );
    if (outcome === 'overlaps') log.warn(`${name} is due, but its last run has not ended; this occurrence is skipped`);
    if (outcome === 'queued') for (const runner of this.runners.values()) runner.wake();
  }

  async #prune(): Promise<number> {
    // A store that fails is reported by its runner.
    await Promise.allSettled(
      [...this.runners.keys()].map(async (name) => (await this.connections.store(name)).prune()),
    );
    return PRUNE_EVERY_MS;
  }
}
