import { wecodeLimit } from '../src/adoption/takeover.ts';
import { readSituation } from '../src/control/queries/alerts.ts';
import { forReading, type Services } from '../src/control/services.ts';
import { clearLeftoverFiles } from '../src/course/removal/leftover-files.ts';
import type { Database } from '../src/db/database.ts';
import { MARIADB } from '../src/db/dialect.ts';
import { readDismissals, renewDismissals } from '../src/db/dismissals.ts';
import { pruneJournal, recordEvent } from '../src/db/journal.ts';
import { announce, forgetDaemons } from '../src/db/presence.ts';
import { pruneHistory } from '../src/grades/history.ts';
import { writeDueFiles } from '../src/grades/rejudges/files-due.ts';
import { reviewListeners } from '../src/jobs/events/missing-listeners.ts';
import { pruneEditions } from '../src/problems/versions/history.ts';
import { scoreboardWatcher } from '../src/scoreboard/watch.ts';
import { pruneRejudges } from '../src/submissions/end-rejudge.ts';
import { repairLatePending } from '../src/submissions/late-pending.ts';
import { DAY_MS } from '../src/support/durations.ts';
import { Loop } from '../src/support/loop.ts';
import type { Timings } from '../src/support/timings.ts';
import { judgeSolutions } from './judge-solutions.ts';
import { raiseDatabaseAlert } from './log-events.ts';
import { recordsPruner, versionsPruner } from './prune-records.ts';
import { type Chore, runChore } from './run-chore.ts';
import { type AlertSender, isSenderInStall } from './send-alerts.ts';
import { watchAddresses } from './watch-addresses.ts';
import { editWatcher } from './watch-edits.ts';
import { faultWatcher } from './watch-faults.ts';
import { LOOK_AGAIN_MS, watchingForStall } from './watch-folder.ts';
import { problemWatcher, strandedWatcher } from './watch-problems.ts';
import { waitWatcher } from './watch-waits.ts';

/** Longer than a statement waits for a lock. */
const DATABASE_SILENT_MS = 10_000;
const PHP_ALERT_LASTS_MS = 10 * 60_000;

function reclaimChore({ db, site, queue, settings, alerts }: Services): Chore {
  let phpSeenAt = Number.NEGATIVE_INFINITY;
  const run = async (): Promise<void> => {
    const { phpLocks } = await queue.reclaim();
    const { isPaused, isTakenOver } = await site.read(db);
    if (phpLocks > 0 && settings.wecode && settings.tester === 'builtin') phpSeenAt = performance.now();
    // After a takeover, PHP's workers compete only if somebody has raised Wecode's limit again.
    const arePhpWorkersActive = isTakenOver
      ? (await wecodeLimit(db)) > 0
      : performance.now() - phpSeenAt < PHP_ALERT_LASTS_MS;
    alerts.set(
      'php-workers',
      arePhpWorkersActive &&
        !isPaused &&
        'PHP workers are judging too, so one class has two graders; run "wecode takeover"',
    );
  };
  return { name: 'reclaim abandoned items', everyMs: 1000, run };
}

function latePendingChore({ db, log }: Services, everyMs: number): Chore {
  // The first pass also covers the time when no daemon ran.
  let lastPassAt = performance.now() - DAY_MS;
  const run = async (): Promise<void> => {
    const began = performance.now();
    for (const id of await repairLatePending(db, began - lastPassAt)) {
      log.info(`Submission ${id} shows its result again, which a late PENDING had hidden`);
      await recordEvent(db, 'late-pending', `Submission ${id}`);
    }
    lastPassAt = began;
  };
  return { name: 'repair late PENDING statuses', everyMs, run };
}

function folderChore(services: Services): Chore {
  const { db, site, folder, alerts } = services;
  return {
    name: "prove that the data folder is the site's",
    get everyMs() {
      return folder.isUsable ? 2000 : LOOK_AGAIN_MS;
    },
    async run() {
      const settings = await site.read(db);
      await watchingForStall(services, settings, () => folder.look(settings.assignmentsRoot));
      alerts.set('other-folder', folder.refusal ?? false);
    },
  };
}

function siteAlertsChore(services: Services, sender: AlertSender): Chore {
  const { db } = services;
  const run = async (): Promise<void> => {
    if (!sender.hasChannels && (await readDismissals(db)).isEmpty) return;
    const { settings, alerts, live } = await readSituation(forReading(services));
    if (sender.hasChannels) sender.follow(settings, alerts, isSenderInStall(services.report().id, live));
    const dismissedKeys = alerts.filter(({ isDismissed }) => isDismissed).map(({ key }) => key);
    await renewDismissals(db, dismissedKeys);
  };
  return { name: "gather the site's alerts", everyMs: 3000, run };
}

async function prune(db: Database): Promise<void> {
  for (const step of [pruneHistory, pruneRejudges, pruneEditions, pruneJournal, forgetDaemons]) await step(db);
}

/** Starts the daemon's background work, each kind on its own timer. */
export async function startChores(
  services: Services,
  sender: AlertSender,
  timings: Timings,
): Promise<{ stop: () => Promise<void> }> {
  const { db, queue, site, folder, settings, alerts, log, gradeEvents } = services;
  const followLimit = async (): Promise<void> => {
    // A statement to a hung server takes half a minute to fail, so raise the alert sooner.
    const silenceTimer = setTimeout(
      () => raiseDatabaseAlert(alerts, `silent for ${DATABASE_SILENT_MS / 1000} s`),
      DATABASE_SILENT_MS,
    );
    await queue.followLimit().finally(() => clearTimeout(silenceTimer));
    const outage = alerts.list().find(({ kind }) => kind === 'database');
    alerts.clear('database');
    if (outage) await recordEvent(db, 'database-outage', `For ${Math.round((Date.now() - outage.since) / 1000)} s`);
  };
  const limit: Chore = { name: 'read the settings', everyMs: 1000, run: followLimit };
  const scoreboards: Chore = {
    name: 'store a scoreboard',
    everyMs: 1000,
    run: async () => (db.dialect === MARIADB ? services.scoreboards.storeDue() : undefined),
  };
  const reading = forReading(services);
  const stopping = new AbortController();
  const onSiteFolder = (chore: Chore): Chore => ({
    ...chore,
    run: async () => (folder.isUsable ? chore.run() : undefined),
  });
  const beforeReady: Chore[] = [
    limit,
    folderChore(services),
    { name: 'look for held items', everyMs: timings.faultsEveryMs, run: faultWatcher(services) },
    { name: 'report to the other daemons', everyMs: 2000, run: () => announce(db, services.report()) },
  ];
  const chores: Chore[] = [
    ...beforeReady,
    scoreboards,
    { name: 'renew leases', everyMs: 1000, run: () => queue.renewLeases() },
    reclaimChore(services),
    latePendingChore(services, timings.latePendingEveryMs),
    siteAlertsChore(services, sender),
    { name: "watch the problems' health", everyMs: timings.problemHealthEveryMs, run: problemWatcher(reading) },
    onSiteFolder({
      name: 'look for edited problems',
      everyMs: timings.problemHealthEveryMs,
      run: editWatcher(reading, stopping.signal),
    }),
    onSiteFolder({
      name: "judge the instructors' solutions",
      everyMs: timings.solutionsEveryMs,
      run: () => judgeSolutions(services, stopping.signal),
    }),
    { name: 'look for long waits', everyMs: timings.longWaitEveryMs, run: waitWatcher(reading) },
    { name: 'look for stranded submissions', everyMs: timings.strandedEveryMs, run: strandedWatcher(reading) },
    onSiteFolder({
      name: 'write the result files of a rejudge',
      everyMs: timings.rejudgeFilesEveryMs,
      run: () => writeDueFiles(db, site, { signal: stopping.signal, isJudging: () => queue.isJudging }),
    }),
    onSiteFolder({ name: 'prune the records', everyMs: 3000, run: recordsPruner(services, stopping.signal) }),
    onSiteFolder({
      name: "prune the problems' versions",
      everyMs: 3000,
      run: versionsPruner(services, stopping.signal),
    }),
    {
      name: 'announce changed grades',
      everyMs: timings.eventsEveryMs,
      run: () => gradeEvents.announceDue(stopping.signal),
    },
    {
      name: 'look for changed grades',
      everyMs: timings.listenersEveryMs,
      run: gradeEvents.watcher(timings.longestRoundRestMs),
    },
    {
      name: "review the events' listeners",
      everyMs: timings.listenersEveryMs,
      run: () => reviewListeners(db, alerts, log),
    },
    { name: 'prune the history', everyMs: 60_000, run: () => prune(db) },
  ];
  const { failover } = db.server;
  if (failover)
    chores.push({ name: "check the database's addresses", everyMs: 5000, run: () => watchAddresses(failover, alerts) });
  if (settings.wecode)
    chores.push({ name: "look for the web app's changes", everyMs: 2000, run: scoreboardWatcher(db, site) });
  else
    chores.push(
      onSiteFolder({
        name: 'clear away the files of what was removed or renamed',
        everyMs: 3000,
        run: async () => clearLeftoverFiles(db, (await site.read(db)).assignmentsRoot),
      }),
    );

  for (const chore of beforeReady) await runChore(services, chore);
  const loops = chores.map((chore) => new Loop(() => runChore(services, chore)));
  for (const loop of loops) loop.wake();
  return {
    async stop() {
      stopping.abort();
      await Promise.all(loops.map((loop) => loop.stop()));
      await runChore(services, scoreboards);
      await runChore(services, { name: "renew the data folder's mark", everyMs: 0, run: () => folder.leave() });
      await runChore(services, { name: 'sign off', everyMs: 0, run: () => forgetDaemons(db, services.report().id) });
    },
  };
}
