import { withSite } from '../db/open-site.ts';
import { sql } from '../db/sql.ts';
import { Job } from '../jobs/defining/job.ts';
import { dispatch } from '../jobs/dispatching/dispatch.ts';
import { workerSettings } from '../jobs/dispatching/dispatcher.ts';
import { BUILTIN_CONNECTION } from '../jobs/stores/connections.ts';
import { printable } from '../support/text.ts';
import { readReport } from './report.ts';

export default class MailReport extends Job {
  protected override connection = BUILTIN_CONNECTION;
  protected override timeout = 300;
  protected override memory = 512;
  /** With these delays, the tries last about a day. */
  protected override tries = 28;
  protected override delayBeforeRetry = [5, 60, 600, 3600];

  /** `leftOut` are recipients whom the server refused while it took the mail for others. */
  handle(reportId: number, leftOut?: string[]): Promise<void> {
    return withSite(workerSettings(), async ({ db, settings, site }) => {
      const report = await readReport(db, reportId);
      if (!report || (report.mailedAt !== null && !leftOut) || !settings.mail) return;
      const admins = await db.all<{ email: string }>(
        sql`SELECT u.email FROM users u JOIN roles r ON r.id = u.role_id WHERE r.name = 'admin' ORDER BY u.id`,
      );
      // We take only single addresses, so that a user's "email" cannot add recipients or headers.
      const to =
        leftOut ??
        settings.report?.recipients ??
        admins.map(({ email }) => email).filter((email) => /^[^\s<>(),:;"@]+@[^\s<>(),:;"@]+$/.test(email));
      if (to.length === 0) return;
      // nodemailer's own refusal would quote the URL, with its password.
      if (!URL.canParse(settings.mail))
        throw new Error("MAIL_HOST and MAIL_PORT in Wecode's .env are not an address; correct them");
      const { createTransport } = await import('nodemailer');
      const from = { name: printable(site.mailFromName), address: settings.mailFrom ?? site.mailFrom };
      const { rejected } = await createTransport(settings.mail).sendMail({
        from,
        to,
        subject: printable(report.title),
        text: report.text,
        html: report.html,
      });
      await db.run(sql`UPDATE wq_reports SET mailed_at = ${db.dialect.nowMs} WHERE id = ${reportId}`);
      if (rejected.length > 0) await dispatch(MailReport.with(reportId, rejected));
    });
  }
}
