import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { findSettingsToRunJobs } from '../adoption/site-user.ts';
import { Alerts } from '../alerts/alerts.ts';
import { forgetWorker, rememberStart } from '../config/remembered.ts';
import type { Settings } from '../config/settings.ts';
import type { Flags } from '../config/sources.ts';
import { prepareStateFolder } from '../config/state-folder.ts';
import { builtinJobs } from '../control/builtin-jobs.ts';
import { describeDispatch } from '../control/wording/jobs.ts';
import { connect } from '../db/connect.ts';
import { SiteSettingsReader } from '../db/site-settings.ts';
import type { DispatchOptions } from '../jobs/dispatching/dispatch-options.ts';
import { overridesOf } from '../jobs/dispatching/dispatch-options.ts';
import type { Dispatched } from '../jobs/dispatching/dispatcher.ts';
import { dispatchPrepared, useSettings } from '../jobs/dispatching/dispatcher.ts';
import type { NewJob } from '../jobs/dispatching/new-job.ts';
import { JobHost } from '../jobs/host.ts';
import { ask } from '../jobs/running/catalog.ts';
import { FolderReading } from '../jobs/running/folder-reading.ts';
import { Worker } from '../pool/worker.ts';
import { messageOf, UserError } from '../support/errors.ts';
import { createLogger } from '../support/log.ts';
import { pause } from '../support/loop.ts';
import { onReload, stopSignals } from '../support/signals.ts';
import { TIMINGS } from '../support/timings.ts';

// The job commands that need no daemon.

async function settingsWithJobs(flags: Flags): Promise<Settings & { jobs: string }> {
  const found = await findSettingsToRunJobs(flags);
  const settings = found.jobs || !existsSync('jobs') ? found : await findSettingsToRunJobs({ ...flags, jobs: 'jobs' });
  if (!settings.jobs) throw new UserError('No jobs folder is known; name it with --jobs');
  prepareStateFolder(settings.state);
  return { ...settings, jobs: settings.jobs };
}

export async function dispatchDirectly(
  flags: Flags,
  name: string,
  args: unknown[],
  options: DispatchOptions,
): Promise<Dispatched & { message: string }> {
  const isNewFolder = typeof flags.state === 'string' && !existsSync(flags.state);
  const settings = await settingsWithJobs(flags);
  if (isNewFolder && settings.database.kind !== 'server')
    console.error(`wecode: ${settings.state} is a new state folder, so the job waits until a daemon is started there`);
  const reading = new FolderReading(settings, [], TIMINGS);
  reading.start();
  while (reading.mayBring(name)) await reading.progress();
  reading.stop();
  const definition = reading.catalog.require(name);
  for (const warning of definition.options.warnings) console.error(`wecode: ${warning}`);
  const worker = new Worker(reading.workerOptions);
  const job = await ask<NewJob>(worker, { prepare: definition.file, args }).finally(() => worker.retire());
  useSettings(settings);
  const [dispatched] = (await dispatchPrepared([{ ...job, ...overridesOf(options, 'dispatch') }])) as [Dispatched];
  return { ...dispatched, message: describeDispatch(job.name, dispatched) };
}

/** Also saves the settings in the state folder, for dispatchers that know only that folder. */
async function settingsToWork(flags: Flags): ReturnType<typeof settingsWithJobs> {
  forgetWorker((await findSettingsToRunJobs(flags)).state);
  const settings = await settingsWithJobs(flags);
  rememberStart({ ...settings, jobs: undefined }, 'queue:work');
  return settings;
}

export async function workInForeground(flags: Flags): Promise<void> {
  const settings = await settingsToWork(flags);
  const { stop, hurry } = stopSignals();
  const log = createLogger(process.env.WECODE_LOG_LEVEL ? settings.logLevel : 'debug');
  const alerts = new Alerts(log);
  const db = await connect({
    address: settings.database,
    besideWecode: settings.wecode !== undefined,
    alerts,
    signal: stop,
  });
  const site = new SiteSettingsReader(settings, alerts);
  const host = new JobHost({
    settings,
    db,
    log,
    alerts,
    timings: TIMINGS,
    builtinJobs,
    siteTimeZone: async () => (await site.read(db)).timeZone,
  });
  await host.start();
  const reloads = onReload(() =>
    settingsToWork(flags)
      .then((fresh) => host.reload(fresh))
      .then(
        () => log.info('Reloaded'),
        (error: unknown) => log.error(`Not reloaded: ${messageOf(error)}`),
      ),
  );
  log.info(`Running the jobs in ${settings.jobs}; Ctrl-C stops`);
  if (!stop.aborted) await once(stop, 'abort');
  await Promise.all([reloads.stop(), host.stop(pause(settings.graceSeconds * 1000, hurry))]);
  await db.close();
  process.exit(0);
}
