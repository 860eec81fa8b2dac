import type { Sql } from '../../db/database.ts';
import { parseWecodeTime } from '../../db/time.ts';
import { drainMs } from '../../submissions/drain.ts';
import { countFaultedItems } from '../../submissions/faulted-items.ts';
import type { ItemType } from '../../submissions/types.ts';
import { countOf } from '../../support/text.ts';
import type { AlertView, Status } from '../protocol.ts';
import type { Services } from '../services.ts';
import { readDaemons } from './daemons.ts';
import { countFailedJobs } from './jobs.ts';
import { countRows } from './page.ts';
import { viewItems } from './queue.ts';

const [STEP_MS, STEPS] = [10_000, 30];

async function recentPace(sql: Sql, now: number): Promise<Pick<Status, 'throughput' | 'waits'>> {
  const from = now - (now % STEP_MS) - (STEPS - 1) * STEP_MS;
  const rows = await sql.all<{ at: number; count: number; waitMs: number }>(
    `SELECT finished_at - finished_at % ${STEP_MS} AS at, COUNT(*) AS count, AVG(wait_ms) AS waitMs FROM wq_history WHERE finished_at >= $from GROUP BY 1`,
    { from },
  );
  const steps = Array.from({ length: STEPS }, (_, step) => rows.find(({ at }) => at === from + step * STEP_MS));
  return { throughput: steps.map((row) => row?.count ?? 0), waits: steps.map((row) => Math.round(row?.waitMs ?? 0)) };
}

export async function oldestQueuedAt(sql: Sql, types: ItemType[] = ['judge', 'rejudge']): Promise<number | null> {
  const times: number[] = [];
  for (const type of types) {
    const row = await sql.first<{ time: string | null }>(
      'SELECT created_at AS time FROM queue_items WHERE processid IS NULL AND type = $type ORDER BY id LIMIT 1',
      { type },
    );
    times.push(...[parseWecodeTime(row?.time ?? null) ?? []].flat());
  }
  return times.length > 0 ? Math.min(...times) : null;
}

export async function readStatus(services: Services): Promise<Status> {
  const { db, site, report, queue } = services;
  const [now, settings, daemons, faulted] = [
    await db.now(),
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
  const waiting = await countRows(db, 'FROM queue_items WHERE processid IS NULL');
  const failedJobs = await countFailedJobs(services.jobs.current);

  const fault = services.unwell();
  const working = settings.isPaused || (fault && live.length === 1) ? 0 : slots - stuck;
  const running = live
    .flatMap(({ workers }) => workers)
    .flatMap(({ item, begun }) => (item && begun ? [[item, begun] as const] : []));
  const isDraining = waiting + locked.length > 0 && working > 0;
  const leftMs = isDraining ? await drainMs(db, waiting, new Map(running), working) : null;

  const alerts: (AlertView | false)[] = [
    fault !== undefined && { key: 'failing', message: fault },
    settings.isHandedBack && { key: 'handed-back', message: "Judging has been handed back to PHP's workers" },
    settings.isPaused && !settings.isHandedBack && { key: 'paused', message: 'Judging is paused' },
    slots === 0 && { key: 'no-slots', message: 'The limit is 0, so nothing is judged' },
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
    failedJobs > 0 && { key: 'jobs-failed', message: `${countOf(failedJobs, 'job')} failed for good` },
    ...daemons.flatMap(({ hostname, pid, isSilent, alerts: own }) => {
      if (isSilent) return [{ key: `silent:${hostname}:${pid}`, message: `The daemon on ${hostname} has gone silent` }];
      // Those are said above.
      return own
        .filter(({ key, message }) => key !== 'held' && key !== 'set-aside' && message !== fault)
        .map(({ key, message }) => ({ key, message: live.length > 1 ? `${hostname}: ${message}` : message }));
    }),
  ];
  return {
    now,
    site: settings.siteName,
    timeZone: settings.timeZone,
    paused: settings.isPaused,
    failing: fault !== undefined,
    slots,
    limit: queue.ownSlots ?? settings.limit,
    running: locked.length,
    waiting,
    canRestore: (await db.first("SELECT 1 FROM wq_shelved_items WHERE shelf = 'emptied' LIMIT 1")) !== undefined,
    oldestQueuedAt: await oldestQueuedAt(db),
    drainSeconds: leftMs === null ? (waiting === 0 ? 0 : null) : Math.ceil(leftMs / 1000),
    ...(await recentPace(db, now)),
    alerts: alerts.filter((alert) => alert !== false),
  };
}

/** Like `2 running, 14 waiting`, for `systemctl status`. */
export async function readStatusLine({ db, site, unwell, alerts }: Services): Promise<string> {
  const reason = unwell();
  if (reason) return reason;
  const count = (pid: string): Promise<number> => countRows(db, `FROM queue_items WHERE processid IS ${pid}`);
  const figures = `${await count('NOT NULL')} running, ${await count('NULL')} waiting`;
  const paused = (await site.read(db)).isPaused ? ', paused' : '';
  return [
    figures + paused,
    ...alerts
      .list()
      .slice(-1)
      .map(({ message }) => message),
  ].join('; ');
}
