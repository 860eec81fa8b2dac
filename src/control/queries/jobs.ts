import { toString as inWords } from 'cronstrue';
import { databaseMessage } from '../../db/errors.ts';
import { isLimited } from '../../jobs/defining/options.ts';
import type { Definition } from '../../jobs/running/worker-protocol.ts';
import type { JobService } from '../../jobs/service.ts';
import { JOB_STATES, type JobState, type JobStore, progressOf, type StoredJob } from '../../jobs/stores/store.ts';
import { HttpError } from '../../router/reply.ts';
import { truncate } from '../../support/text.ts';
import type { Page } from '../api/common.ts';
import type { ScheduleView } from '../api/job-classes.ts';
import type { JobsPage, JobView } from '../api/jobs.ts';
import { pageOf, type Searched } from './page.ts';

/** A search looks through this many jobs of each state. */
const MOST_SEARCHED = 2000;

/** The store of the connection `only`, or else all that can be reached. A connection that is down has its own alert. */
export async function storesOf(
  service: JobService,
  only?: string,
): Promise<{ name: string; store: JobStore; own: Record<JobState, number> }[]> {
  if (only !== undefined && !service.runners.has(only))
    throw new HttpError(404, `This daemon serves no connection named ${only}`);
  const stores = [];
  for (const name of only === undefined ? service.runners.keys() : [only]) {
    try {
      // Asking one that is known to be down could keep the operator waiting.
      if (only === undefined && service.runners.get(name)?.isFailing) continue;
      const store = await service.connections.store(name);
      stores.push({ name, store, own: await store.counts() });
    } catch (error) {
      if (only !== undefined) throw new HttpError(503, `The connection ${name} fails: ${databaseMessage(error)}`);
    }
  }
  return stores;
}

export async function countFailedJobs(service: JobService): Promise<number> {
  return (await storesOf(service)).reduce((sum, { own }) => sum + own.failed, 0);
}

/** `found` is the job's class, or a text that says why this daemon has none. */
function whatItWaitsFor({ link, isParked }: StoredJob, found: Definition | string): string | null {
  if (link) return link.kind === 'chain' ? 'the job before it in its chain' : 'its batch';
  if (!isParked) return null;
  if (typeof found === 'string') return 'its code';
  return isLimited(found.options) ? 'its limits, or its class is paused' : 'its class to be resumed';
}

export function viewJob(service: JobService, connection: string, stored: StoredJob): JobView {
  const { args, stack: _, report: __, ...job } = stored;
  const found = service.catalog.find(job.name);
  const view = {
    key: `${connection}:${job.id}`,
    connection,
    ...job,
    args: truncate(args, 200),
    progress: progressOf(stored) ?? null,
    waitsFor: whatItWaitsFor(stored, found),
  };
  if (typeof found !== 'string') return { ...view, tries: found.options.tries };
  const isWaiting = job.state === 'waiting' || job.state === 'delayed';
  return { ...view, tries: null, error: isWaiting ? `It waits for its code. ${found}` : job.error };
}

/** Without a state or a name, all but the jobs that are done. */
export async function listJobs(
  service: JobService,
  query: Searched & { connection?: string; state?: JobState; name?: string },
): Promise<JobsPage> {
  const { offset, limit } = query.search || query.sort ? { offset: 0, limit: Number.POSITIVE_INFINITY } : query;
  const stores = await storesOf(service, query.connection);
  const only = query.name && service.catalog.spell(query.name);
  for (const each of only ? stores : []) {
    const own = (await each.store.countsByName()).filter(({ name }) => name === only);
    for (const state of JOB_STATES) each.own[state] = own.find((row) => row.state === state)?.count ?? 0;
  }
  const counts = Object.fromEntries(
    JOB_STATES.map((state) => [state, stores.reduce((sum, { own }) => sum + own[state], 0)]),
  ) as JobsPage['counts'];
  const items = new Map<string, JobView>();
  let total = 0;
  for (const state of query.state ? [query.state] : JOB_STATES.filter((each) => only || each !== 'done')) {
    for (const { name, store, own } of stores) {
      const skip = Math.max(0, offset - total);
      const take = Math.min(limit - items.size, MOST_SEARCHED);
      total += own[state];
      if (skip >= own[state] || take === 0) continue;
      for (const job of await store.list(state, skip, take, only))
        items.set(`${name}:${job.id}`, viewJob(service, name, job));
    }
  }
  return {
    counts,
    defaultConnection: service.connections.defaultName,
    ...(query.search || query.sort
      ? pageOf([...items.values()], query)
      : { total, offset, items: [...items.values()] }),
  };
}

export async function listSchedules(
  { scheduled, scheduler }: JobService,
  query: Searched,
): Promise<Page<ScheduleView>> {
  const views = scheduled.map(async (each): Promise<ScheduleView> => {
    const { name, connection = '' } = each.job;
    const { cron } = each.timing;
    const status = await scheduler.statusOf(each).catch(() => undefined);
    const { paused = false, lastRunAt = null, nextAt = null, timeZone = each.timing.timeZone ?? null } = status ?? {};
    const words = inWords(cron, { use24HourTimeFormat: true, throwExceptionOnParseError: false });
    return { key: name, name, connection, cron, words, timeZone, paused, lastRunAt, nextAt: paused ? null : nextAt };
  });
  return pageOf(await Promise.all(views), query);
}
