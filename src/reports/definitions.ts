import { fileURLToPath } from 'node:url';
import type { Settings } from '../config/settings.ts';
import { optionsOf } from '../jobs/defining/options.ts';
import { scheduledKeyOf } from '../jobs/dispatching/new-job.ts';
import type { Definition } from '../jobs/running/worker-protocol.ts';
import { nextOccurrence } from '../schedule/occurrences.ts';
import MailReport from './mail-report.ts';
import WeeklyReport from './weekly-report.ts';

const TUESDAY_MORNING = '0 8 * * 2';

const fileOf = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

/** The jobs that build and mail the weekly report. */
export function reportJobs({ report }: Settings): Definition[] {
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
    { name: MailReport.name, file: fileOf('./mail-report.js'), options: optionsOf(MailReport), schedule: undefined },
  ];
}
