import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import type { SiteOptions } from '../config/site-options.ts';
import type { TaskContext } from '../pool/messages.ts';
import type { Timing } from '../schedule/schedule.ts';
import { messageOf } from '../support/errors.ts';
import { truncate } from '../support/text.ts';
import { configureDispatch } from './dispatch.ts';
import type { JobClass } from './job.ts';
import { type NewJob, newJobOf } from './new-job.ts';
import { type JobOptions, nameOf, optionsOf } from './options.ts';

// All of a user's code runs here, in a worker process, and never in the daemon.

export interface Definition {
  name: string;
  file: string;
  options: JobOptions;
  timing: Timing | undefined;
}

export interface Failure {
  error: string;
  stack: string;
}

type Task =
  | { describe: string }
  | { prepare: string; args: unknown[] }
  /** Each a file and its JSON arguments. */
  | { run: [file: string, args: string][] };

/** Sent as job `index` of a batch begins, which also says that those before it have ended; or as it fails. */
export type JobProgress = { index: number; isLoading?: true; idleKb?: number; failure?: Failure };

export interface JobWorker {
  setup: { folder: string | undefined; site: SiteOptions };
  task: Task;
  progress: JobProgress;
  /** For a batch, how many were run. */
  result: Definition | NewJob | number;
}

/** No job of a batch starts later than this after the first, so the daemon may then give the rest to another worker. */
export const BATCH_STARTS_WITHIN_MS = 100;

function failureOf(thrown: unknown): Failure {
  const error = thrown instanceof Error || typeof thrown === 'string' ? messageOf(thrown) : inspect(thrown);
  return { error: truncate(error, 2000), stack: truncate(inspect(thrown), 10_000) };
}

export function jobTaskHandler({
  folder,
  site,
}: JobWorker['setup']): (task: Task, context: TaskContext<JobWorker>) => Promise<JobWorker['result']> {
  if (folder) register('./module-hooks.js', import.meta.url, { data: pathToFileURL(`${folder}/`).href });
  process.setSourceMapsEnabled(true);
  configureDispatch(site);
  const classes = new Map<string, JobClass>();
  let reportCrash: ((failure: Failure) => void) | undefined;
  process.on('uncaughtException', (error) => {
    if (reportCrash) reportCrash(failureOf(error));
    else console.error(error);
    process.exit(1);
  });

  async function load(file: string): Promise<JobClass> {
    const { default: job } = (await import(pathToFileURL(file).href)) as { default: JobClass };
    if (job === undefined)
      throw new Error('It has no default export; write "export default class … extends Job", or begin its name with _');
    nameOf(job);
    classes.set(file, job);
    return job;
  }

  async function describe(file: string): Promise<Definition> {
    const job = await load(file);
    const instance = new job();
    const timing = instance.schedule?.()?.timing;
    if (instance.schedule && !timing) throw new Error('schedule() must return this.every(…) or this.cron(…)');
    return { name: nameOf(job), file, options: optionsOf(job), timing };
  }

  async function runBatch(batch: [string, string][], { onProgress }: TaskContext<JobWorker>): Promise<number> {
    const began = performance.now();
    for (const [index, [file, args]] of batch.entries()) {
      if (index > 0 && performance.now() - began > BATCH_STARTS_WITHIN_MS) return index;
      reportCrash = (failure) => onProgress({ index, failure });
      try {
        const loaded = classes.get(file);
        if (!loaded) onProgress({ index, isLoading: true });
        const job = loaded ?? (await load(file));
        onProgress(index === 0 || !loaded ? { index, idleKb: process.memoryUsage.rss() / 1024 } : { index });
        await new job().handle(...(JSON.parse(args) as never[]));
      } catch (thrown) {
        onProgress({ index, failure: failureOf(thrown) });
      } finally {
        reportCrash = undefined;
      }
    }
    return batch.length;
  }

  return async (task, context) => {
    if ('run' in task) return runBatch(task.run, context);
    return 'describe' in task ? describe(task.describe) : newJobOf({ job: await load(task.prepare), args: task.args });
  };
}
