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

/** `file` is the module that exports the class. Without `cron` it has no schedule. */
function definitionOf(jobClass: Parameters<typeof optionsOf>[0], file: string, cron?: string | false): Definition {
  // Throws for a bad cron expression, so that the mistake shows at the start.
  if (cron) nextOccurrence({ cron, timeZone: 'UTC' }, Date.now());
  return {
    name: jobClass.name,
    file: fileOf(file),
    options: optionsOf(jobClass),
    schedule: cron ? { timing: { cron }, uniqueKey: scheduledKeyOf(jobClass) } : undefined,
  };
}

/** The weekly report's jobs, the comparison of programs and, on a site of our own, the backup. */
export function builtinJobs(settings: Settings): Definition[] {
  const { wecode, backupCron, report } = settings;
  if (backupCron) requireOwnSite(settings);
  const jobs = [
    definitionOf(WeeklyReport, './weekly-report.js', report?.cron ?? TUESDAY_MORNING),
    definitionOf(MailReport, '../reports/mail-report.js'),
    definitionOf(CompareAssignment, './compare-job.js'),
  ];
  if (!wecode) jobs.push(definitionOf(Backup, '../course/backup/backup-job.js', backupCron));
  return jobs;
}
