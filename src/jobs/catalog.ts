import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Worker, WorkerLost, type WorkerOptions } from '../pool/worker.ts';
import { nextOccurrence } from '../schedule/occurrences.ts';
import { messageOf, UserError, withSecondTry } from '../support/errors.ts';
import type { Connections } from './connections.ts';
import type { Definition, JobWorker } from './job-worker.ts';

export const LOAD_WITHIN_MS = 20_000;

export interface Catalog {
  definitions: Map<string, Definition>;
  /** Why a file's job cannot be used, by file name. */
  errors: Map<string, string>;
}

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
  const deadline = setTimeout(() => worker.kill(`did not load it within ${LOAD_WITHIN_MS / 1000} s`), LOAD_WITHIN_MS);
  try {
    await worker.ready;
    return (await worker.run(task, { signal: new AbortController().signal, onProgress: () => {} })) as Result;
  } finally {
    clearTimeout(deadline);
  }
}

const wasKilled = (error: unknown): boolean => error instanceof WorkerLost && error.message.includes('was killed by');

/** Reads each file's job in a worker of its own, so that one that throws, exits or hangs costs only itself. */
export async function readCatalog(
  files: string[],
  options: WorkerOptions<JobWorker>,
  connections: Connections,
): Promise<Catalog> {
  const catalog: Catalog = { definitions: new Map(), errors: new Map() };
  let worker: Worker<JobWorker> | undefined;
  const dropWorker = (): void => {
    worker?.retire();
    worker = undefined;
  };
  const describe = (file: string): Promise<Definition> => {
    worker ??= new Worker(options);
    return ask<Definition>(worker, { describe: file }).catch((error: unknown) => {
      dropWorker();
      throw error;
    });
  };
  for (const file of files) {
    try {
      const definition = await withSecondTry(() => describe(file), wasKilled);
      const { name, timing, options: own } = definition;
      const twin = catalog.definitions.get(name);
      if (twin) throw new Error(`${basename(twin.file)} also has a job named ${name}; rename one`);
      if (own.connection) connections.require(own.connection, name);
      if (timing) nextOccurrence({ cron: timing.cron, timeZone: 'UTC' }, Date.now());
      catalog.definitions.set(name, definition);
    } catch (error) {
      catalog.errors.set(basename(file), messageOf(error));
      dropWorker();
    }
  }
  dropWorker();
  return catalog;
}

/** `SendEmail` also finds SendEmailJob, in any letter case. */
export function findDefinition({ definitions, errors }: Catalog, name: string): Definition {
  const isIt = (candidate: string): boolean =>
    [name, `${name}Job`].some((spelling) => spelling.toLowerCase() === candidate.toLowerCase());
  const found = definitions.get(name) ?? [...definitions.values()].find((definition) => isIt(definition.name));
  if (found) return found;
  const broken = [...errors].find(([file]) => isIt(file.replace(/\.\w+$/, '')));
  throw new UserError(
    broken
      ? `The job file ${broken[0]} does not load: ${broken[1]}`
      : `There is no job named ${name} in the jobs folder`,
  );
}
