import { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import type { Settings } from '../config/settings.ts';
import type { WorkerContext } from '../pool/serve.ts';
import type { Timing } from '../schedule/schedule.ts';
import { messageOf } from '../support/errors.ts';
import { truncate } from '../support/text.ts';
import { useSettings } from './dispatch.ts';
import type { JobClass } from './job.ts';
import { type JobRun, runAs, runThatThrew } from './job-context.ts';
import { type NewJob, newJobOf, scheduledKeyOf } from './new-job.ts';
import { type JobOptions, nameOf, optionsOf } from './options.ts';

// All of a user's code runs here, in a worker process, and never in the daemon.

export interface Definition {
  name: string;
  file: string;
  options: JobOptions;
  /** The unique key keeps a run from overlapping the one before. */
  schedule: { timing: Timing; uniqueKey: string } | undefined;
}

export interface Failure {
  error: string;
  stack: string;
}

type Call = [name: string, file: string, jsonArguments: string];
type Task = { describe: string } | { prepare: string; args: unknown[] } | { run: Call[] };

/** `index` is a job's place in its batch. That it is loading or has started also says that those before it have ended. */
export type JobProgress =
  | { event: 'loading'; index: number }
  | { event: 'started'; index: number; idleKb?: number }
  | { event: 'failed' | 'unloadable'; index: number; failure: Failure }
  /** Work that an earlier job left behind is running beside it. */
  | { event: 'shared'; index: number }
  /** Such work has thrown, so the worker must take no more jobs. */
  | { event: 'spoiled' };

export interface JobWorker {
  setup: { folder: string | undefined; settings: Settings };
  task: Task;
  progress: JobProgress;
  /** For a batch, how many were run. */
  result: Definition | NewJob | number;
}

type Context = WorkerContext<JobWorker>;

/** No job of a batch starts later than this after the first, so the daemon may then give the rest to another worker. */
export const BATCH_STARTS_WITHIN_MS = 100;
/** Too short to take much memory in. Measuring before every job would slow the quickest ones. */
const MEASURE_EVERY_MS = 2;

function failureOf(thrown: unknown): Failure {
  const error = thrown instanceof Error || typeof thrown === 'string' ? messageOf(thrown) : inspect(thrown);
  return { error: truncate(error, 2000), stack: truncate(inspect(thrown), 10_000) };
}

export function jobTaskHandler({
  folder,
  settings,
}: JobWorker['setup']): (task: Task, context: Context) => Promise<JobWorker['result']> {
  if (folder) register('./module-hooks.js', import.meta.url, { data: pathToFileURL(`${folder}/`).href });
  process.setSourceMapsEnabled(true);
  useSettings(settings);
  const classes = new Map<string, JobClass>();
  let running: { run: JobRun; fail: (thrown: unknown) => void; spoil: () => void } | undefined;

  process.on('uncaughtException', (error) => {
    const culprit = runThatThrew();
    if (running && running.run === culprit) running.fail(error);
    else console.error(`Work that ${culprit?.name ?? 'a job'} left behind has failed:`, error);
    if (running && running.run !== culprit) running.spoil();
    else process.exit(1);
  });

  async function load(file: string, wantedName?: string): Promise<JobClass> {
    const { default: job } = (await import(pathToFileURL(file).href)) as { default: JobClass };
    if (job === undefined)
      throw new Error('It has no default export; write "export default class … extends Job", or begin its name with _');
    const name = nameOf(job);
    if (name !== (wantedName ?? name)) throw new Error(`It now holds ${name}, and no longer ${wantedName}`);
    classes.set(file, job);
    return job;
  }

  async function describe(file: string): Promise<Definition> {
    const job = await load(file);
    const [options, instance] = [optionsOf(job), new job()];
    const timing = instance.schedule?.()?.timing;
    if (instance.schedule && !timing) throw new Error('schedule() must return this.every(…) or this.cron(…)');
    return { name: nameOf(job), file, options, schedule: timing && { timing, uniqueKey: scheduledKeyOf(job) } };
  }

  async function runBatch(batch: Call[], { onProgress, delivered }: Context): Promise<number> {
    let [firstAt, measuredAt] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    let [failedName, mustStop] = [undefined as string | undefined, false];
    const spoil = (): void => {
      mustStop = true;
      onProgress({ event: 'spoiled' });
    };
    for (const [index, [name, file, args]] of batch.entries()) {
      // A failure is stored only once this worker is gone, and must not wait for a job that may be slow.
      const isAfterFailure = name !== (failedName ?? name);
      if (mustStop || isAfterFailure || performance.now() - firstAt > BATCH_STARTS_WITHIN_MS) return index;
      let job = classes.get(file);
      const fail = (thrown: unknown): void => {
        [failedName, mustStop] = [name, mustStop || !job];
        onProgress({ event: job ? 'failed' : 'unloadable', index, failure: failureOf(thrown) });
      };
      const run = { name, onShared: () => onProgress({ event: 'shared', index }) };
      running = { run, fail, spoil };
      // Before each step, the daemon must be sure to learn of it: it blames a crash on the step that it heard of last.
      await runAs(run, async () => {
        if (!job) {
          onProgress({ event: 'loading', index });
          await delivered();
          job = await load(file, name);
        }
        const now = performance.now();
        firstAt = Math.min(firstAt, now);
        if (now - measuredAt > MEASURE_EVERY_MS) measuredAt = now;
        onProgress({
          event: 'started',
          index,
          ...(measuredAt === now && { idleKb: process.memoryUsage.rss() / 1024 }),
        });
        await delivered();
        await new job().handle(...(JSON.parse(args) as never[]));
      }).catch(fail);
      running = undefined;
    }
    return batch.length;
  }

  return (task, context) => {
    if ('run' in task) return runBatch(task.run, context);
    if ('describe' in task) return runAs({ name: task.describe }, () => describe(task.describe));
    return runAs({ name: task.prepare }, async () => newJobOf({ job: await load(task.prepare), args: task.args }));
  };
}
