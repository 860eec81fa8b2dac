import { RunningJob } from './jobs/defining/current-job.ts';
import type { JobCall, JobClass } from './jobs/defining/job.ts';
import { runBeside } from './jobs/defining/job-context.ts';
import { type JobMember, memberOf } from './jobs/defining/member.ts';
import { optionsOf } from './jobs/defining/options.ts';
import type { JobProgressValue, JobReport } from './jobs/defining/report.ts';
import { mergeReports, resultOf } from './jobs/defining/report.ts';
import type { ResultOf, ThroughJson } from './jobs/defining/result-types.ts';
import type { Dispatchable } from './jobs/dispatching/dispatch.ts';
import type { Outcome } from './jobs/dispatching/dispatcher.ts';
import { useStandIn } from './jobs/dispatching/dispatcher.ts';
import { newJobOf } from './jobs/dispatching/new-job.ts';
import { checkOptionNames } from './support/arguments.ts';
import { messageOf } from './support/errors.ts';

// `wecode-queue/testing`: for a user's own tests, with no daemon and no database. Whatever is exported here is kept working.

/** What one run of a job did. */
export interface JobRunResult<Result = unknown> {
  /** As a dispatcher would get it, through JSON. */
  result: Result;
  log: string[];
  progress: JobProgressValue | undefined;
}

export interface RecordedJob {
  job: JobClass;
  name: string;
  args: unknown[];
  /** In seconds. */
  delay: number;
  priority: number;
}

export interface FakeQueue {
  /** All that was dispatched, in order. */
  readonly dispatched: RecordedJob[];
  /** Runs each job that has not run, once and at once, and those that they dispatch. Rejects with the first failure. */
  runAll(): Promise<void>;
  /** Makes `dispatch` real again. */
  restore(): void;
}

async function runOnce({ job, args }: JobCall, id: string, attempt: number, members: JobMember[]): Promise<JobReport> {
  let report: JobReport = {};
  const current = new RunningJob(id, attempt, 1000 * optionsOf(job).timeout, {
    tell(update) {
      report = mergeReports(report, update);
    },
    members: async () => members,
  });
  const given = JSON.parse(newJobOf({ job, args }).args) as never[];
  const value = await runBeside({ name: job.name, job: current }, async () => new job().handle(...given)).finally(() =>
    current.end(),
  );
  return { ...report, ...resultOf(value) };
}

/** Runs a job in this process, with `currentJob()` at hand. Rejects with whatever `handle` throws. */
export async function runJob<Given extends Dispatchable>(
  job: Given,
  { attempt = 1, members = [] }: { attempt?: number; members?: JobMember[] } = {},
): Promise<JobRunResult<ThroughJson<ResultOf<Given>>>> {
  const {
    result,
    log = [],
    progress,
  } = await runOnce(typeof job === 'function' ? { job, args: [] } : job, 'test', attempt, members);
  return { result: result === undefined ? undefined : JSON.parse(result), log, progress };
}

interface Entry extends Outcome {
  call: JobCall;
  uniqueKey: string | undefined;
  /** In a chain, the job that must have succeeded. */
  after: Entry | undefined;
  /** The jobs that it waits for, in a chain or a batch. */
  members: Entry[];
}

/** From now on `dispatch` only records. With `run`, it also runs the jobs before it resolves. */
export function fakeQueue(options: { run?: boolean } = {}): FakeQueue {
  checkOptionNames('fakeQueue()', options, ['run']);
  const dispatched: RecordedJob[] = [];
  const entries: Entry[] = [];
  const idOf = (entry: Entry): string => `${entries.indexOf(entry) + 1}`;

  async function run(entry: Entry): Promise<void> {
    if (entry.state !== 'waiting' || (entry.after && entry.after.state !== 'done')) return;
    entry.state = 'running';
    if (optionsOf(entry.call.job).uniqueUntil === 'start') entry.uniqueKey = undefined;
    try {
      const members = entry.members.map((each) =>
        memberOf({ ...each, id: idOf(each), args: JSON.stringify(each.call.args) }),
      );
      entry.report = await runOnce(entry.call, idOf(entry), 1, members);
      entry.state = 'done';
    } catch (error) {
      Object.assign(entry, { state: 'failed', error: messageOf(error) });
      throw error;
    }
  }

  useStandIn({
    async add(jobs, { link }, calls) {
      const first = entries.length;
      const added = jobs.map(
        ({ name, args, delayMs, priority, uniqueKey, onDuplicate, connection = 'database' }, index) => {
          const holder = entries.find(
            (entry) => uniqueKey && entry.uniqueKey === uniqueKey && ['waiting', 'running'].includes(entry.state),
          );
          const call = { job: (calls[index] as JobCall).job, args: JSON.parse(args) as unknown[] };
          if (holder && onDuplicate !== 'drop') {
            holder.call = call;
            Object.assign(dispatched[entries.indexOf(holder)] as RecordedJob, call);
          }
          if (holder) return { id: idOf(holder), connection, isNew: false };
          dispatched.push({ ...call, name, delay: delayMs / 1000, priority });
          const after = link === 'chain' && index > 0 ? entries.at(-1) : undefined;
          const isClosing = link === 'batch' && index === jobs.length - 1;
          const before = after ? [after] : [];
          const members = isClosing ? entries.slice(first) : before;
          entries.push({
            name,
            call,
            uniqueKey,
            after,
            members,
            state: 'waiting',
            error: null,
            report: {},
            link: null,
          });
          return { id: `${entries.length}`, connection, isNew: true };
        },
      );
      if (options.run) for (const entry of entries.slice(first)) await run(entry);
      return added;
    },
    find: async (id) => entries[Number(id) - 1],
  });

  return {
    dispatched,
    async runAll() {
      for (const entry of entries) await run(entry);
    },
    restore: () => useStandIn(undefined),
  };
}
