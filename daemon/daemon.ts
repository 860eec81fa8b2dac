import { once } from 'node:events';
import { hostname } from 'node:os';
import { describeAddress } from '../src/config/database-address.ts';
import { rememberStart } from '../src/config/remembered.ts';
import type { Settings } from '../src/config/settings.ts';
import { prepareStateFolder } from '../src/config/state-folder.ts';
import type { Answer } from '../src/control/http.ts';
import { buildRouter } from '../src/control/routes.ts';
import { listen } from '../src/control/server.ts';
import type { Services } from '../src/control/services.ts';
import { connect } from '../src/db/connect.ts';
import type { Database } from '../src/db/database.ts';
import { SiteSettingsReader } from '../src/db/site-settings.ts';
import { JobHost } from '../src/jobs/host.ts';
import { prepareBuiltinTester } from '../src/judge/builtin-setup.ts';
import { hasTesterScript } from '../src/judge/script-tester.ts';
import type { JudgeWorker } from '../src/judge/task.ts';
import { needsSandbox, TesterChoice } from '../src/judge/tester-choice.ts';
import { Pool } from '../src/pool/pool.ts';
import { Reply } from '../src/router/reply.ts';
import { SubmissionQueue } from '../src/submissions/queue.ts';
import { Alerts } from '../src/support/alerts.ts';
import { messageOf, UserError } from '../src/support/errors.ts';
import type { Logger } from '../src/support/log.ts';
import { pause } from '../src/support/loop.ts';
import { thisHostId } from '../src/support/processes.ts';
import { onReload } from '../src/support/signals.ts';
import { startChores } from './chores.ts';
import { narrate, tellOfJobs } from './narrate.ts';
import { reportOf } from './presence.ts';
import { reload } from './reload.ts';

export interface DaemonOptions {
  settings: Settings;
  log: Logger;
  /** Aborts to ask for a graceful stop. */
  stop: AbortSignal;
  /** Aborts to end the grace period early. */
  hurry: AbortSignal;
}

const WORKER_HUNG_AFTER_MS = 15_000;
/** What releasing items may take after the grace period, when the database does not answer. */
const LAST_WRITES_MS = 10_000;

async function judgeUntilStopped(
  options: DaemonOptions,
  db: Database,
  alerts: Alerts,
  onReady: (answer: Answer) => void,
): Promise<void> {
  const { settings, log, stop, hurry } = options;
  const site = new SiteSettingsReader(settings, alerts);
  const { assignmentsRoot, testerPath } = await site.read(db);
  if (settings.tester === 'script' && !hasTesterScript(testerPath)) {
    throw new UserError(
      `There is no tester.sh in ${testerPath ?? 'tester_path'}; correct that setting, or use --tester builtin`,
    );
  }
  const builtin = needsSandbox(settings) ? await prepareBuiltinTester(settings, assignmentsRoot) : undefined;
  const testers = new TesterChoice({ settings, builtin, alerts, log, signal: stop });
  await testers.testAll(testerPath);

  const pool = new Pool<JudgeWorker>({
    entry: new URL('./worker.js', import.meta.url),
    setup: { builtin },
    hungAfterMs: WORKER_HUNG_AFTER_MS,
  });
  const holder = { hostId: thisHostId(), hostname: hostname(), daemonPid: process.pid };
  const queue = new SubmissionQueue({
    db,
    pool,
    site,
    testers,
    holder,
    workers: settings.workers,
    onWebHost: settings.onWebHost,
  });
  const jobs = await JobHost.load({
    settings,
    db,
    log,
    alerts,
    siteTimeZone: async () => (await site.read(db)).timeZone,
    onSettled: (claims, settlement) => tellOfJobs(db, claims, settlement),
  });
  const unwell = (): string | undefined => {
    if (stop.aborted) return 'The daemon is stopping';
    if (alerts.has('database')) return 'The database does not answer';
    return pool.isFailing ? 'Workers keep dying as they start' : undefined;
  };
  const services: Services = {
    db,
    settings,
    site,
    queue,
    jobs,
    alerts,
    log,
    unwell,
    report: () => reportOf({ holder, queue, pool, jobs, alerts }),
  };
  let router = await buildRouter(services);
  rememberStart(settings);
  const reloads = onReload(async () => {
    router = (await reload(services)) ?? router;
  });
  narrate({ queue, pool, db, log, alerts });
  const chores = await startChores(services);
  const speedingUp = testers
    .speedUpCompilers()
    .catch((error: unknown) => log.info(`Compiling will be slower: ${messageOf(error)}`));
  try {
    await jobs.start();
    await pool.warm(stop);
    queue.work();
    onReady((request) => router.run(request));
    if (!stop.aborted) await once(stop, 'abort');
  } finally {
    if (queue.runs.length > 0)
      log.info(`Stopping; ${queue.runs.length} running may take up to ${settings.graceSeconds} s to finish`);
    const cutOff = pause(settings.graceSeconds * 1000, hurry);
    await Promise.all([queue.stop(cutOff), reloads.stop().then(() => jobs.stop(cutOff))]);
    await Promise.all([chores.stop(), pool.stop(), speedingUp]);
  }
}

/** Resolves when a stop has taken as long as it may. */
async function outOfPatience({ settings, stop, hurry }: DaemonOptions): Promise<void> {
  if (!stop.aborted) await once(stop, 'abort');
  await pause(settings.graceSeconds * 1000, hurry);
  await pause(LAST_WRITES_MS);
}

/** Runs until `stop` aborts. Throws a UserError if it cannot start. */
export async function runDaemon(options: DaemonOptions): Promise<void> {
  const { settings, log, stop } = options;
  prepareStateFolder(settings.state);
  const alerts = new Alerts(log);
  let answer: Answer | undefined;
  const starting = (): Reply =>
    new Reply(503, {
      status: 'starting',
      reason: alerts.has('database') ? 'The daemon is waiting for its database' : 'The daemon is starting',
    });
  const server = await listen(settings, async (request) => answer?.(request) ?? starting(), log);
  const work = async (): Promise<void> => {
    const db = await connect({
      address: settings.database,
      besideWecode: settings.wecode !== undefined,
      alerts,
      signal: stop,
    });
    await judgeUntilStopped(options, db, alerts, (built) => {
      answer = built;
      log.info(`Ready on ${server.address}, judging from ${describeAddress(settings.database)}`);
    });
    await db.close();
  };
  await Promise.race([work(), outOfPatience(options)])
    .catch((error: unknown) => {
      // A stop in the middle of starting is no failure.
      if (!stop.aborted) throw error;
    })
    .finally(() => server.close());
  log.info('Stopped');
}
