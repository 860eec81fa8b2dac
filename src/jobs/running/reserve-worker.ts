import type { Pool } from '../../pool/pool.ts';
import type { Worker } from '../../pool/worker.ts';
import type { JobWorker } from './worker-protocol.ts';

/**
 * Waits up to `waitMs` for an idle worker, and only then starts one, which costs more CPU than most jobs do.
 * Undefined if `stopping` has aborted by then.
 */
export async function reserveIdleOrExtra(
  pool: Pool<JobWorker>,
  waitMs: number,
  stopping: AbortSignal,
): Promise<Worker<JobWorker> | undefined> {
  if (stopping.aborted) return undefined;
  const idle = await pool.reserveNext(AbortSignal.timeout(waitMs));
  if (!stopping.aborted) return idle ?? pool.reserveExtra();
  if (idle) pool.release(idle);
  return undefined;
}
