import { pausedClasses } from '../../jobs/running/pauses.ts';
import type { JobService } from '../../jobs/service.ts';
import type { JobStore } from '../../jobs/stores/store.ts';
import { fold } from '../../support/text.ts';
import type { Page } from '../api/common.ts';
import type { JobClassView } from '../api/job-classes.ts';
import type { Services } from '../services.ts';
import { readDaemons } from './daemons.ts';
import { storesOf } from './jobs.ts';
import type { Searched } from './page.ts';
import { pageOf } from './page.ts';

/** Those with failed jobs first. */
export async function listJobClasses({ db, jobs, report }: Services, query: Searched): Promise<Page<JobClassView>> {
  const rows = new Map<string, JobClassView>();
  const daemons = await readDaemons(db, report());
  const rowOf = (name: string): JobClassView => {
    const durations = daemons.flatMap(
      ({ jobDurations }) => jobDurations?.filter(([own]) => own === name).map(([, duration]) => duration) ?? [],
    );
    const runs = durations.reduce((sum, duration) => sum + duration.runs, 0);
    const totalMs = durations.reduce((sum, duration) => sum + duration.runs * duration.meanMs, 0);
    const options = jobs.current.catalog.definitions.get(name)?.options;
    const limits = [
      options?.inOrder ? 'in order' : options?.concurrency && `${options.concurrency} at once`,
      options?.rateLimit && `${options.rateLimit.max} in ${options.rateLimit.seconds} s`,
    ];
    return {
      key: name,
      name,
      isPaused: false,
      limits: limits.filter(Boolean).join(', '),
      failed: 0,
      running: 0,
      waiting: 0,
      delayed: 0,
      expired: 0,
      done: 0,
      meanMs: runs === 0 ? null : Math.round(totalMs / runs),
    };
  };
  const find = (name: string): JobClassView => {
    const row = rows.get(name) ?? rowOf(name);
    rows.set(name, row);
    return row;
  };
  for (const name of jobs.current.catalog.definitions.keys()) find(name);
  for (const { store } of await storesOf(jobs.current)) {
    for (const { name, state, count } of await store.countsByName()) find(name)[state] += count;
    for (const name of await pausedClasses(store)) find(name).isPaused = true;
  }
  const open = ({ running, waiting, delayed }: JobClassView): number => Math.sign(running + waiting + delayed);
  return pageOf(
    [...rows.values()].sort(
      (a, b) => Math.sign(b.failed) - Math.sign(a.failed) || open(b) - open(a) || a.name.localeCompare(b.name),
    ),
    query,
  );
}

interface FailedFilter {
  connection?: string;
  name?: string;
  /** A part of the error, in any letter case. */
  error?: string;
  /** Leaves out jobs that failed after this time. */
  listedAt?: number;
}

export async function failedJobs(
  service: JobService,
  filter: FailedFilter,
): Promise<{ store: JobStore; connection: string; id: string }[]> {
  const { error = '', listedAt = Number.POSITIVE_INFINITY } = filter;
  const name = filter.name && service.catalog.spell(filter.name);
  const found = [];
  for (const { store, name: connection, own } of await storesOf(service, filter.connection)) {
    const failed = own.failed > 0 ? await store.list('failed', 0, own.failed, name) : [];
    const matching = failed.filter(
      (job) => fold(job.error ?? '').includes(fold(error)) && (job.finishedAt ?? 0) <= listedAt,
    );
    found.push(...matching.reverse().map(({ id }) => ({ store, connection, id })));
  }
  return found;
}
