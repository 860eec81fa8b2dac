import type { ReportedAlert } from '../alerts/reported.ts';
import type { Presence } from '../db/presence.ts';
import type { FolderReport } from '../grades/one-folder/proof.ts';
import type { Duration } from '../jobs/running/durations.ts';
import type { Toolchains } from '../problems/toolchains.ts';
import type { Begun } from '../submissions/drain.ts';
import type { WorkerView } from './api/monitoring.ts';

/** What a daemon reports about itself in `wq_daemons`. */
export interface DaemonReport extends Presence {
  hostname: string;
  /** Null if it follows the site's limit. */
  ownSlots: number | null;
  /** Of its host. 0.2.0 does not report them. */
  cores?: number;
  workers: (Pick<WorkerView, 'pid' | 'kind' | 'state' | 'item' | 'task' | 'memoryKb' | 'restarts'> & {
    progress: string | null;
    begun?: Begun;
  })[];
  alerts: ReportedAlert[];
  folder?: FolderReport;
  /** It has a mail address or a webhook for alerts. */
  sendsAlerts?: boolean;
  toolchains?: Toolchains;
  /** The extensions for which its host has no toolchain. */
  missingLanguages?: string[];
  jobDurations?: [name: string, Duration][];
}
