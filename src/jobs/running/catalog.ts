import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Worker } from '../../pool/worker.ts';
import { setChargedTimeout } from '../../support/charged-timeout.ts';
import { UserError } from '../../support/errors.ts';
import { TIMINGS } from '../../support/timings.ts';
import type { Definition, JobWorker } from './worker-protocol.ts';

export const LOAD_WITHIN_MS = TIMINGS.jobFileLoadMs;

/** Helpers can live in subfolders, or begin with an underscore. */
export function jobFilesIn(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new UserError(`There is no folder ${folder}; create it, or correct --jobs or the setting "jobs"`);
  return readdirSync(folder)
    .filter((name) => /^[^._].*\.m?[jt]s$/.test(name) && !/\.(d|test|spec)\.m?[jt]s$/.test(name))
    .sort()
    .map((name) => join(folder, name));
}

/** Runs a task that loads a user's file, which may never return. */
export async function ask<Result extends JobWorker['result']>(
  worker: Worker<JobWorker>,
  task: JobWorker['task'],
  withinMs = LOAD_WITHIN_MS,
): Promise<Result> {
  const cancelTimeout = setChargedTimeout(worker.pid, withinMs, () =>
    worker.kill(`did not load it within ${withinMs / 1000} s; look for a top-level await or loop`),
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

/** The jobs that there is code for, from one reading of the jobs folder. */
export class Catalog {
  readonly definitions = new Map<string, Definition>();
  /** Why a file's job cannot be used, by the file's path. */
  readonly errors = new Map<string, string>();
  /** The files whose job is not known yet. */
  readonly loading = new Set<string>();

  /** `results` has the job or the error of each file that has been read. */
  constructor(files: string[], results: Map<string, Definition | string>, builtinJobs: Definition[]) {
    for (const file of files) {
      const found = results.get(file);
      const error = typeof found === 'object' ? this.conflictOf(found) : found;
      if (error !== undefined) this.errors.set(file, error);
      else if (typeof found === 'object') this.definitions.set(found.name, found);
      else this.loading.add(file);
    }
    for (const definition of builtinJobs) this.definitions.set(definition.name, definition);
  }

  /** The job's definition, or why there is none. `SendEmail` also finds SendEmailJob, in any letter case. */
  find(name: string): Definition | string {
    const found = this.definitions.get(this.spell(name));
    const file = found?.file ?? this.fileOf(name);
    if (file !== undefined && this.errors.has(file)) return this.describeError(file);
    if (found) return found;
    return this.loading.size > 0
      ? `${name} is not known yet, since job files are still loading`
      : `There is no job named ${name} in the jobs folder`;
  }

  has(name: string): boolean {
    return typeof this.find(name) !== 'string';
  }

  /** The file that holds the job, or else a file of that name that does not load. */
  fileOf(name: string): string | undefined {
    const isIt = (file: string): boolean => isSpellingOf(name, basename(file).replace(/\.\w+$/, ''));
    return this.definitions.get(this.spell(name))?.file ?? [...this.errors.keys()].find(isIt);
  }

  /** Whether a file that is still loading may hold the job. */
  isLoading(name: string): boolean {
    return this.loading.size > 0 && this.fileOf(name) === undefined;
  }

  defines(file: string): boolean {
    return [...this.definitions.values()].some((definition) => definition.file === file);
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

  setError(file: string, error: string): void {
    this.errors.set(file, error);
    this.loading.delete(file);
  }

  conflictOf({ name, file }: Definition): string | undefined {
    const twin = this.definitions.get(name)?.file ?? file;
    return twin === file || this.errors.has(twin)
      ? undefined
      : `${basename(twin)} also has a job named ${name}; rename one`;
  }
}
