import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import type { JudgeWorker } from '../judge/testers/task.ts';
import type { Pool } from '../pool/pool.ts';
import type { Worker } from '../pool/worker.ts';
import { pause } from '../support/loop.ts';
import { SerialQueue } from '../support/serial-queue.ts';
import type { SubmissionQueue } from './queue.ts';
import { isReady } from './ready.ts';

const LOOK_EVERY_MS = 100;

interface SpareWorkerParts {
  db: Queryable;
  pool: Pool<JudgeWorker>;
  queue: Pick<SubmissionQueue, 'work'>;
  /** How long work may keep the worker from a submission. Without this, steady submissions would let none finish. */
  graceMs: number;
}

type Work<Result> = (worker: Worker<JudgeWorker>, signal: AbortSignal) => Promise<Result>;

/** Lends one judge worker at a time, while no new submission waits. It goes ahead of rejudges. */
export class SpareWorker {
  readonly #borrowers = new SerialQueue();

  constructor(private readonly parts: SpareWorkerParts) {}

  /** Work that a submission has interrupted is begun again. Undefined if `signal` aborts first. */
  run<Result>(signal: AbortSignal, work: Work<Result>): Promise<Result | undefined> {
    return this.#borrowers.run(() => this.#runWhenFree(signal, work));
  }

  async #runWhenFree<Result>(signal: AbortSignal, work: Work<Result>): Promise<Result | undefined> {
    const { pool, queue } = this.parts;
    for (; !signal.aborted; await pause(LOOK_EVERY_MS, signal)) {
      if (await this.#doesSubmissionWait()) continue;
      const worker = await pool.reserveNext(signal);
      if (!worker) break;
      const interruption = new AbortController();
      const stop = AbortSignal.any([signal, interruption.signal]);
      try {
        // One may have come during the wait for the worker.
        if (await this.#doesSubmissionWait()) continue;
        void this.#untilWanted(stop).finally(() => interruption.abort());
        return await work(worker, stop);
      } catch (error) {
        if (!stop.aborted) throw error;
      } finally {
        interruption.abort();
        pool.release(worker);
        queue.work();
      }
    }
    return undefined;
  }

  async #untilWanted(stop: AbortSignal): Promise<void> {
    const { pool, graceMs } = this.parts;
    await pause(graceMs, stop);
    while (!stop.aborted) {
      const isWanted = !pool.hasIdle && (await this.#doesSubmissionWait().catch(() => false));
      if (isWanted) return;
      await pause(LOOK_EVERY_MS, stop);
    }
  }

  async #doesSubmissionWait(): Promise<boolean> {
    const { db } = this.parts;
    const item = await db.first(
      sql`SELECT 1 FROM queue_items q WHERE q.type = 'judge' AND ${isReady(db, 'q')} LIMIT 1`,
    );
    return item !== undefined;
  }
}
