import { UNLOCK_TAKES_MS } from '../../jobs/running/runner.ts';
import { type JobStore, KeyInUse, type StoredJob } from '../../jobs/stores/store.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import { countOf } from '../../support/text.ts';
import type { Checked } from '../api/index.ts';
import type * as api from '../api/jobs.ts';
import { failedJobs } from '../queries/job-classes.ts';
import { listJobs, storesOf, viewJob } from '../queries/jobs.ts';
import type { Services } from '../services.ts';
import { describeDispatch } from '../wording/jobs.ts';
import type { Handlers } from './handlers.ts';

type Named = Checked<'GET /jobs/{connection}/{job}'>;
type Change = (store: JobStore, id: string) => Promise<boolean>;

const AT_ONCE = 8;

/** Makes this daemon notice an operator's change now, and not at its next poll. */
export async function followJobs({ jobs }: Services, connection: string): Promise<void> {
  for (const service of [jobs.current, ...jobs.retiring.keys()]) await service.runners.get(connection)?.renewLeases();
  jobs.current.runners.get(connection)?.wake();
}

export function jobHandlers(services: Services): Handlers<typeof api> {
  const { jobs } = services;

  const find = async ({ connection, job: id }: Named): Promise<{ job: StoredJob; store: JobStore; label: string }> => {
    await jobs.loaded(({ runners }) => runners.has(connection));
    const store = jobs.current.runners.has(connection) ? await jobs.current.connections.store(connection) : undefined;
    const job = await store?.find(id);
    if (!store || !job) throw new HttpError(404, `There is no job ${id} on the connection ${connection}`);
    return { job, store, label: `${job.name} ${job.id}` };
  };
  /** For what needs the job's options. */
  const findWithClass: typeof find = async (named) => {
    const found = await find(named);
    const { name } = found.job;
    if (!jobs.current.catalog.isLoading(name)) return found;
    await jobs.loaded(({ catalog }) => !catalog.isLoading(name));
    return find(named);
  };
  /** Returns the job's label. */
  const changeOne = async (named: Named, change: Change, otherwise: string): Promise<string> => {
    const { job, store, label } = await find(named);
    if (!(await change(store, job.id))) throw new HttpError(409, `${label} is ${job.state}; ${otherwise}`);
    await followJobs(services, named.connection);
    return label;
  };
  const changeFailed = async (
    filter: Checked<'POST /jobs/retry-failed'>,
    change: Change,
  ): Promise<{ count: number; keysInUse: number }> => {
    const left = (await failedJobs(jobs.current, filter)).values();
    const tally = { count: 0, keysInUse: 0 };
    const work = async (): Promise<void> => {
      for (const { store, id } of left) {
        try {
          if (await change(store, id)) tally.count++;
        } catch (error) {
          if (!(error instanceof KeyInUse)) throw error;
          tally.keysInUse++;
        }
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    for (const runner of jobs.current.runners.values()) runner.wake();
    return tally;
  };

  return {
    'GET /jobs': (query) => listJobs(jobs.current, query),

    async 'GET /jobs/{connection}/{job}'(named) {
      const { job } = await findWithClass(named);
      const { log = [], errors = [], result = null, lostResult = null } = job.report;
      const view = viewJob(jobs.current, named.connection, job);
      return { ...view, args: job.args, stack: job.stack, log, errors, result, lostResult };
    },

    async 'POST /jobs'({ name, args, ...options }) {
      const added = await jobs.dispatch(name, args, options);
      return new Reply(added.isNew ? 201 : 200, { message: describeDispatch(added.name, added), ...added });
    },

    async 'POST /jobs/{connection}/{job}/retry'(named) {
      const label = await changeOne(
        named,
        (store, id) => store.retry(id),
        'only a failed, expired or recently done job can be retried',
      );
      return { message: `Queued ${label} again, with all its tries`, count: 1 };
    },

    async 'POST /jobs/{connection}/{job}/unlock'(named) {
      const unlock: Change = (store, id) => store.unlock(id, UNLOCK_TAKES_MS);
      return { message: `Unlocked ${await changeOne(named, unlock, 'only a running job can be unlocked')}`, count: 1 };
    },

    async 'POST /jobs/{connection}/{job}/remove'(named) {
      return { message: `Deleted ${await changeOne(named, (store, id) => store.remove(id), 'try again')}`, count: 1 };
    },

    async 'POST /jobs/{connection}/{job}/force'(named) {
      const { job, store, label } = await findWithClass(named);
      const { options } = jobs.current.catalog.require(job.name);
      if (['failed', 'expired'].includes(job.state) && !options.force)
        throw new HttpError(409, `${label} has ${job.state}, and does not set force; retry it instead`);
      if (job.link)
        throw new HttpError(409, `${label} waits for its ${job.link.kind}; force or remove the jobs before it`);
      if (!(await store.expedite(job.id))) throw new HttpError(409, `${label} is already ${job.state}`);
      await jobs.current.runners.get(named.connection)?.force();
      return { message: `Started ${label}`, count: 1 };
    },

    async 'GET /jobs/removable'({ connection, state }) {
      const found = { count: 0, listedAt: 0 };
      for (const { store, own } of await storesOf(jobs.current, connection)) {
        found.count += state ? own[state] : own.waiting + own.delayed;
        found.listedAt = Math.max(found.listedAt, await store.now());
      }
      return found;
    },

    async 'POST /jobs/empty'({ connection, state, listedAt = Number.MAX_SAFE_INTEGER }) {
      let count = 0;
      for (const { store } of await storesOf(jobs.current, connection))
        for (const each of state ? [state] : (['delayed', 'waiting'] as const))
          count += await store.empty(each, listedAt);
      return { message: `Deleted ${countOf(count, 'job')}`, count };
    },

    async 'GET /jobs/failed'(filter) {
      const failed = await failedJobs(jobs.current, filter);
      const clocks = await Promise.all((await storesOf(jobs.current)).map(({ store }) => store.now()));
      return { count: failed.length, listedAt: Math.max(0, ...clocks) };
    },

    async 'POST /jobs/retry-failed'(filter) {
      const { count, keysInUse } = await changeFailed(filter, (store, id) => store.retry(id, 'failed'));
      const rest = keysInUse > 0 ? `; skipped ${keysInUse} whose unique key another job is using` : '';
      return { message: `Queued ${countOf(count, 'failed job')} again${rest}`, count };
    },

    async 'POST /jobs/remove-failed'(filter) {
      const { count } = await changeFailed(filter, (store, id) => store.remove(id, 'failed'));
      return { message: `Deleted ${countOf(count, 'failed job')}`, count };
    },
  };
}
