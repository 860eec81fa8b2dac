import { z } from 'zod';
import { pausedClasses, setClassPaused } from '../../jobs/running/limits.ts';
import { KeyInUse } from '../../jobs/stores/store.ts';
import { HttpError } from '../../router/reply.ts';
import type { Router } from '../../router/router.ts';
import { countOf } from '../../support/text.ts';
import { MANAGE, VIEW } from '../access.ts';
import { inputOf, LIST, wholeNumber } from '../input.ts';
import type { Done } from '../protocol/common.ts';
import { failedJobs, listJobClasses } from '../queries/job-classes.ts';
import { storesOf } from '../queries/jobs.ts';
import type { Services } from '../services.ts';

const FAILED_FILTER = {
  connection: z.string().max(100).optional(),
  // A blank filter, as from a script's unset variable, would match every job.
  name: z.string().trim().min(1, 'must not be blank').max(100).optional(),
  error: z.string().trim().min(1, 'must not be blank').max(2000).optional(),
};
const AT_ONCE = 8;

export function addJobClassRoutes(router: Router, services: Services): void {
  const { jobs } = services;

  router.get('/job-classes', VIEW, (request) => listJobClasses(services, inputOf(request, LIST)));

  router.get('/jobs/failed', VIEW, async (request) => {
    const failed = await failedJobs(jobs.current, inputOf(request, FAILED_FILTER));
    const clocks = await Promise.all((await storesOf(jobs.current)).map(({ store }) => store.now()));
    return { count: failed.length, listedAt: Math.max(0, ...clocks) };
  });

  for (const action of ['retry', 'remove'] as const) {
    router.post(`/jobs/${action}-failed`, MANAGE, async (request): Promise<Done> => {
      const failed = await failedJobs(
        jobs.current,
        inputOf(request, { ...FAILED_FILTER, listedAt: wholeNumber().optional() }),
      );
      const left = failed.values();
      let [count, keysInUse] = [0, 0];
      const work = async (): Promise<void> => {
        for (const { store, id } of left) {
          try {
            if (await (action === 'retry' ? store.retry(id) : store.remove(id, 'failed'))) count++;
          } catch (error) {
            if (!(error instanceof KeyInUse)) throw error;
            keysInUse++;
          }
        }
      };
      await Promise.all(Array.from({ length: AT_ONCE }, work));
      for (const runner of jobs.current.runners.values()) runner.wake();
      const rest = keysInUse > 0 ? `; skipped ${keysInUse} whose unique key another job is using` : '';
      return {
        message:
          action === 'retry'
            ? `Queued ${countOf(count, 'failed job')} again${rest}`
            : `Deleted ${countOf(count, 'failed job')}`,
        count,
      };
    });
  }

  for (const action of ['pause', 'resume']) {
    router.post(`/job-classes/{name}/${action}`, MANAGE, async (request): Promise<Done> => {
      inputOf(request, {});
      const { catalog, runners } = jobs.current;
      const given = request.params.name ?? '';
      const name = catalog.spell(given);
      const stores = await storesOf(jobs.current);
      // A class whose file is gone must still be resumable.
      const isPaused = (await Promise.all(stores.map(({ store }) => pausedClasses(store)))).flat().includes(name);
      if (!isPaused && !catalog.definitions.has(name))
        throw new HttpError(404, `There is no job named ${given} in the jobs folder`);
      for (const { store, name: connection } of stores) {
        await setClassPaused(store, name, action === 'pause');
        await runners.get(connection)?.admission.readPauses({ now: true });
        if (action === 'resume')
          void runners
            .get(connection)
            ?.admission.release(name)
            .catch(() => {});
      }
      return {
        message: action === 'pause' ? `Paused ${name}; those that run finish, and no more start` : `Resumed ${name}`,
      };
    });
  }
}
