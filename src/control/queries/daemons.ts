import type { Queryable } from '../../db/database.ts';
import { readPresence } from '../../db/presence.ts';
import type { Page } from '../api/common.ts';
import type { WorkerView } from '../api/monitoring.ts';
import type { DaemonReport } from '../daemon-report.ts';
import type { Services } from '../services.ts';
import { pageOf, type Searched } from './page.ts';

/** This daemon first, and up to date. */
export async function readDaemons(db: Queryable, own: DaemonReport): Promise<(DaemonReport & { isSilent: boolean })[]> {
  return [{ ...own, isSilent: false }, ...(await readPresence<DaemonReport>(db)).filter(({ id }) => id !== own.id)];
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
