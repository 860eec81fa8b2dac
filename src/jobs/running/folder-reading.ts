import { EventEmitter, once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../../config/settings.ts';
import { Worker, type WorkerOptions } from '../../pool/worker.ts';
import { nextOccurrence } from '../../schedule/occurrences.ts';
import { messageOf } from '../../support/errors.ts';
import type { Timings } from '../../support/timings.ts';
import { Connections } from '../stores/connections.ts';
import { Catalog, jobFilesIn } from './catalog.ts';
import { FileReader } from './file-reader.ts';
import { jobWorkerOptions } from './worker-options.ts';
import type { Definition, JobWorker } from './worker-protocol.ts';

interface ReadingEvents {
  /** There is a new `catalog`. */
  catalog: [];
  /** A file is slow to load, for the first time since it changed. */
  slow: [file: string];
  /** A job that was missing now loads, so all files are read again. */
  outdated: [];
  progress: [];
}

const changedAt = (file: string): number | undefined => statSync(file, { throwIfNoEntry: false })?.ctimeMs;

/**
 * Reads the jobs folder in the background. It makes a catalog once only slow files are left, and another when one of
 * those brings a job. Afterwards it looks out for files that bring a job which the catalog lacks.
 */
export class FolderReading extends EventEmitter<ReadingEvents> {
  /** At first it has only the built-in jobs. */
  catalog: Catalog;
  workerOptions: WorkerOptions<JobWorker>;
  /** When the latest reading of all files began, by `performance.now()`. */
  loadedFrom = performance.now();
  readonly #connections: Connections;
  readonly #reader: FileReader;
  /** The files that the next catalog is made of, and the latest job or error of each. */
  #files: string[];
  readonly #found = new Map<string, Definition | string>();
  readonly #versions = new Map<string, number | undefined>();
  /** Files whose present version has yet to give its first job or error. */
  readonly #unknown = new Set<string>();
  /** Files that are being read for a catalog, and not just to see whether it is outdated. */
  readonly #owed = new Set<string>();
  /** Files that were slow when last read, the longest ago first. */
  readonly #slow = new Set<string>();
  #isCatalogDue = false;
  #isOutdated = false;

  /** Throws if the settings name a folder or a connection that does not exist. */
  constructor(
    private readonly settings: Settings,
    private readonly builtinJobs: Definition[],
    timings: Timings,
  ) {
    super();
    // Any number of requests may wait for progress.
    this.setMaxListeners(0);
    this.#connections = new Connections(settings);
    this.#files = this.#listFiles();
    this.workerOptions = jobWorkerOptions(settings);
    this.catalog = new Catalog(this.#files, this.#found, builtinJobs);
    this.#reader = new FileReader({
      newWorker: () => new Worker(this.workerOptions),
      timings,
      onSlow: (file) => this.#noteSlow(file),
      onRead: (file, found, wasSlow) => this.#noteRead(file, this.#checked(found), wasSlow),
    });
  }

  start(): void {
    this.#readAll();
    this.#review();
  }

  stop(): void {
    this.#reader.stop();
    this.emit('progress');
  }

  /** Resolves when a file has been read or has turned out slow, and at a stop. */
  async progress(): Promise<void> {
    await once(this, 'progress');
  }

  /** Whether the catalog lacks this job, and what is being read could still bring it. */
  mayBring(name: string): boolean {
    if (this.catalog.has(name)) return false;
    const file = this.catalog.fileOf(name);
    return !this.#reader.isCaughtUp || (file === undefined ? this.#unknown.size > 0 : this.#unknown.has(file));
  }

  /** Starts to read the files that have changed and, with `retry`, those that failed. Throws if the folder is gone. */
  readChanges({ retry }: { retry: boolean }): void {
    const { catalog } = this;
    const changed = this.#listFiles().filter((file) => changedAt(file) !== this.#versions.get(file));
    for (const file of catalog.errors.keys())
      if (!catalog.defines(file) && !existsSync(file)) catalog.errors.delete(file);
    this.#read([...changed, ...(retry ? this.#toRetry() : [])]);
    this.#review();
  }

  #listFiles(): string[] {
    return this.settings.jobs ? jobFilesIn(this.settings.jobs) : [];
  }

  /** Each file that hangs takes a process, so those are tried one at a time. */
  #toRetry(): string[] {
    const { errors } = this.catalog;
    const slow = [...this.#slow].filter((file) => errors.has(file));
    const quick = [...errors.keys()].filter((file) => !this.#slow.has(file) && !this.#reader.has(file));
    return slow.some((file) => this.#reader.has(file)) ? quick : [...quick, ...slow.slice(0, 1)];
  }

  #readAll(): void {
    this.#files = this.#listFiles();
    // The folder may be a link, which a deploy has moved.
    this.workerOptions = jobWorkerOptions(this.settings);
    this.loadedFrom = performance.now();
    this.#isCatalogDue = true;
    this.#isOutdated = false;
    for (const file of this.#files) this.#owed.add(file);
    this.#read(this.#files.filter((file) => !this.#reader.has(file)));
  }

  #read(files: string[]): void {
    for (const file of files) {
      const version = changedAt(file);
      if (!this.#versions.has(file) || version !== this.#versions.get(file)) {
        this.#unknown.add(file);
        this.#found.delete(file);
      }
      this.#versions.set(file, version);
    }
    this.#reader.read(files);
  }

  #checked(found: Definition | string): Definition | string {
    if (typeof found === 'string') return found;
    const { name, schedule, options } = found;
    try {
      if (options.connection) this.#connections.require(options.connection, name);
      if (schedule) nextOccurrence({ cron: schedule.timing.cron, timeZone: 'UTC' }, Date.now());
      return found;
    } catch (error) {
      return messageOf(error);
    }
  }

  #noteSlow(file: string): void {
    if (this.#unknown.has(file)) this.emit('slow', file);
    this.#advance();
  }

  #noteRead(file: string, found: Definition | string, wasSlow: boolean): void {
    const { catalog } = this;
    const hasChanged = !isDeepStrictEqual(found, this.#found.get(file));
    const isOwed = this.#owed.delete(file);
    this.#found.set(file, found);
    this.#unknown.delete(file);
    this.#slow.delete(file);
    if (wasSlow) this.#slow.add(file);
    const error = typeof found === 'string' ? found : catalog.conflictOf(found);
    if (typeof found !== 'string') {
      if (isOwed && hasChanged) this.#isCatalogDue = true;
      else if (!error && !catalog.has(found.name) && !(isOwed && this.#isCatalogDue)) this.#isOutdated = true;
    }
    // A mistake in a file that is being edited must not stop workers that have its old code.
    if (error && (!catalog.defines(file) || catalog.errors.has(file))) catalog.setError(file, error);
    this.#advance();
  }

  #advance(): void {
    try {
      this.#review();
    } catch {
      // During a deploy the folder may be gone for a moment. The next `readChanges` tries again.
    }
    this.emit('progress');
  }

  #review(): void {
    if (!this.#reader.isCaughtUp) return;
    if (this.#isCatalogDue) {
      this.#isCatalogDue = false;
      this.catalog = new Catalog(this.#files, this.#found, this.builtinJobs);
      this.emit('catalog');
    }
    if (!this.#isOutdated) return;
    this.#readAll();
    this.emit('outdated');
    this.#review();
  }
}
