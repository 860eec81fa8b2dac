import { EventEmitter, once } from 'node:events';
import type { WorkerKind } from './messages.ts';
import { Worker, type WorkerOptions } from './worker.ts';

interface PoolEvents {
  /** A new worker has finished its setup. */
  ready: [];
  /** A worker has become ready, or the pool was resized. */
  changed: [];
  lost: [{ pid: number; how: string; replacedInMs: number }];
}

type State = 'starting' | 'idle' | 'reserved' | 'retired';

const FIRST_BACK_OFF_MS = 100;
const LONGEST_BACK_OFF_MS = 10_000;
/** A worker that lasted this long was not part of a crash loop. */
const HEALTHY_AFTER_MS = 10_000;
const LOSSES_UNTIL_FAILING = 5;

/** Keeps a number of worker processes ready, and replaces those that die or hang. */
export class Pool<Kind extends WorkerKind> extends EventEmitter<PoolEvents> {
  /** How many workers have been lost and replaced. */
  restarts = 0;
  readonly #workers = new Map<Worker<Kind>, State>();
  readonly #waiters = new Set<(worker: Worker<Kind>) => void>();
  #size = 0;
  #lossesInARow = 0;
  #backOff: NodeJS.Timeout | undefined;

  constructor(private readonly options: WorkerOptions<Kind>) {
    super();
  }

  /** A busy worker that is no longer wanted finishes its task first. */
  resize(size: number): void {
    this.#size = size;
    this.#balance();
    this.emit('changed');
  }

  /** Resolves once as many workers are ready as the pool's size. */
  async warm(signal: AbortSignal): Promise<void> {
    while (this.#inState('idle', 'reserved').length < this.#size) await once(this, 'changed', { signal });
  }

  get members(): { pid: number; state: State }[] {
    return [...this.#workers].filter(([, state]) => state !== 'retired').map(([{ pid }, state]) => ({ pid, state }));
  }

  /** No worker is ready, and the last few died soon after they started. */
  get isFailing(): boolean {
    return (
      this.#size > 0 && this.#lossesInARow >= LOSSES_UNTIL_FAILING && this.#inState('idle', 'reserved').length === 0
    );
  }

  get hasIdle(): boolean {
    return this.#inState('idle').length > 0;
  }

  /** The worker is the caller's until `release`. */
  reserve(): Worker<Kind> | undefined {
    const [worker] = this.#inState('idle');
    if (worker) this.#workers.set(worker, 'reserved');
    return worker;
  }

  /** Reserves the next worker that is idle, ahead of those who call `reserve`. Undefined if `signal` aborts first. */
  async reserveNext(signal: AbortSignal): Promise<Worker<Kind> | undefined> {
    if (signal.aborted) return undefined;
    if (this.hasIdle) return this.reserve();
    return new Promise((resolve) => {
      const settle = (worker?: Worker<Kind>): void => {
        this.#waiters.delete(settle);
        signal.removeEventListener('abort', giveUp);
        resolve(worker);
      };
      const giveUp = (): void => settle();
      this.#waiters.add(settle);
      signal.addEventListener('abort', giveUp);
    });
  }

  /** Reserves a worker even if that takes the pool past its size. */
  async reserveExtra(): Promise<Worker<Kind>> {
    const worker = this.reserve() ?? this.#start('reserved');
    if (!(await worker.ready)) throw new Error(`a new worker ${await worker.ended}`);
    return worker;
  }

  /** Reserves a worker that has run nothing, and may not be ready yet. */
  reserveNew(): Worker<Kind> {
    const worker = this.#start('reserved');
    this.#balance();
    return worker;
  }

  release(worker: Worker<Kind>): void {
    if (this.#workers.get(worker) === 'reserved') this.#makeIdle(worker);
  }

  /** Releases a worker that must not be used again. */
  replace(worker: Worker<Kind>): void {
    if (this.#workers.get(worker) === 'reserved') this.#retire(worker);
    this.#balance();
  }

  async stop(): Promise<void> {
    this.#size = 0;
    clearTimeout(this.#backOff);
    const workers = [...this.#workers.keys()];
    for (const worker of workers) this.#retire(worker);
    await Promise.all(workers.map((worker) => worker.ended));
  }

  #inState(...states: State[]): Worker<Kind>[] {
    return [...this.#workers].filter(([, state]) => states.includes(state)).map(([worker]) => worker);
  }

  #makeIdle(worker: Worker<Kind>): void {
    this.#workers.set(worker, 'idle');
    this.#balance();
    const [first] = this.#waiters;
    if (first && this.hasIdle) first(this.reserve() as Worker<Kind>);
  }

  #balance(): void {
    const surplus = this.#inState('starting', 'idle', 'reserved').length - this.#size;
    const unreserved = [...this.#inState('starting'), ...this.#inState('idle')];
    for (const worker of unreserved.slice(0, Math.max(0, surplus))) this.#retire(worker);
    if (this.#backOff) return;
    for (let missing = -surplus; missing > 0; missing--) this.#start('starting');
  }

  #retire(worker: Worker<Kind>): void {
    this.#workers.set(worker, 'retired');
    worker.retire();
  }

  #start(state: State): Worker<Kind> {
    const worker = new Worker(this.options);
    const startedAt = performance.now();
    this.#workers.set(worker, state);
    void worker.ready.then((isReady) => {
      if (!isReady || this.#workers.get(worker) !== 'starting') return;
      this.#makeIdle(worker);
      this.emit('ready');
      this.emit('changed');
    });
    void worker.ended.then((how) => {
      this.#workers.delete(worker);
      if (worker.isRetired) this.#balance();
      else this.#replaceLost(worker.pid, how, performance.now() - startedAt);
    });
    return worker;
  }

  #replaceLost(pid: number, how: string, livedMs: number): void {
    this.#lossesInARow = livedMs > HEALTHY_AFTER_MS ? 1 : this.#lossesInARow + 1;
    const replacedInMs = Math.min(FIRST_BACK_OFF_MS * 2 ** (this.#lossesInARow - 1), LONGEST_BACK_OFF_MS);
    this.restarts++;
    this.emit('lost', { pid, how, replacedInMs });
    this.#backOff ??= setTimeout(() => {
      this.#backOff = undefined;
      this.#balance();
    }, replacedInMs);
  }
}
