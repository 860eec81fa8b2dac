import { pausedClasses, setClassPaused } from '../../jobs/running/pauses.ts';
import { HttpError } from '../../router/reply.ts';
import type * as api from '../api/job-classes.ts';
import { listJobClasses } from '../queries/job-classes.ts';
import { listSchedules, storesOf } from '../queries/jobs.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';
import { followJobs } from './jobs.ts';

export function jobClassHandlers(services: Services): Handlers<typeof api> {
  const { jobs } = services;

  const classLoaded = (name: string): Promise<void> => jobs.loaded(({ catalog }) => !catalog.isLoading(name));
  /** Returns the class's name as it is spelt. */
  const setPaused = async (given: string, isPaused: boolean): Promise<string> => {
    await classLoaded(given);
    const { catalog, runners } = jobs.current;
    const name = catalog.spell(given);
    const stores = await storesOf(jobs.current);
    // A class whose file is gone must still be resumable.
    const wasPaused = (await Promise.all(stores.map(({ store }) => pausedClasses(store)))).flat().includes(name);
    if (!wasPaused && !catalog.definitions.has(name))
      throw new HttpError(404, `There is no job named ${given} in the jobs folder`);
    for (const { store, name: connection } of stores) {
      const admission = runners.get(connection)?.admission;
      await setClassPaused(store, name, isPaused);
      await admission?.readPauses({ now: true });
      if (!isPaused) void admission?.release(name).catch(() => {});
    }
    return name;
  };
  const scheduleOf = async (name: string): Promise<(typeof jobs.current.scheduled)[number]> => {
    await classLoaded(name);
    const wanted = name.toLowerCase();
    const found = jobs.current.scheduled.find(({ job }) => [wanted, `${wanted}job`].includes(job.name.toLowerCase()));
    if (!found) throw new HttpError(404, `There is no schedule named ${name}`);
    return found;
  };
  const setSchedulePaused = async (name: string, isPaused: boolean): Promise<string> => {
    const scheduled = await scheduleOf(name);
    await jobs.current.scheduler.setPaused(scheduled, isPaused);
    return `the schedule of ${scheduled.job.name}`;
  };

  return {
    'GET /job-classes': (query) => listJobClasses(services, query),

    async 'POST /job-classes/{name}/pause'({ name }) {
      return { message: `Paused ${await setPaused(name, true)}; those that run finish, and no more start` };
    },

    'POST /job-classes/{name}/resume': async ({ name }) => ({ message: `Resumed ${await setPaused(name, false)}` }),
    'GET /schedules': (query) => listSchedules(jobs.current, query),

    async 'POST /schedules/{name}/run'(input) {
      const scheduled = await scheduleOf(input.name);
      const { name, connection = '' } = scheduled.job;
      if (!(await jobs.current.scheduler.runNow(scheduled)))
        throw new HttpError(409, `The last run of ${name} has not ended`);
      await followJobs(services, connection);
      return { message: `Queued ${name}`, count: 1 };
    },

    'POST /schedules/{name}/pause': async ({ name }) => ({ message: `Paused ${await setSchedulePaused(name, true)}` }),
    'POST /schedules/{name}/resume': async ({ name }) => ({
      message: `Resumed ${await setSchedulePaused(name, false)}`,
    }),
  };
}
