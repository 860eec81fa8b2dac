import { fileURLToPath } from 'node:url';
import type { Settings } from '../config/settings.ts';
import Backup from '../course/backup/backup-job.ts';
import { requireOwnSite } from '../course/backup/format.ts';
import { optionsOf } from '../jobs/defining/options.ts';
import { scheduledKeyOf } from '../jobs/dispatching/new-job.ts';
import type { Definition } from '../jobs/running/worker-protocol.ts';
import MailReport from '../reports/mail-report.ts';
import { nextOccurrence } from '../schedule/occurrences.ts';
import CompareAssignment from './compare-job.ts';
import WeeklyReport from './weekly-report.ts';

const TUESDAY_MORNING = '0 8 * * 2';

const fileOf = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

/** The jobs that build and mail the weekly report. */
function reportJobs({ report }: Settings): Definition[] {
  const cron = report?.cron ?? TUESDAY_MORNING;
  // Throws for a bad cron expression, so that the mistake shows at the start.
  if (cron) nextOccurrence({ cron, timeZone: 'UTC' }, Date.now());
  return [
    {
      name: WeeklyReport.name,
      file: fileOf('./weekly-report.js'),
      options: optionsOf(WeeklyReport),
      schedule: cron ? { timing: { cron }, uniqueKey: scheduledKeyOf(WeeklyReport) } : undefined,
    },
    {
      name: MailReport.name,
      file: fileOf('../reports/mail-report.js'),
      options: optionsOf(MailReport),
      schedule: undefined,
    },
  ];
}

/** The weekly report's jobs, the comparison of programs and, on a site of our own, the backup. */
export function builtinJobs(settings: Settings): Definition[] {
  const { wecode, backupCron: cron } = settings;
  if (cron) {
    requireOwnSite(settings);
    // Throws for a bad cron expression, so that the mistake shows at the start.
    nextOccurrence({ cron, timeZone: 'UTC' }, Date.now());
  }
  const backup: Definition = {
    name: Backup.name,
    file: fileOf('../course/backup/backup-job.js'),
    options: optionsOf(Backup),
    schedule: cron ? { timing: { cron }, uniqueKey: scheduledKeyOf(Backup) } : undefined,
  };
  const compare: Definition = {
    name: CompareAssignment.name,
    file: fileOf('./compare-job.js'),
    options: optionsOf(CompareAssignment),
    schedule: undefined,
  };
  return [...reportJobs(settings), compare, ...(wecode ? [] : [backup])];
}
