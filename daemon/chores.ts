import { wecodeLimit } from '../src/adoption/takeover.ts';
import { readSituation } from '../src/control/queries/alerts.ts';
import { forReading, type Services } from '../src/control/services.ts';
import { clearLeftoverFiles } from '../src/course/removal/leftover-files.ts';
import type { Database } from '../src/db/database.ts';
import { MARIADB } from '../src/db/dialect.ts';
import { readDismissals, renewDismissals } from '../src/db/dismissals.ts';
import { databaseMessage, isLostConnection } from '../src/db/errors.ts';
import { pruneJournal, recordEvent } from '../src/db/journal.ts';
import { announce, forgetDaemons } from '../src/db/presence.ts';
import { requireDataFolder } from '../src/grades/data-folder.ts';
import { pruneHistory } from '../src/grades/history.ts';
import { describeLostDatabase } from '../src/grades/lost-database.ts';
import { writeDueFiles } from '../src/grades/rejudges/files-due.ts';
import { reviewListeners } from '../src/jobs/events/missing-listeners.ts';
import { pruneEditions } from '../src/problems/versions/history.ts';
import { scoreboardWatcher } from '../src/scoreboard/watch.ts';
import { pruneRejudges } from '../src/submissions/end-rejudge.ts';
import { countFaultedItems } from '../src/submissions/faulted-items.ts';
import { repairLatePending } from '../src/submissions/late-pending.ts';
import { forgetStrayRows } from '../src/submissions/reclaim.ts';
import { isDiskFull, isReadOnly } from '../src/support/disk.ts';
import { DAY_MS } from '../src/support/durations.ts';
import { FolderStalled, messageOf, rethrowStall } from '../src/support/errors.ts';
import { Loop } from '../src/support/loop.ts';
import { countOf } from '../src/support/text.ts';
import type { Timings } from '../src/support/timings.ts';
import { judgeSolutions } from './judge-solutions.ts';
import { raiseDatabaseAlert } from './log-events.ts';
import { recordsPruner, versionsPruner } from './prune-records.ts';
import { type AlertSender, isSenderInStall } from './send-alerts.ts';
import { watchAddresses } from './watch-addresses.ts';
import { editWatcher } from './watch-edits.ts';
import { LOOK_AGAIN_MS, watchingForStall } from './watch-folder.ts';
import { problemWatcher, strandedWatcher } from './watch-problems.ts';
import { waitWatcher } from './watch-waits.ts';

interface Chore {
  /** Completes "Cannot …". */
  name: string;
  everyMs: number;
  run: () => Promise<void>;
}

/** A slow chore waits this many times its own duration, so that it cannot crowd out judging. */
const REST_FACTOR = 10;
const LONGEST_REST_MS = 5000;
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
    const doTheyCompete = isTakenOver
      ? (await wecodeLimit(db)) > 0
      : performance.now() - phpSeenAt < PHP_ALERT_LASTS_MS;
    alerts.set(
      'php-workers',
      doTheyCompete && !isPaused && 'PHP workers are judging too, so one class has two graders; run "wecode takeover"',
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

function faultsChore({ db, site, settings, alerts }: Services, everyMs: number): Chore {
  let hasSeenData = false;
  // A site's first problem gets its folder a moment before its row, so a loss must show at the start or twice in a row.
  let seemedLost = true;
  const run = async (): Promise<void> => {
    await forgetStrayRows(db);
    const { held, setAside } = await countFaultedItems(db);
    alerts.set('held', held.count > 0 && `${countOf(held.count, 'item')} held after a fault: ${held.reason}`);
    alerts.set('set-aside', setAside.count > 0 && `${countOf(setAside.count, 'item')} set aside: ${setAside.reason}`);

    const { assignmentsRoot } = await site.read(db);
    const loss = settings.wecode ? undefined : await describeLostDatabase(db, assignmentsRoot);
    alerts.set('lost-database', seemedLost && (loss ?? false));
    seemedLost = loss !== undefined;
    alerts.set(
      'disk',
      isDiskFull(assignmentsRoot) && `The disk of ${assignmentsRoot} is full, so no result can be stored; make room`,
    );
    // systemd grants writing to the folder that was there at the start, not to one that has taken its place.
    alerts.set(
      'read-only',
      isReadOnly(assignmentsRoot) &&
        `${assignmentsRoot} is read-only, so no result can be stored; mount it for writing, or if it was replaced, restart the service`,
    );
    try {
      requireDataFolder(assignmentsRoot);
      hasSeenData = true;
      alerts.clear('data-folder');
      alerts.clear('no-problems');
    } catch (error) {
      rethrowStall(error);
      // A new site has no problems yet, and that is no failure until something needs them.
      const isLost = hasSeenData || held.count + setAside.count > 0;
      if (isLost) alerts.clear('no-problems');
      if (isLost || settings.wecode)
        alerts.raise(isLost ? 'data-folder' : 'no-problems', `Nothing can be judged: ${messageOf(error)}`);
    }
  };
  return { name: 'look for held items', everyMs, run };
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
    await renewDismissals(
      db,
      alerts.filter(({ isDismissed }) => isDismissed).map(({ key }) => key),
    );
  };
  return { name: "gather the site's alerts", everyMs: 3000, run };
}

async function prune(db: Database): Promise<void> {
  for (const step of [pruneHistory, pruneRejudges, pruneEditions, pruneJournal, forgetDaemons]) await step(db);
}

/** Returns how long to wait before the next time. */
async function attempt({ db, alerts }: Services, chore: Chore): Promise<number> {
  const began = performance.now();
  try {
    await chore.run();
    alerts.clear({ kind: 'chore', name: chore.name });
    return Math.max(chore.everyMs, Math.min(REST_FACTOR * (performance.now() - began), LONGEST_REST_MS));
  } catch (error) {
    // A stall has an alert of its own.
    if (error instanceof FolderStalled) return Math.min(chore.everyMs, LONGEST_REST_MS);
    const why = isLostConnection(error) ? 'the connection to the database was lost' : databaseMessage(error);
    if (await db.isReachable()) alerts.raise({ kind: 'chore', name: chore.name }, `Cannot ${chore.name}: ${why}`);
    else raiseDatabaseAlert(alerts, error);
    return Math.min(chore.everyMs, LONGEST_REST_MS);
  }
}

/** Starts the daemon's background work, each kind on its own timer. */
export async function startChores(
  parts: Services,
  sender: AlertSender,
  timings: Timings,
): Promise<{ stop: () => Promise<void> }> {
  const { db, queue, site, folder, settings, alerts, log, gradeEvents } = parts;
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
    run: async () => (db.dialect === MARIADB ? parts.scoreboards.storeDue() : undefined),
  };
  const reading = forReading(parts);
  const stopping = new AbortController();
  const onSiteFolder = (chore: Chore): Chore => ({
    ...chore,
    run: async () => (folder.isUsable ? chore.run() : undefined),
  });
  const beforeReady: Chore[] = [
    limit,
    folderChore(parts),
    faultsChore(parts, timings.faultsEveryMs),
    { name: 'report to the other daemons', everyMs: 2000, run: () => announce(db, parts.report()) },
  ];
  const chores: Chore[] = [
    ...beforeReady,
    scoreboards,
    { name: 'renew leases', everyMs: 1000, run: () => queue.renewLeases() },
    reclaimChore(parts),
    latePendingChore(parts, timings.latePendingEveryMs),
    siteAlertsChore(parts, sender),
    { name: "watch the problems' health", everyMs: timings.problemHealthEveryMs, run: problemWatcher(reading) },
    onSiteFolder({
      name: 'look for edited problems',
      everyMs: timings.problemHealthEveryMs,
      run: editWatcher(reading, stopping.signal),
    }),
    onSiteFolder({
      name: "judge the instructors' solutions",
      everyMs: timings.solutionsEveryMs,
      run: () => judgeSolutions(parts, stopping.signal),
    }),
    { name: 'look for long waits', everyMs: timings.longWaitEveryMs, run: waitWatcher(reading) },
    { name: 'look for stranded submissions', everyMs: timings.strandedEveryMs, run: strandedWatcher(reading) },
    onSiteFolder({
      name: 'write the result files of a rejudge',
      everyMs: timings.rejudgeFilesEveryMs,
      run: () => writeDueFiles(db, site, { signal: stopping.signal, isJudging: () => parts.queue.runs.length > 0 }),
    }),
    onSiteFolder({ name: 'prune the records', everyMs: 3000, run: recordsPruner(parts, stopping.signal) }),
    onSiteFolder({ name: "prune the problems' versions", everyMs: 3000, run: versionsPruner(parts, stopping.signal) }),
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

  for (const chore of beforeReady) await attempt(parts, chore);
  const loops = chores.map((chore) => new Loop(() => attempt(parts, chore)));
  for (const loop of loops) loop.wake();
  return {
    async stop() {
      stopping.abort();
      await Promise.all(loops.map((loop) => loop.stop()));
      await attempt(parts, scoreboards);
      await attempt(parts, { name: "renew the data folder's mark", everyMs: 0, run: () => folder.leave() });
      await attempt(parts, { name: 'sign off', everyMs: 0, run: () => forgetDaemons(db, parts.report().id) });
    },
  };
}
