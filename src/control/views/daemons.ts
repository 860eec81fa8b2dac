import type { Sql } from '../../db/database.ts';
import { type Presence, readPresence } from '../../db/presence.ts';
import type { AlertView, Page, WorkerView } from '../protocol.ts';
import type { Services } from '../services.ts';
import { pageOf, type Searched } from './page.ts';

/** What a daemon says of itself in `wq_daemons`. */
export interface DaemonReport extends Presence {
  hostname: string;
  /** Null if it follows the site's limit. */
  ownSlots: number | null;
  workers: (Pick<WorkerView, 'pid' | 'kind' | 'state' | 'item' | 'task' | 'memoryKb' | 'restarts'> & {
    progress: string | null;
  })[];
  alerts: AlertView[];
}

/** This daemon first, and up to date. */
export async function readDaemons(sql: Sql, own: DaemonReport): Promise<(DaemonReport & { isSilent: boolean })[]> {
  return [{ ...own, isSilent: false }, ...(await readPresence<DaemonReport>(sql)).filter(({ id }) => id !== own.id)];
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
