import { withSite } from '../db/open-site.ts';
import { Job } from '../jobs/defining/job.ts';
import { dispatch } from '../jobs/dispatching/dispatch.ts';
import { workerSettings } from '../jobs/dispatching/dispatcher.ts';
import { BUILTIN_CONNECTION } from '../jobs/stores/connections.ts';
import { lastWeek } from '../reports/calendar.ts';
import MailReport from '../reports/mail-report.ts';
import { copyReport, storeReport } from '../reports/report.ts';
import { makeReport } from './queries/reports.ts';

export default class WeeklyReport extends Job {
  protected override connection = BUILTIN_CONNECTION;
  protected override timeout = 600;
  protected override memory = 1024;
  protected override tries = 5;
  protected override delayBeforeRetry = [10, 60, 600];

  handle(): Promise<void> {
    return withSite(workerSettings(), async ({ db, settings, site }) => {
      const report = await makeReport(db, site, lastWeek(await db.now(), site.timeZone));
      const id = await db.transaction((tx) => storeReport(tx, report));
      copyReport(settings.state, report, site.timeZone);
      // Mailing is a separate job, so that the report is not built again while the mail server is down.
      if (settings.mail) await dispatch(MailReport.with(id));
    });
  }
}
