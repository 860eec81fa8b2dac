import { fileURLToPath } from 'node:url';
import type { Settings } from '../config/settings.ts';
import { optionsOf } from '../jobs/defining/options.ts';
import { scheduledKeyOf } from '../jobs/dispatching/new-job.ts';
import type { Definition } from '../jobs/running/worker-protocol.ts';
import { reportJobs } from '../reports/definitions.ts';
import { nextOccurrence } from '../schedule/occurrences.ts';
import Backup from './backup/backup-job.ts';
import { requireOwnSite } from './backup/format.ts';

/** The weekly report's jobs and, on a site of our own, the backup. */
export function builtinJobs(settings: Settings): Definition[] {
  const { wecode, backupCron: cron } = settings;
  if (cron) {
    requireOwnSite(settings);
    // Throws for a bad cron expression, so that the mistake shows at the start.
    nextOccurrence({ cron, timeZone: 'UTC' }, Date.now());
  }
  const backup: Definition = {
    name: Backup.name,
    file: fileURLToPath(new URL('./backup/backup-job.js', import.meta.url)),
    options: optionsOf(Backup),
    schedule: cron ? { timing: { cron }, uniqueKey: scheduledKeyOf(Backup) } : undefined,
  };
  return [...reportJobs(settings), ...(wecode ? [] : [backup])];
}
