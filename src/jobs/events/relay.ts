import type { Alerts } from '../../alerts/alerts.ts';
import type { AlertSubject } from '../../alerts/kinds.ts';
import type { Database } from '../../db/database.ts';
import { databaseMessage } from '../../db/errors.ts';
import { sql } from '../../db/sql.ts';
import type { Pool } from '../../pool/pool.ts';
import type { Logger } from '../../support/log.ts';
import { Loop, restAfter } from '../../support/loop.ts';
import type { Timings } from '../../support/timings.ts';
import { type NewJob, startsParked } from '../dispatching/new-job.ts';
import { ask } from '../running/catalog.ts';
import { reserveIdleOrExtra } from '../running/reserve-worker.ts';
import type { Definition, JobWorker, Prepared } from '../running/worker-protocol.ts';
import { type Listener, readListeners, setListener } from './listeners.ts';
import { deliverEvents, nextEvents, postponeEvents, retryEvents, type StoredEvent } from './outbox.ts';

export interface RelayParts {
  db: Database;
  pool: Pool<JobWorker>;
  alerts: Alerts;
  log: Logger;
  timings: Timings;
  /** When the job files began to load, by `performance.now()`. */
  loadedFrom: number;
  /** Stores jobs of this class. */
  add: (definition: Definition, jobs: NewJob[]) => Promise<unknown>;
}

const WAIT_FOR_WORKER_MS = 3000;
/** On SQLite no result is stored meanwhile. So a backlog goes in short steps, with rests between. */
const JOBS_AT_ONCE = 250;
const LONGEST_RETRY_MS = 10_000;

/** Turns one listener's events into jobs. Each listener has its own loop, so that none can hold up another. */
class Relay {
  readonly loop = new Loop(() => this.#step());
  readonly #subject: AlertSubject;
  #listenerId: number | undefined;
  #failures = 0;

  constructor(
    private readonly parts: RelayParts,
    private readonly definition: Definition,
    private readonly stopping: AbortSignal,
  ) {
    this.#subject = { kind: 'relay', name: definition.name };
  }

  async #step(): Promise<number> {
    const { db, alerts, timings } = this.parts;
    try {
      await this.#relay();
      this.#failures = 0;
      alerts.clear(this.#subject);
      return timings.eventsEveryMs;
    } catch (error) {
      if (!this.stopping.aborted && (await db.isReachable()))
        alerts.raise(
          this.#subject,
          `The events of ${this.definition.name} wait, since it cannot be dispatched: ${databaseMessage(error)}`,
        );
      return Math.min(timings.eventsEveryMs * 2 ** ++this.#failures, LONGEST_RETRY_MS);
    }
  }

  async #relay(): Promise<void> {
    const { db } = this.parts;
    const listenerId = await this.#register();
    const events = await nextEvents(db, listenerId);
    if (events.length === 0) return;
    const prepared = await this.#prepare(events);
    if (!prepared) return;
    const outcomes = events.map(({ id }, at) => ({ id, outcome: prepared[at] as Prepared }));
    await postponeEvents(
      db,
      outcomes.flatMap(({ id, outcome }) => ('error' in outcome ? { id, error: outcome.error } : [])),
    );
    const ready = outcomes.flatMap(({ id, outcome }) => ('error' in outcome ? [] : { id, job: outcome }));
    await this.#deliver(listenerId, ready);
  }

  async #deliver(listenerId: number, ready: { id: number; job: NewJob }[]): Promise<void> {
    const { db, add } = this.parts;
    for (let from = 0; from < ready.length; from += JOBS_AT_ONCE) {
      if (this.stopping.aborted) return;
      const began = performance.now();
      const isOurs = await deliverEvents(db, listenerId, ready.slice(from, from + JOBS_AT_ONCE), (waiting) => {
        const jobs = waiting.map(({ job }) => ({ ...job, isParked: startsParked(job, waiting.length) }));
        return add(this.definition, jobs);
      });
      // The later ones must not overtake these.
      if (!isOurs) return;
      if (from + JOBS_AT_ONCE < ready.length) await restAfter(began, this.stopping);
    }
  }

  async #find(): Promise<Listener | undefined> {
    return (await readListeners(this.parts.db)).find(({ job }) => job === this.definition.name);
  }

  /** Only a new reading of the file changes the events, or two daemons with different files would take turns at it. */
  async #register(): Promise<number> {
    const { db, log, loadedFrom } = this.parts;
    const { name, options } = this.definition;
    const isFirst = this.#listenerId === undefined;
    let listener = await this.#find();
    if (!listener || (isFirst && listener.events !== options.listensTo.join(' '))) {
      // The service that replaces this one may just have ended the listening.
      this.stopping.throwIfAborted();
      await setListener(db, name, options.listensTo, isFirst ? performance.now() - loadedFrom : 0);
      listener = await this.#find();
      log.info(`${name} now listens to ${options.listensTo.join(' and ')}`);
    }
    if (!listener) throw new Error('another daemon has a file of it without listensTo');
    if (listener.missingMinutes > 0)
      await db.run(sql`UPDATE wq_listeners SET missing_minutes = 0 WHERE id = ${listener.id}`);
    if (isFirst) await retryEvents(db, listener.id);
    this.#listenerId = listener.id;
    return listener.id;
  }

  /** `unique` and `limitKey` are the user's code, so a worker makes the jobs. Undefined if the service is stopping. */
  async #prepare(events: StoredEvent[]): Promise<Prepared[] | undefined> {
    const { pool } = this.parts;
    const { file, name } = this.definition;
    const worker = await reserveIdleOrExtra(pool, WAIT_FOR_WORKER_MS, this.stopping);
    if (!worker) return undefined;
    try {
      const prepared = await ask<Prepared[]>(worker, { file, name, prepareEach: events.map(({ event }) => event) });
      pool.release(worker);
      return prepared;
    } catch (error) {
      // It would remember that the file did not load.
      pool.replace(worker);
      throw error;
    }
  }
}

/** Dispatches the events of all the jobs that this daemon has the code of. */
export class Relays {
  readonly #stopping = new AbortController();
  readonly #loops: Loop[];

  constructor(
    private readonly parts: RelayParts,
    definitions: Definition[],
  ) {
    const listens = ({ options }: Definition): boolean => options.listensTo.length > 0;
    const others = definitions.filter((each) => !listens(each)).map(({ name }) => name);
    this.#loops = [
      ...definitions.filter(listens).map((each) => new Relay(parts, each, this.#stopping.signal).loop),
      new Loop(() => this.#endListening(others)),
    ];
  }

  start(): void {
    this.parts.alerts.setAll(['relay'], []);
    for (const loop of this.#loops) loop.wake();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.#loops.map((loop) => loop.stop()));
  }

  /** For classes that have lost their `listensTo`. It runs until it has succeeded once. */
  async #endListening(names: string[]): Promise<number> {
    const { db, log } = this.parts;
    try {
      for (const { job } of (await readListeners(db)).filter((each) => names.includes(each.job))) {
        await setListener(db, job, []);
        log.info(`${job} no longer listens to events`);
      }
      return Number.POSITIVE_INFINITY;
    } catch {
      return LONGEST_RETRY_MS;
    }
  }
}
