import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { findLowLimits } from '../src/adoption/host-limits.ts';
import { Alerts } from '../src/alerts/alerts.ts';
import { ALERT_KINDS } from '../src/alerts/kinds.ts';
import { describeAddress } from '../src/config/database-address.ts';
import { rememberStart } from '../src/config/remembered.ts';
import type { Settings } from '../src/config/settings.ts';
import { prepareStateFolder, privateFolder } from '../src/config/state-folder.ts';
import { builtinJobs } from '../src/control/builtin-jobs.ts';
import type { Answer } from '../src/control/http.ts';
import { Metrics } from '../src/control/metrics.ts';
import { readStatusLine } from '../src/control/queries/status.ts';
import { listen } from '../src/control/server.ts';
import type { Services } from '../src/control/services.ts';
import { recoverProblemMakers } from '../src/course/makers.ts';
import { connect, waitForDatabase } from '../src/db/connect.ts';
import type { Database } from '../src/db/database.ts';
import { openReaders } from '../src/db/readers.ts';
import { type SiteSettings, SiteSettingsReader } from '../src/db/site-settings.ts';
import { requireWecodeColumns } from '../src/db/wecode-columns.ts';
import { GradeEvents } from '../src/grades/events/grade-events.ts';
import { FolderProof } from '../src/grades/one-folder/proof.ts';
import { JobHost } from '../src/jobs/host.ts';
import { prepareBuiltinTester } from '../src/judge/testers/builtin-setup.ts';
import { scriptFault } from '../src/judge/testers/script-tester.ts';
import { needsSandbox, TesterChoice, wantsBuiltin } from '../src/judge/testers/tester-choice.ts';
import { type Toolchains, withOtherDaemons } from '../src/problems/toolchains.ts';
import { Versions } from '../src/problems/versions/versions.ts';
import { Reply } from '../src/router/reply.ts';
import { Scoreboards } from '../src/scoreboard/refresh.ts';
import { SubmissionQueue } from '../src/submissions/queue.ts';
import { RecheckPass } from '../src/submissions/recheck.ts';
import { SpareWorker } from '../src/submissions/spare-worker.ts';
import { messageOf, UserError } from '../src/support/errors.ts';
import { StallGuard } from '../src/support/files/stall-guard.ts';
import type { Logger } from '../src/support/log.ts';
import { pause } from '../src/support/loop.ts';
import { thisHostId } from '../src/support/processes.ts';
import { onReload } from '../src/support/signals.ts';
import type { Timings } from '../src/support/timings.ts';
import { answerWhileStarting, buildAnswer } from './answer.ts';
import { startChores } from './chores.ts';
import { JudgeWorkers } from './judge-workers.ts';
import { logEvents, recordSettledJobs } from './log-events.ts';
import { reportOf } from './presence.ts';
import { reload } from './reload.ts';
import { AlertSender } from './send-alerts.ts';
import { SystemdNotices } from './systemd.ts';
import { onceFolderAnswers } from './watch-folder.ts';

export interface DaemonOptions {
  settings: Settings;
  log: Logger;
  timings: Timings;
  /** Aborts to ask for a graceful stop. */
  stop: AbortSignal;
  /** Aborts to end the grace period early. */
  hurry: AbortSignal;
  /** Workers that were started ahead. */
  workers?: JudgeWorkers;
}

/** What releasing items may take after the grace period, when the database does not answer. */
const LAST_WRITES_MS = 10_000;

interface StartedParts {
  db: Database;
  readers: Database;
  alerts: Alerts;
  systemd: SystemdNotices;
  sender: AlertSender;
  guard: StallGuard;
  onReady: (answer: Answer) => void;
}

async function judgeUntilStopped(
  options: DaemonOptions,
  { db, readers, alerts, systemd, sender, guard, onReady }: StartedParts,
): Promise<void> {
  const { settings, log, timings, stop, hurry, workers = new JudgeWorkers() } = options;
  const site = new SiteSettingsReader(settings, alerts);
  const readSite = async (): Promise<SiteSettings> => {
    await (settings.wecode ? requireWecodeColumns(db) : recoverProblemMakers(db));
    return site.read(db);
  };
  const id = randomUUID();
  const folder = new FolderProof(db, id, guard);
  const prepared = await onceFolderAnswers(
    { folder, settings, alerts },
    () => waitForDatabase({ address: settings.database, alerts, signal: stop }, readSite),
    stop,
    async ({ assignmentsRoot, testerPath, limit }) => {
      const whyNoScript = settings.tester === 'script' && scriptFault(testerPath);
      if (whyNoScript) throw new UserError(`Cannot judge, since ${whyNoScript}`);
      if (needsSandbox(settings)) {
        for (const { name, detail, cure } of findLowLimits(process.pid, settings.workers ?? limit))
          alerts.raise({ kind: 'host-limit', name }, `The daemon's ${detail}; ${cure}`);
      }
      const builtin = needsSandbox(settings) ? await prepareBuiltinTester(settings, assignmentsRoot) : undefined;
      const testers = new TesterChoice({ settings, builtin, alerts, log, signal: stop });
      return { testerPath, builtin, testers, toolchains: testers.toolchains(testerPath) };
    },
  );
  const { testerPath, builtin, testers } = prepared;

  const { pool } = workers;
  const holder = { hostId: thisHostId(), hostname: hostname(), daemonPid: process.pid };
  const versions = new Versions({
    db,
    folder,
    digestsFolder: join(privateFolder(settings.state), 'file-digests'),
    mostBytes: settings.versionsMegabytes * 2 ** 20,
  });
  const keepsRecords = settings.recordsMegabytes > 0;
  const isBuiltin = (extension: string): boolean => wantsBuiltin(settings, extension);
  const queue = new SubmissionQueue({
    versions,
    db,
    pool,
    site,
    folder,
    testers,
    holder,
    timings,
    workers: settings.workers,
    keepsRecords,
    recheck: builtin && keepsRecords ? new RecheckPass({ db, versions, holder, builtin, isBuiltin }) : undefined,
    onWebHost: settings.onWebHost,
  });
  const metrics = new Metrics();
  const jobs = new JobHost({
    settings,
    db,
    log,
    alerts,
    timings,
    builtinJobs,
    siteTimeZone: async () => (await site.read(db)).timeZone,
    onSettled: (claims, settlement) => recordSettledJobs({ db, metrics }, claims, settlement),
    onWorkerLost: () => metrics.workerLost('job'),
    isJudging: () => queue.isJudging,
  });
  const whyUnhealthy = (): string | undefined => {
    if (stop.aborted) return 'The daemon is stopping';
    if (alerts.has('database')) return 'The database does not answer';
    if (pool.isFailing) return 'Workers keep dying as they start';
    return alerts.list().find(({ kind }) => ALERT_KINDS[kind].disablesDaemon)?.message;
  };
  let ownToolchains: Toolchains = prepared.toolchains;
  const toolchains: Services['toolchains'] = async (options) => {
    const { testerPath: path, outputLimitKb } = await site.read(db);
    if (!options?.mayBeOld) ownToolchains = testers.toolchains(path);
    return { digests: await withOtherDaemons(db, id, ownToolchains), outputLimitKb };
  };
  const scoreboards = new Scoreboards(db, site, settings.appUrl);
  const services: Services = {
    versions,
    builtin,
    toolchains,
    db,
    readers,
    settings,
    site,
    folder,
    scoreboards,
    gradeEvents: new GradeEvents({ db, readers, site, scoreboards }),
    queue,
    judges: { pool, testers },
    spareWorker: new SpareWorker({ db: readers, pool, queue, graceMs: timings.tryGraceMs }),
    jobs,
    alerts,
    log,
    metrics,
    whyUnhealthy,
    report: () => ({
      ...reportOf({ id, holder, queue, pool, jobs, alerts }),
      toolchains: ownToolchains,
      missingLanguages: testers.missing,
      folder: folder.report,
      sendsAlerts: sender.hasChannels,
    }),
  };
  let answer = await buildAnswer(services);
  rememberStart(settings);
  const reloads = onReload(() =>
    systemd.reloading(async () => {
      answer = (await reload(services)) ?? answer;
    }),
  );
  logEvents({ queue, pool, db, log, alerts, metrics });
  const chores = await startChores(services, sender, timings);
  // Not sooner: a worker that is ready takes an item, and only the chores renew its lease.
  workers.setUp({ builtin });
  let preparing: Promise<void> | undefined;
  try {
    await jobs.start();
    await pool.warm(stop);
    queue.work();
    onReady((request) => answer(request));
    systemd.ready(() => readStatusLine(services));
    preparing = testers
      .prepareCompilers(testerPath)
      .catch((error: unknown) => log.info(`Judging will be slower: ${messageOf(error)}`));
    if (!stop.aborted) await once(stop, 'abort');
  } finally {
    systemd.stopping(settings.graceSeconds * 1000 + 2 * LAST_WRITES_MS);
    if (queue.isJudging)
      log.info(`Stopping; ${queue.runs.length} running may take up to ${settings.graceSeconds} s to finish`);
    const cutOff = pause(settings.graceSeconds * 1000, hurry);
    await Promise.all([queue.stop(cutOff), reloads.stop(), jobs.stop(cutOff)]);
    await Promise.all([chores.stop(), pool.stop(), preparing?.then(() => testers.stopped())]);
  }
}

/** Resolves when a stop has taken as long as it may. */
async function stopDeadline({ settings, stop, hurry }: DaemonOptions): Promise<void> {
  if (!stop.aborted) await once(stop, 'abort');
  await pause(settings.graceSeconds * 1000, hurry);
  await pause(LAST_WRITES_MS);
}

/** Runs until `stop` aborts. Throws a UserError if it cannot start. */
export async function runDaemon(options: DaemonOptions): Promise<void> {
  const { settings, log, stop } = options;
  prepareStateFolder(settings.state);
  const alerts = new Alerts(log);
  const whyNotReady = (): string => {
    if (alerts.has('database')) return 'The daemon is waiting for its database';
    const stall = alerts.list().find(({ kind }) => kind === 'folder-stalled');
    return stall?.message ?? 'The daemon is starting';
  };
  const starting = (): Reply => new Reply(503, { status: 'starting', reason: whyNotReady(), error: whyNotReady() });
  let answer = answerWhileStarting(settings, starting);
  const systemd = new SystemdNotices(log, whyNotReady);
  const server = await listen(settings, (request) => answer(request), log);
  const guard = new StallGuard();
  const sender = new AlertSender(settings, alerts, guard);
  // Stop sending at once. Otherwise a long grace period would be sent as an alert.
  stop.addEventListener('abort', () => void sender.stop());
  const work = async (): Promise<void> => {
    const db = await connect({
      address: settings.database,
      besideWecode: settings.wecode !== undefined,
      alerts,
      signal: stop,
    });
    db.server.failover?.follow((message) => log.warn(message));
    const onReady = (built: Answer): void => {
      answer = built;
      const database = describeAddress(settings.database, db.server.failover?.inUse);
      log.info(`Ready on ${server.address}, judging from ${database}`);
    };
    const readers = await openReaders(settings.database, db);
    await judgeUntilStopped(options, { db, readers, alerts, systemd, sender, guard, onReady }).finally(() =>
      readers.close(),
    );
    await db.close();
  };
  await Promise.race([work(), stopDeadline(options)])
    .catch((error: unknown) => {
      // A stop in the middle of starting is no failure.
      if (!stop.aborted) throw error;
    })
    .finally(() => Promise.all([server.close(), sender.stop()]));
  log.info('Stopped');
}
