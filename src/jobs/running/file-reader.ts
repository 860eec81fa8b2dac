import { type Worker, WorkerLost } from '../../pool/worker.ts';
import { setChargedTimeout } from '../../support/charged-timeout.ts';
import { messageOf } from '../../support/errors.ts';
import type { Timings } from '../../support/timings.ts';
import { ask } from './catalog.ts';
import type { Definition, JobWorker } from './worker-protocol.ts';

interface FileReaderParts {
  newWorker: () => Worker<JobWorker>;
  timings: Timings;
  onSlow: (file: string) => void;
  /** With the file's job, or its error. */
  onRead: (file: string, found: Definition | string, wasSlow: boolean) => void;
}

interface Read {
  file: string;
  isSlow: boolean;
  worker?: Worker<JobWorker>;
}

/**
 * Loads job files in a worker, so that one that throws, exits or hangs cannot harm the daemon. They load one after
 * another. A file that turns out slow is left to its worker, and the rest go on in a new one.
 */
export class FileReader {
  readonly #waiting = new Set<string>();
  readonly #underWay = new Map<string, Read>();

  constructor(private readonly parts: FileReaderParts) {}

  /** Nothing is left to read but slow files. */
  get isCaughtUp(): boolean {
    return this.#waiting.size === 0 && this.#areAllSlow;
  }

  has(file: string): boolean {
    return this.#waiting.has(file) || this.#underWay.has(file);
  }

  /** A file that is being read begins anew. */
  read(files: string[]): void {
    for (const file of files) {
      this.#cancel(file);
      this.#waiting.add(file);
    }
    this.#goOn();
  }

  stop(): void {
    this.#waiting.clear();
    for (const file of this.#underWay.keys()) this.#cancel(file);
  }

  get #areAllSlow(): boolean {
    return [...this.#underWay.values()].every(({ isSlow }) => isSlow);
  }

  #cancel(file: string): void {
    this.#underWay.get(file)?.worker?.retire();
    this.#underWay.delete(file);
  }

  #goOn(): void {
    if (this.#waiting.size > 0 && this.#areAllSlow) void this.#readWaiting();
  }

  async #readWaiting(): Promise<void> {
    /** What `worker` has loaded, and would not load again. */
    const loaded = new Set<string>();
    let worker: Worker<JobWorker> | undefined;
    const inNewWorker = (read: Read): Promise<Definition | string | Error> => {
      worker?.retire();
      loaded.clear();
      worker = this.parts.newWorker();
      return this.#describe(read, worker, { isUsed: false });
    };
    for (const file of this.#waiting) {
      this.#waiting.delete(file);
      const read: Read = { file, isSlow: false };
      this.#underWay.set(file, read);
      const isWanted = (): boolean => this.#underWay.get(file) === read;
      const used = loaded.has(file) ? undefined : worker;
      let found = await (used ? this.#describe(read, used, { isUsed: true }) : inNewWorker(read));
      // Files that a worker loaded before may have caused a failure, and a host that is short of memory may kill it.
      const mayBeChance = used ? found instanceof Error : found instanceof WorkerLost && !read.isSlow;
      if (mayBeChance && isWanted()) found = await inNewWorker(read);
      if (!isWanted()) break;
      loaded.add(file);
      if (found instanceof Error) {
        worker?.retire();
        worker = undefined;
      }
      this.#underWay.delete(file);
      const isLast = this.#waiting.size === 0;
      this.parts.onRead(file, found instanceof Error ? messageOf(found) : found, read.isSlow);
      // What is asked for from now on may follow a change to a module that this worker has loaded.
      if (isLast) break;
    }
    worker?.retire();
    this.#goOn();
  }

  async #describe(
    read: Read,
    worker: Worker<JobWorker>,
    { isUsed }: { isUsed: boolean },
  ): Promise<Definition | string | Error> {
    const { jobFileSlowMs, jobFileLoadMs } = this.parts.timings;
    read.worker = worker;
    // The start of the worker is not the file's doing.
    await worker.ready;
    const cancelTimeout = setChargedTimeout(worker.pid, jobFileSlowMs, () => {
      // The second try begins now, or a file that hangs would take twice its time.
      if (isUsed) worker.retire();
      if (read.isSlow || this.#underWay.get(read.file) !== read) return;
      read.isSlow = true;
      this.#goOn();
      this.parts.onSlow(read.file);
    });
    return ask<Definition | string>(worker, { describe: read.file }, jobFileLoadMs)
      .catch((error: Error) => error)
      .finally(cancelTimeout);
  }
}
