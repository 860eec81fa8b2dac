import { z } from 'zod';
import { UNLOCK_TAKES_MS } from '../../jobs/running/runner.ts';
import { JOB_STATES, type JobStore, type StoredJob } from '../../jobs/stores/store.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import type { Router } from '../../router/router.ts';
import { countOf } from '../../support/text.ts';
import { MANAGE, VIEW } from '../access.ts';
import { inputOf, LIST, wholeNumber } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { listJobs, listSchedules, storesOf, viewJob } from '../queries/jobs.ts';
import type { Services } from '../services.ts';
import { describeDispatch } from '../wording.ts';

const connection = z.string().max(100).optional();
const emptiable = z.enum(JOB_STATES).exclude(['running']).optional();

export function addJobRoutes(router: Router, services: Services): void {
  const { jobs } = services;

  const jobOf = async (request: Request): Promise<{ job: StoredJob; store: JobStore; name: string; label: string }> => {
    inputOf(request, {});
    const { connection: name = '', job: id = '' } = request.params;
    const store = jobs.current.runners.has(name) ? await jobs.current.connections.store(name) : undefined;
    const job = await store?.find(id);
    if (!store || !job) throw new HttpError(404, `There is no job ${id} on the connection ${name}`);
    return { job, store, name, label: `${job.name} ${job.id}` };
  };
  /** Makes this daemon notice an operator's change now, and not at its next poll. */
  const follow = async (name: string): Promise<void> => {
    for (const service of [jobs.current, ...jobs.retiring.keys()]) await service.runners.get(name)?.renewLeases();
    jobs.current.runners.get(name)?.wake();
  };
  const scheduleOf = (request: Request): (typeof jobs.current.scheduled)[number] => {
    inputOf(request, {});
    const wanted = request.params.name?.toLowerCase();
    const found = jobs.current.scheduled.find(({ job }) => [wanted, `${wanted}job`].includes(job.name.toLowerCase()));
    if (!found) throw new HttpError(404, `There is no schedule named ${request.params.name}`);
    return found;
  };

  router.group('', VIEW, () => {
    router.get('/jobs', (request) =>
      listJobs(
        jobs.current,
        inputOf(request, {
          ...LIST,
          name: z.string().max(100).optional(),
          connection,
          state: z.enum(JOB_STATES).optional(),
        }),
      ),
    );
    router.get('/jobs/removable', async (request) => {
      const input = inputOf(request, { connection, state: emptiable });
      let [count, listedAt] = [0, 0];
      for (const { store, own: counts } of await storesOf(jobs.current, input.connection)) {
        count += input.state ? counts[input.state] : counts.waiting + counts.delayed;
        listedAt = Math.max(listedAt, await store.now());
      }
      return { count, listedAt };
    });
    router.get('/jobs/{connection}/{job}', async (request) => {
      const { job, name } = await jobOf(request);
      const { log = [], errors = [], result = null, lostResult = null } = job.report;
      return { ...viewJob(jobs.current, name, job), args: job.args, stack: job.stack, log, errors, result, lostResult };
    });
    router.get('/schedules', (request) => listSchedules(jobs.current, inputOf(request, LIST)));
  });

  router.group('', MANAGE, () => {
    router.post('/jobs', async (request) => {
      const number = z.number().optional();
      const { name, args, ...options } = inputOf(request, {
        name: z.string().max(100),
        args: z.array(z.unknown()).default([]),
        delay: number,
        at: number,
        priority: number,
      });
      const added = await jobs.dispatch(name, args, options);
      return new Reply(added.isNew ? 201 : 200, { message: describeDispatch(added.name, added), ...added });
    });
    router.post('/jobs/empty', async (request): Promise<Done> => {
      const input = inputOf(request, {
        connection,
        state: emptiable,
        listedAt: wholeNumber().default(Number.MAX_SAFE_INTEGER),
      });
      let count = 0;
      for (const { store } of await storesOf(jobs.current, input.connection)) {
        for (const state of input.state ? [input.state] : (['delayed', 'waiting'] as const))
          count += await store.empty(state, input.listedAt);
      }
      return { message: `Deleted ${countOf(count, 'job')}`, count };
    });
    for (const [action, did, otherwise] of [
      ['unlock', 'Unlocked', 'only a running job can be unlocked'],
      ['retry', 'Queued', 'only a failed or expired job can be retried'],
      ['remove', 'Deleted', 'try again'],
    ] as const) {
      router.post(`/jobs/{connection}/{job}/${action}`, async (request): Promise<Done> => {
        const { job, store, name, label } = await jobOf(request);
        const isDone = await (action === 'unlock' ? store.unlock(job.id, UNLOCK_TAKES_MS) : store[action](job.id));
        if (!isDone) throw new HttpError(409, `${label} is ${job.state}; ${otherwise}`);
        await follow(name);
        return { message: `${did} ${label}${action === 'retry' ? ' again, with all its tries' : ''}`, count: 1 };
      });
    }
    router.post('/jobs/{connection}/{job}/force', async (request): Promise<Done> => {
      const { job, store, name, label } = await jobOf(request);
      const { options } = jobs.current.catalog.require(job.name);
      if (['failed', 'expired'].includes(job.state) && !options.force)
        throw new HttpError(409, `${label} has ${job.state}, and does not set force; retry it instead`);
      if (job.link)
        throw new HttpError(409, `${label} waits for its ${job.link.kind}; force or remove the jobs before it`);
      if (!(await store.expedite(job.id))) throw new HttpError(409, `${label} is already ${job.state}`);
      await jobs.current.runners.get(name)?.force();
      return { message: `Started ${label}`, count: 1 };
    });

    router.post('/schedules/{name}/run', async (request): Promise<Done> => {
      const scheduled = scheduleOf(request);
      const { name, connection: on = '' } = scheduled.job;
      if (!(await jobs.current.scheduler.runNow(scheduled)))
        throw new HttpError(409, `The last run of ${name} has not ended`);
      await follow(on);
      return { message: `Queued ${name}`, count: 1 };
    });
    for (const [action, did] of [
      ['pause', 'Paused'],
      ['resume', 'Resumed'],
    ] as const) {
      router.post(`/schedules/{name}/${action}`, async (request): Promise<Done> => {
        const scheduled = scheduleOf(request);
        await jobs.current.scheduler.setPaused(scheduled, action === 'pause');
        return { message: `${did} the schedule of ${scheduled.job.name}` };
      });
    }
  });
}
