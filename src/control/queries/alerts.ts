import { isSiteWide, PROBLEM_ALERTS } from '../../alerts/keys.ts';
import type { Sql } from '../../db/database.ts';
import { readDismissals } from '../../db/dismissals.ts';
import type { SiteSettings } from '../../db/site-settings.ts';
import type { PausedProblem } from '../../problems/paused-problems.ts';
import { pausedProblems, whoWaits } from '../../problems/paused-problems.ts';
import { countFaultedItems } from '../../submissions/faulted-items.ts';
import { countOf } from '../../support/text.ts';
import type { DaemonReport } from '../daemon-report.ts';
import type { AlertView, ItemView, ListedAlert } from '../protocol/queue.ts';
import type { Services } from '../services.ts';
import { readDaemons } from './daemons.ts';
import { countFailedJobs } from './jobs.ts';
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
  alerts: ListedAlert[];
}

const MOST_NAMED = 5;

async function pausedAlert(sql: Sql, { id, name, students }: PausedProblem): Promise<AlertView> {
  const names = students > 0 ? await whoWaits(sql, id, MOST_NAMED) : [];
  const who = `${names.join(', ')}${students > MOST_NAMED ? ` and ${students - MOST_NAMED} more` : ''}`;
  const waits = `waiting: ${who}. Until ${name ?? 'it'} is resumed, they cannot submit to it again`;
  return {
    key: `problem-paused:${id}`,
    message: `Problem ${id} is paused; ${students > 0 ? waits : 'nobody is waiting'}`,
  };
}

/** Over all daemons, the most urgent first. */
export async function readSituation(services: Services): Promise<Situation> {
  const { db, site, report } = services;
  const [settings, daemons, faulted] = [
    await site.read(db),
    await readDaemons(db, report()),
    await countFaultedItems(db),
  ];
  const live = daemons.filter(({ isSilent }) => !isSilent);
  const slots = live.reduce(
    (sum, { ownSlots }) => sum + (ownSlots ?? 0),
    live.some(({ ownSlots }) => ownSlots === null) ? settings.limit : 0,
  );
  const locked = await viewItems(services, 'q.processid IS NOT NULL');
  const stuck = locked.filter(({ state }) => state === 'stuck').length;
  const [failedJobs, fault, paused] = [
    await countFailedJobs(services.jobs.current),
    services.whyUnhealthy(),
    await pausedProblems(db),
  ];
  const own = services.alerts.list();
  const alerts: (AlertView | false)[] = [
    fault !== undefined && { key: 'failing', message: fault },
    settings.isHandedBack && { key: 'handed-back', message: "Judging has been handed back to PHP's workers" },
    settings.isPaused && !settings.isHandedBack && { key: 'paused', message: 'Judging is paused' },
    slots === 0 && { key: 'no-slots', message: 'The limit is 0, so nothing is judged' },
    ...own.filter(({ key }) => PROBLEM_ALERTS.test(key)),
    ...(await Promise.all(paused.map((problem) => pausedAlert(db, problem)))),
    stuck > 0 && {
      key: 'stuck',
      message: `${countOf(stuck, 'item')} stuck, taking up ${stuck === 1 ? 'a slot' : 'slots'}`,
    },
    faulted.setAside.count > 0 && {
      key: 'set-aside',
      message: `${countOf(faulted.setAside.count, 'item')} set aside: ${faulted.setAside.reason}`,
    },
    faulted.held.count > 0 && {
      key: 'held',
      message: `${countOf(faulted.held.count, 'item')} held after a fault: ${faulted.held.reason}`,
    },
    ...own.filter(({ key }) => key === 'stranded'),
    failedJobs > 0 && { key: 'jobs-failed', message: `${countOf(failedJobs, 'job')} failed for good` },
    ...daemons.flatMap(({ hostname, pid, isSilent, alerts: raised }) => {
      if (isSilent) return [{ key: `silent:${hostname}:${pid}`, message: `The daemon on ${hostname} has gone silent` }];
      // The alerts that are filtered out here are already listed above.
      return raised
        .filter(({ key, message }) => key !== 'held' && key !== 'set-aside' && !isSiteWide(key) && message !== fault)
        .map(({ key, message }) => ({ key, message: live.length > 1 ? `${hostname}: ${message}` : message }));
    }),
  ];
  const dismissals = await readDismissals(db);
  const listed = alerts.flatMap((alert) =>
    alert ? { key: alert.key, message: alert.message, isDismissed: dismissals.has(alert.key) } : [],
  );
  return { settings, live, slots, locked, stuck, fault, paused, alerts: listed };
}
