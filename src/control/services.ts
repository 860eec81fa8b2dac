import type { Alerts } from '../alerts/alerts.ts';
import type { Settings } from '../config/settings.ts';
import type { Database } from '../db/database.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import type { GradeEvents } from '../grades/events/grade-events.ts';
import type { FolderProof } from '../grades/one-folder/proof.ts';
import type { JobHost } from '../jobs/host.ts';
import type { BuiltinSetup } from '../judge/testers/builtin-tester.ts';
import type { Judges } from '../problems/judge-source.ts';
import type { ToolchainsToday } from '../problems/toolchains.ts';
import type { Versions } from '../problems/versions/versions.ts';
import type { Scoreboards } from '../scoreboard/refresh.ts';
import type { SubmissionQueue } from '../submissions/queue.ts';
import type { SpareWorker } from '../submissions/spare-worker.ts';
import type { Logger } from '../support/log.ts';
import type { DaemonReport } from './daemon-report.ts';
import type { Metrics } from './metrics.ts';

/** The parts of the daemon that routes use. */
export interface Services {
  db: Database;
  /** The same database, for work that only reads and must not hold up judging. */
  readers: Database;
  settings: Settings;
  site: SiteSettingsReader;
  folder: FolderProof;
  queue: SubmissionQueue;
  judges: Judges;
  spareWorker: SpareWorker;
  versions: Versions;
  /** Undefined if this daemon has no sandbox. */
  builtin: BuiltinSetup | undefined;
  scoreboards: Scoreboards;
  gradeEvents: GradeEvents;
  /** What results would be judged with now, by any daemon. With `mayBeOld`, as of this daemon's last look. */
  toolchains: (options?: { mayBeOld: boolean }) => Promise<ToolchainsToday>;
  jobs: JobHost;
  alerts: Alerts;
  metrics: Metrics;
  log: Logger;
  /** This daemon, as of now. */
  report: () => DaemonReport;
  /** Why this daemon cannot work, or undefined. */
  whyUnhealthy: () => string | undefined;
}

/** For work that writes nothing through `db`. */
export const forReading = (services: Services): Services => ({ ...services, db: services.readers });
