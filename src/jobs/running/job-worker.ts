import { inspect } from 'node:util';
import type { WorkerContext } from '../../pool/serve.ts';
import { messageOf, UserError } from '../../support/errors.ts';
import { truncate } from '../../support/text.ts';
import { RunningJob } from '../defining/current-job.ts';
import { PermanentError, RetryLater } from '../defining/errors.ts';
import type { JobClass } from '../defining/job.ts';
import type { JobRun } from '../defining/job-context.ts';
import { runAs, runBeside, runThatThrew } from '../defining/job-context.ts';
import { JobLoader } from '../defining/load-job.ts';
import { memberOf } from '../defining/member.ts';
import { nameOf, optionsOf } from '../defining/options.ts';
import { resultOf } from '../defining/report.ts';
import { findMembers, useSettings } from '../dispatching/dispatcher.ts';
import { newJobOf, scheduledKeyOf } from '../dispatching/new-job.ts';
import { prepareEach } from '../events/prepare.ts';
import { Leftovers } from './leftovers.ts';
import type { Call, Definition, Failure, JobWorker } from './worker-protocol.ts';
import { PREFETCHED_START_WITHIN_MS } from './worker-protocol.ts';

// All of a user's code runs here, in a worker process, and never in the daemon.

type Context = WorkerContext<JobWorker>;

/** Measuring memory before every job would slow the quickest ones, and a job cannot allocate much in this time. */
const MEASURE_EVERY_MS = 2;

function failureOf(thrown: unknown): Failure {
  const error = thrown instanceof Error || typeof thrown === 'string' ? messageOf(thrown) : inspect(thrown);
  return {
    error: truncate(error, 2000),
    stack: truncate(inspect(thrown), 10_000),
    isPermanent: thrown instanceof PermanentError,
  };
}

/** Runs a loaded job, and reports its result, or that it is postponed. Rejects if it failed. */
async function perform(
  job: JobClass,
  call: Call,
  current: RunningJob,
  index: number,
  onProgress: Context['onProgress'],
): Promise<void> {
  const [, , json, , , , , failedWith] = call;
  const args = JSON.parse(json) as never[];
  try {
    if (failedWith) {
      const error = Object.assign(new Error(failedWith.error), { stack: failedWith.stack || failedWith.error });
      await new job().failed?.(error, ...args);
      return;
    }
    const value = await new job().handle(...args);
    if (value !== undefined) onProgress({ event: 'report', index, update: resultOf(value) });
  } catch (thrown) {
    if (failedWith || !(thrown instanceof RetryLater || current.hasObeyed)) throw thrown;
    if (thrown instanceof RetryLater) current.log(`It asked to run again in ${thrown.seconds} s`);
    // With no wait at all it would go before every other job, again and again.
    const inMs = thrown instanceof RetryLater ? Math.max(1, 1000 * thrown.seconds) : 0;
    onProgress({ event: 'postponed', index, inMs, holdsLimit: thrown instanceof RetryLater && thrown.holdLimit });
  } finally {
    current.end();
  }
}

function runningJobOf(
  [, , , id, attempt, timeout, connection]: Call,
  index: number,
  onProgress: Context['onProgress'],
): RunningJob {
  return new RunningJob(id, attempt, 1000 * timeout, {
    tell: (update) => onProgress({ event: 'report', index, update }),
    members: async () => (await findMembers({ id, connection })).map(memberOf),
  });
}

export async function jobTaskHandler({
  folder,
  settings,
}: JobWorker['setup']): Promise<(task: JobWorker['task'], context: Context) => Promise<JobWorker['result']>> {
  const loader = new JobLoader(folder);
  await loader.warm();
  useSettings(settings);
  const leftovers = new Leftovers();
  // So that a job's connect(), or a `wecode` that it starts, finds this daemon.
  process.env.WECODE_STATE = settings.state;
  /** The runs that are under way, each with the function that fails it. */
  const running = new Map<JobRun, (thrown: unknown) => void>();
  let onLeftoverError: (() => void) | undefined;

  process.on('uncaughtException', (error) => {
    const culprit = runThatThrew();
    const fail = culprit && running.get(culprit);
    if (fail) fail(error);
    else console.error(`Work that ${culprit?.name ?? 'a job'} left behind has failed:`, error);
    if (!fail && running.size > 0) onLeftoverError?.();
    else process.exit(1);
  });

  /** A mistake in the class comes back as text. It is the file's own, so the worker can go on with the next. */
  async function describe(file: string): Promise<Definition | string> {
    try {
      return definitionOf(await loader.load(file), file);
    } catch (error) {
      if (error instanceof UserError || loader.loaded.has(file)) return messageOf(error);
      throw error;
    }
  }

  function definitionOf(job: JobClass, file: string): Definition {
    const options = optionsOf(job);
    const instance = new job();
    const timing = instance.schedule?.()?.timing;
    if (instance.schedule && !timing) throw new Error('schedule() must return this.every(…) or this.cron(…)');
    return { name: nameOf(job), file, options, schedule: timing && { timing, uniqueKey: scheduledKeyOf(job) } };
  }

  async function runOneByOne(calls: Call[], { onProgress, onInput, delivered }: Context): Promise<number> {
    let firstAt = Number.POSITIVE_INFINITY;
    let measuredAt = Number.NEGATIVE_INFINITY;
    let failedName: string | undefined;
    let mustStop = false;
    let current: RunningJob | undefined;
    onLeftoverError = (): void => {
      mustStop = true;
      onProgress({ event: 'leftover threw' });
    };
    onInput(() => {
      mustStop = true;
      current?.stop();
    });
    for (const [index, call] of calls.entries()) {
      const [name, file] = call;
      // A failure is stored only when this task ends, and must not wait for a job that may be slow.
      const isAfterFailure = name !== (failedName ?? name);
      if (mustStop || isAfterFailure || performance.now() - firstAt > PREFETCHED_START_WITHIN_MS) return index;
      let job = loader.loaded.get(file);
      const fail = (thrown: unknown): void => {
        failedName = name;
        mustStop = mustStop || !job;
        onProgress({ event: job ? 'failed' : 'unloadable', index, failure: failureOf(thrown) });
      };
      const run: JobRun = { name, onShared: () => onProgress({ event: 'shared', index }) };
      running.set(run, fail);
      // Each step waits until its event is delivered, because the daemon blames a crash on the last step it heard of.
      await runAs(run, async () => {
        if (!job) {
          onProgress({ event: 'loading', index });
          await delivered();
          job = await loader.load(file, name);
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
        current = runningJobOf(call, index, onProgress);
        run.job = current;
        if (mustStop) current.stop();
        await perform(job, call, current, index, (progress) => {
          // The next jobs may share the limit that this one holds back.
          mustStop ||= progress.event === 'postponed' && progress.holdsLimit;
          onProgress(progress);
        });
      }).catch(fail);
      running.delete(run);
    }
    return calls.length;
  }

  function runSideBySide({ onProgress, onInput }: Context): Promise<number> {
    const jobs = new Map<number, RunningJob>();
    let count = 0;
    onLeftoverError = (): void => onProgress({ event: 'leftover threw' });
    async function runOne(call: Call, index: number): Promise<void> {
      const [name, file] = call;
      let job = loader.loaded.get(file);
      const fail = (thrown: unknown): void =>
        onProgress({ event: job ? 'failed' : 'unloadable', index, failure: failureOf(thrown) });
      const run: JobRun = { name };
      running.set(run, fail);
      await runBeside(run, async () => {
        job ??= await loader.load(file, name);
        onProgress({ event: 'started', index, ...(index === 0 && { idleKb: process.memoryUsage.rss() / 1024 }) });
        const current = runningJobOf(call, index, onProgress);
        run.job = current;
        jobs.set(index, current);
        await perform(job, call, current, index, onProgress);
      }).catch(fail);
      running.delete(run);
      jobs.delete(index);
      onProgress({ event: 'ended', index });
    }
    return new Promise((resolve) =>
      onInput((input) => {
        if (input === 'no more') resolve(count);
        else if ('add' in input) for (const call of input.add) void runOne(call, count++);
        else for (const [index, job] of jobs) if (input.stop === index || input.stop < 0) job.stop();
      }),
    );
  }

  /** It counts as a run, so that leftover work that throws meanwhile is no crash, after which the pool would back off. */
  async function checkIdle(): Promise<boolean> {
    const run: JobRun = { name: 'the check' };
    let hasLeftoverThrown = false;
    onLeftoverError = (): void => {
      hasLeftoverThrown = true;
    };
    running.set(run, onLeftoverError);
    const isIdle = (await leftovers.isIdle()) && !hasLeftoverThrown;
    if (isIdle) running.delete(run);
    return isIdle;
  }

  return (task, context) => {
    if (task === 'run side by side') return runSideBySide(context);
    if (task === 'check idle') return checkIdle();
    if ('run' in task) return runOneByOne(task.run, context);
    if ('prepareEach' in task)
      return runAs({ name: task.name }, async () =>
        prepareEach(await loader.load(task.file, task.name), task.prepareEach),
      );
    if ('describe' in task) return runAs({ name: task.describe }, () => describe(task.describe));
    return runAs({ name: task.prepare }, async () =>
      newJobOf({ job: await loader.load(task.prepare), args: task.args }),
    );
  };
}
