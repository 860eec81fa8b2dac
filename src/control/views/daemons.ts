import type { Sql } from '../../db/database.ts';
import { isAlive } from '../../support/processes.ts';
import type { AlertView, Page, WorkerView } from '../protocol.ts';
import type { Services } from '../services.ts';
import { pageOf, type Searched } from './page.ts';

/** What a daemon says of itself in `wq_daemons`. */
export interface DaemonReport {
  id: string;
  hostId: string;
  hostname: string;
  pid: number;
  /** Null if it follows the site's limit. */
  ownSlots: number | null;
  workers: (Pick<WorkerView, 'pid' | 'kind' | 'state' | 'item' | 'task' | 'memoryKb' | 'restarts'> & {
    progress: string | null;
  })[];
  alerts: AlertView[];
}

const SILENT_AFTER_MS = 15_000;
const FORGOTTEN_AFTER_MS = 10 * 60_000;

/** This daemon first, and up to date. */
export async function readDaemons(sql: Sql, own: DaemonReport): Promise<(DaemonReport & { isSilent: boolean })[]> {
  const others = await sql.all<{ report: string; ageMs: number }>(
    `SELECT report, ${sql.dialect.nowMs} - seen_at AS ageMs FROM wq_daemons WHERE id <> $id ORDER BY id`,
    { id: own.id },
  );
  const reports = others.map(({ report, ageMs }) => ({
    ...(JSON.parse(report) as DaemonReport),
    isSilent: ageMs > SILENT_AFTER_MS,
  }));
  // One that was killed on this host is gone, not silent.
  return [{ ...own, isSilent: false }, ...reports.filter(({ hostId, pid }) => hostId !== own.hostId || isAlive(pid))];
}

export async function announce(sql: Sql, own: DaemonReport): Promise<void> {
  await sql.run(`REPLACE INTO wq_daemons (id, report, seen_at) VALUES ($id, $report, ${sql.dialect.nowMs})`, {
    id: own.id,
    report: JSON.stringify(own),
  });
}

/** Removes the daemons that have long been silent, and the one that is leaving. */
export async function forgetDaemons(sql: Sql, leavingId = ''): Promise<void> {
  await sql.run(
    `DELETE FROM wq_daemons WHERE id = $leavingId OR seen_at < ${sql.dialect.nowMs} - ${FORGOTTEN_AFTER_MS}`,
    { leavingId },
  );
}

export async function listWorkers({ db, report }: Services, query: Searched): Promise<Page<WorkerView>> {
  const rows = (await readDaemons(db, report())).flatMap(({ id, hostname, pid: daemonPid, workers, isSilent }) =>
    workers.map(
      ({ progress, task, ...worker }): WorkerView => ({
        ...worker,
        key: `${id}:${worker.pid}`,
        hostname,
        daemonPid,
        state: isSilent ? 'silent' : worker.state,
        task: progress ? `${task}, ${progress}` : task,
      }),
    ),
  );
  return pageOf(rows, query);
}
