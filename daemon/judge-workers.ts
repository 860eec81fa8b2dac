import type { JudgeWorker } from '../src/judge/testers/task.ts';
import { Pool } from '../src/pool/pool.ts';

const WORKER_HUNG_AFTER_MS = 15_000;

/** The judge workers may start before their setup is known. None of them is ready until `setUp` is called. */
export class JudgeWorkers {
  setUp: (setup: JudgeWorker['setup']) => void = () => {};
  readonly pool = new Pool<JudgeWorker>({
    entry: new URL('./worker.js', import.meta.url),
    setup: new Promise((resolve) => {
      this.setUp = resolve;
    }),
    hungAfterMs: WORKER_HUNG_AFTER_MS,
  });
}
