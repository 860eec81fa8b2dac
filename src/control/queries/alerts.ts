import type { Alert } from '../../alerts/kinds.ts';
import { ALERT_KINDS, alertOf } from '../../alerts/kinds.ts';
import { recognize } from '../../alerts/reported.ts';
import { readDismissals } from '../../db/dismissals.ts';
import type { SiteSettings } from '../../db/site-settings.ts';
import { sql } from '../../db/sql.ts';
import { includes, problemsOnlyIn, type Scope, WHOLE_SITE } from '../../grades/scope.ts';
import { OUTDATED_ALERTS, outdatedAlerts } from '../../problems/outdated-alerts.ts';
import type { PausedProblem } from '../../problems/paused-problems.ts';
import { pausedProblems, whoWaits } from '../../problems/paused-problems.ts';
import { countFaultedItems } from '../../submissions/faulted-items.ts';
import { NotFound } from '../../support/errors.ts';
import { countOf, truncate } from '../../support/text.ts';
import type { ListedAlert } from '../api/monitoring.ts';
import type { ItemView } from '../api/queue.ts';
import type { DaemonReport } from '../daemon-report.ts';
import type { Services } from '../services.ts';
import { readDaemons } from './daemons.ts';
import { countFailedJobs } from './jobs.ts';
import { longWaitAlert } from './long-wait.ts';
import { viewItems } from './queue.ts';

/** What the status and the alerts are both made from. */
interface Situation {
  settings: SiteSettings;
  live: DaemonReport[];
  slots: number;
  locked: ItemView[];
  stuck: number;
  fault: string | undefined;
  paused: PausedProblem[];
  /** Another alert says why nothing is judged. */
  isWaitExplained: boolean;
  alerts: ListedAlert[];
}

const MOST_NAMED = 5;

async function pausedAlert(
  { db, settings }: Services,
  { id, name, students }: PausedProblem,
  scope = WHOLE_SITE,
): Promise<Alert> {
  const names = students > 0 ? await whoWaits(db, id, MOST_NAMED, scope) : [];
  const who = `${names.join(', ')}${students > MOST_NAMED ? ` and ${students - MOST_NAMED} more` : ''}`;
  const effect = settings.wecode ? 'they cannot submit to it again' : 'they get no result';
  const waits = `waiting: ${who}. Until ${name ?? 'it'} is resumed, ${effect}`;
  const state = students > 0 ? waits : 'nobody is waiting';
  return alertOf({ kind: 'problem-paused', problem: id }, `Problem ${id} is paused; ${state}`);
}

/** What each daemon says about itself. Leaves out what is listed once for the whole site. */
async function daemonAlerts(
  { db, alerts }: Services,
  daemons: (DaemonReport & { isSilent: boolean })[],
  fault: string | undefined,
): Promise<Alert[]> {
  const lacksKinds = daemons.some((daemon) => daemon.alerts.some(({ kind }) => kind === undefined));
  const problems = lacksKinds ? await db.all<{ id: number }>(sql`SELECT id FROM problems`) : [];
  const ids = problems.map(({ id }) => id);
  const areSeveral = daemons.filter(({ isSilent }) => !isSilent).length > 1;
  return daemons.flatMap(({ hostname, pid, isSilent, alerts: reported }) => {
    if (isSilent)
      return alertOf({ kind: 'silent', name: `${hostname}:${pid}` }, `The daemon on ${hostname} has gone silent`);
    return reported
      .map((alert) => recognize(alert, alerts.list(), ids))
      .filter(({ kind, message }) => !ALERT_KINDS[kind].isSiteWide && message !== fault)
      .map((alert) => (areSeveral ? { ...alert, message: `${hostname}: ${alert.message}` } : alert));
  });
}

const isDisabled = ({ alerts }: DaemonReport): boolean =>
  alerts.some((alert) => ALERT_KINDS[recognize(alert, [], []).kind].disablesDaemon);

/** Over all daemons, the most urgent first. */
export async function readSituation(services: Services): Promise<Situation> {
  const { db, site, report } = services;
  const settings = await site.read(db);
  const daemons = await readDaemons(db, report());
  const faulted = await countFaultedItems(db);
  const live = daemons.filter(({ isSilent }) => !isSilent);
  // The daemons without slots of their own share the site's limit.
  const sharedSlots = live.some(({ ownSlots }) => ownSlots === null) ? settings.limit : 0;
  const slots = live.reduce((sum, { ownSlots }) => sum + (ownSlots ?? 0), sharedSlots);
  const locked = await viewItems(services, sql`q.processid IS NOT NULL`);
  const stuck = locked.filter(({ state }) => state === 'stuck').length;
  const failedJobs = await countFailedJobs(services.jobs.current);
  const fault = services.whyUnhealthy();
  const paused = await pausedProblems(db);
  const siteWide = services.alerts.list().filter(({ kind }) => ALERT_KINDS[kind].isSiteWide);
  // A mended answer has an alert of its own only for results whose version is unknown.
  const isCovered = ({ kind, problem }: Alert): boolean =>
    kind === 'mended' && siteWide.some((other) => other.kind === 'outdated' && other.problem === problem);
  const { held, setAside } = faulted;
  const stuckSlots = stuck === 1 ? 'a slot' : 'slots';
  const isWaitExplained =
    fault !== undefined || settings.isPaused || settings.isHandedBack || stuck >= slots || live.every(isDisabled);
  const alerts: (Alert | false)[] = [
    fault !== undefined && alertOf('failing', fault),
    settings.isHandedBack && alertOf('handed-back', "Judging has been handed back to PHP's workers"),
    settings.isPaused && !settings.isHandedBack && alertOf('paused', 'Judging is paused'),
    slots === 0 && alertOf('no-slots', 'The limit is 0, so nothing is judged'),
    services.alerts.has('long-wait') && !isWaitExplained && (await longWaitAlert(db, live, slots, locked.length)),
    ...siteWide.filter((alert) => alert.problem !== undefined && !isCovered(alert)),
    ...(await Promise.all(paused.map((problem) => pausedAlert(services, problem)))),
    stuck > 0 && alertOf('stuck', `${countOf(stuck, 'item')} stuck, taking up ${stuckSlots}`),
    setAside.count > 0 && alertOf('set-aside', `${countOf(setAside.count, 'item')} set aside: ${setAside.reason}`),
    held.count > 0 && alertOf('held', `${countOf(held.count, 'item')} held after a fault: ${held.reason}`),
    ...siteWide.filter(({ kind }) => kind === 'stranded' || kind === 'new-toolchain'),
    failedJobs > 0 && alertOf('jobs-failed', `${countOf(failedJobs, 'job')} failed for good`),
    ...(await daemonAlerts(services, daemons, fault)),
  ];
  const dismissals = await readDismissals(db);
  const listed = alerts
    .filter((alert) => alert !== false)
    .map(({ key, kind, message, problem, test }) => ({
      key,
      kind,
      message,
      problem,
      test,
      isDismissed: dismissals.has(key),
    }));
  return { settings, live, slots, locked, stuck, fault, paused, isWaitExplained, alerts: listed };
}

/** Those that count results or students count only the assignment's. The others say what else they are about. */
async function inOneAssignment<Each extends Alert>(
  services: Services,
  scope: Required<Scope>,
  alerts: Each[],
): Promise<Each[]> {
  const { db, site } = services;
  const isOutdated = ({ kind }: Alert): boolean => OUTDATED_ALERTS.includes(kind);
  const recounted = await Promise.all(
    (await pausedProblems(db, scope)).map((each) => pausedAlert(services, each, scope)),
  );
  if (alerts.some(isOutdated)) {
    const toolchains = await services.toolchains({ mayBeOld: true });
    recounted.push(...(await outdatedAlerts(db, toolchains, (await site.read(db)).timeZone, scope)));
  }
  const unshared = await problemsOnlyIn(db, [scope.within]);
  return alerts.flatMap((alert) => {
    // A problem's key changes with each edit, and the recount may be the first to see one.
    const own = recounted.find(({ key, kind, problem }) =>
      problem === undefined ? key === alert.key : kind === alert.kind && problem === alert.problem,
    );
    if (own) return { ...alert, message: own.message };
    if (isOutdated(alert)) return [];
    if (alert.problem === undefined) return { ...alert, message: `Whole site: ${alert.message}` };
    return unshared.includes(alert.problem) ? alert : { ...alert, message: `All assignments: ${alert.message}` };
  });
}

/** An alert about a problem is for those who may read that problem. An older daemon's alert may be about any. */
export async function alertsWithin<Each extends Alert>(
  services: Services,
  scope: Scope,
  alerts: Each[],
): Promise<Each[]> {
  const { problems, within } = scope;
  if (problems === 'all') return alerts;
  const readable = alerts.filter(({ kind, problem }) =>
    problem === undefined ? kind !== 'unknown' : includes(problems, problem),
  );
  return within === undefined ? readable : inOneAssignment(services, { ...scope, within }, readable);
}

export async function findAlert(services: Services, key: string): Promise<ListedAlert> {
  const alert = (await readSituation(services)).alerts.find((each) => each.key === key);
  if (!alert) throw new NotFound(`There is no alert "${truncate(key, 60)}"; "wecode alert list" shows their keys`);
  return alert;
}
