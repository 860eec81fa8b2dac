import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Worker, type WorkerOptions } from '../../pool/worker.ts';
import { nextOccurrence } from '../../schedule/occurrences.ts';
import { setChargedTimeout } from '../../support/charged-timeout.ts';
import { messageOf, UserError, withSecondTry } from '../../support/errors.ts';
import type { Connections } from '../stores/connections.ts';
import type { Definition, JobWorker } from './worker-protocol.ts';

/** The time that the worker waits for the CPU does not count. */
export const LOAD_WITHIN_MS = 20_000;

/** Helpers can live in subfolders, or begin with an underscore. */
export function jobFilesIn(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new UserError(`There is no folder ${folder}; create it, or correct --jobs`);
  return readdirSync(folder)
    .filter((name) => /^[^._].*\.m?[jt]s$/.test(name) && !/\.(d|test|spec)\.m?[jt]s$/.test(name))
    .sort()
    .map((name) => join(folder, name));
}

/** Runs a task that loads a user's file, which may never return. */
export async function ask<Result extends JobWorker['result']>(
  worker: Worker<JobWorker>,
  task: JobWorker['task'],
): Promise<Result> {
  const cancelTimeout = setChargedTimeout(worker.pid, LOAD_WITHIN_MS, () =>
    worker.kill(`did not load it within ${LOAD_WITHIN_MS / 1000} s`),
  );
  try {
    await worker.ready;
    return (await worker.run(task, { signal: new AbortController().signal, onProgress: () => {} })) as Result;
  } finally {
    cancelTimeout();
  }
}

const isSpellingOf = (given: string, name: string): boolean =>
  [given, `${given}Job`].some((spelling) => spelling.toLowerCase() === name.toLowerCase());

const changedAt = (file: string): number | undefined => statSync(file, { throwIfNoEntry: false })?.ctimeMs;

/** The jobs that there is code for, from one reading of the jobs folder. */
export class Catalog {
  readonly definitions = new Map<string, Definition>();
  /** Why a file's job cannot be used, by the file's path. */
  readonly errors = new Map<string, string>();
  readonly #readVersions = new Map<string, number | undefined>();

  private constructor(
    private readonly workerOptions: WorkerOptions<JobWorker>,
    private readonly connections: Connections,
  ) {}

  static async read(files: string[], options: WorkerOptions<JobWorker>, connections: Connections): Promise<Catalog> {
    const catalog = new Catalog(options, connections);
    for await (const [file, found] of catalog.#describe(files)) {
      const conflict = typeof found !== 'string' && catalog.#conflictOf(found);
      if (typeof found === 'string') catalog.errors.set(file, found);
      else if (conflict) catalog.errors.set(file, conflict);
      else catalog.definitions.set(found.name, found);
    }
    return catalog;
  }

  /** The job's definition, or why there is none. `SendEmail` also finds SendEmailJob, in any letter case. */
  find(name: string): Definition | string {
    const isIt = (candidate: string): boolean => isSpellingOf(name, candidate);
    const found = this.definitions.get(this.spell(name));
    const file = found?.file ?? [...this.errors.keys()].find((path) => isIt(basename(path).replace(/\.\w+$/, '')));
    if (file !== undefined && this.errors.has(file)) return this.describeError(file);
    return found ?? `There is no job named ${name} in the jobs folder`;
  }

  /** The exact name of the class that `name` refers to, or `name` itself if there is none. */
  spell(name: string): string {
    return this.definitions.has(name)
      ? name
      : ([...this.definitions.keys()].find((each) => isSpellingOf(name, each)) ?? name);
  }

  require(name: string): Definition {
    const found = this.find(name);
    if (typeof found === 'string') throw new UserError(found);
    return found;
  }

  describeError(file: string): string {
    return `The job file ${basename(file)} does not load: ${this.errors.get(file)}`;
  }

  /**
   * Whether a new reading would bring a job that this one cannot run. It loads the files that have changed and, with
   * `retry`, those that failed, and keeps their errors up to date.
   */
  async isOutdated(files: string[], { retry }: { retry: boolean }): Promise<boolean> {
    const defined = new Set([...this.definitions.values()].map(({ file }) => file));
    for (const file of this.errors.keys()) if (!defined.has(file) && !existsSync(file)) this.errors.delete(file);
    const changed = files.filter((file) => changedAt(file) !== this.#readVersions.get(file));
    for await (const [file, found] of this.#describe([
      ...new Set([...changed, ...(retry ? this.errors.keys() : [])]),
    ])) {
      const error = typeof found === 'string' ? found : this.#conflictOf(found);
      if (typeof found !== 'string' && !error && typeof this.find(found.name) === 'string') return true;
      // A mistake in a file that is being edited must not stop workers that have its old code.
      if (error && (!defined.has(file) || this.errors.has(file))) this.errors.set(file, error);
    }
    return false;
  }

  #conflictOf({ name, file }: Definition): string | undefined {
    const twin = this.definitions.get(name)?.file ?? file;
    return twin === file || this.errors.has(twin)
      ? undefined
      : `${basename(twin)} also has a job named ${name}; rename one`;
  }

  /** Each file's job, or its error. Files load in a worker, so one that throws, exits or hangs cannot harm the daemon. */
  async *#describe(files: string[]): AsyncGenerator<[string, Definition | string]> {
    let worker: Worker<JobWorker> | undefined;
    const describe = async (file: string): Promise<Definition> => {
      worker ??= new Worker(this.workerOptions);
      try {
        const definition = await ask<Definition>(worker, { describe: file });
        const { name, schedule, options } = definition;
        if (options.connection) this.connections.require(options.connection, name);
        if (schedule) nextOccurrence({ cron: schedule.timing.cron, timeZone: 'UTC' }, Date.now());
        return definition;
      } catch (error) {
        worker.retire();
        worker = undefined;
        throw error;
      }
    };
    try {
      for (const file of files) {
        this.#readVersions.set(file, changedAt(file));
        // If the worker has loaded other files, they may have caused a failure, so try again in a new worker.
        const isUsed = worker !== undefined;
        yield [
          file,
          await withSecondTry(
            () => describe(file),
            () => isUsed,
          ).catch(messageOf),
        ];
      }
    } finally {
      worker?.retire();
    }
  }
}
