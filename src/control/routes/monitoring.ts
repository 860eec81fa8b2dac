import { channelsOf } from '../../alerts/channels.ts';
import { ALERT_KINDS, keyOf } from '../../alerts/kinds.ts';
import { bearerToken } from '../../auth/caller.ts';
import { isSameSecret, secretOf } from '../../auth/secrets.ts';
import { dismissAlert } from '../../db/dismissals.ts';
import { lastWeek } from '../../reports/calendar.ts';
import type { Report } from '../../reports/report.ts';
import type { MiddlewareFunction } from '../../router/middleware.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import { messageOf } from '../../support/errors.ts';
import type { Done } from '../api/common.ts';
import type * as api from '../api/monitoring.ts';
import { PERMISSION } from '../constants.ts';
import { alertsWithin, findAlert, readSituation } from '../queries/alerts.ts';
import { listAudit } from '../queries/audit.ts';
import { listWorkers } from '../queries/daemons.ts';
import { metricsText } from '../queries/metrics.ts';
import { pageOf } from '../queries/page.ts';
import { latestReportReader, makeReport } from '../queries/reports.ts';
import { readStatus } from '../queries/status.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

const LONGEST_PERIOD_MS = 400 * 86_400_000;

async function metricsReply(services: Services): Promise<Reply<string>> {
  return new Reply(200, await metricsText(services), { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' });
}

/** The scrape token works only for the metrics, and needs no database. */
export function scraperAnswer(services: Services): MiddlewareFunction {
  const scrapeToken = secretOf(services.settings.state, 'metrics.token');
  return (request) => (isSameSecret(bearerToken(request), scrapeToken) ? metricsReply(services) : undefined);
}

function inFormat<Own extends Report>(
  report: Own,
  format: 'json' | 'html' | 'text',
): Omit<Own, 'html'> | Reply<string> {
  const { html: _, ...json } = report;
  if (format === 'json') return json;
  const type = format === 'html' ? 'text/html' : 'text/plain';
  return new Reply(200, report[format], { 'Content-Type': `${type}; charset=utf-8` });
}

async function sendTestAlert({ db, site, settings }: Services, sender: string): Promise<Done> {
  const channels = channelsOf(settings);
  if (channels.length === 0)
    throw new HttpError(409, 'Alerts go nowhere; set WECODE_ALERT_URL or WECODE_ALERT_MAIL, and restart the daemon');
  const { siteName, mailFrom } = await site.read(db);
  const message = `This is a test alert from ${sender}; nothing is wrong`;
  const sends = await Promise.allSettled(
    channels.map((channel) =>
      channel.send({ state: 'firing', key: keyOf('test'), message, since: Date.now() }, { site: siteName, mailFrom }),
    ),
  );
  const outcomes = sends.map((send, at) =>
    send.status === 'rejected'
      ? `could not be sent by ${channels[at]?.name}: ${messageOf(send.reason)}`
      : `was sent by ${channels[at]?.name}`,
  );
  if (sends.some(({ status }) => status === 'rejected'))
    throw new HttpError(502, `The test alert ${outcomes.join('; it ')}`);
  return { message: `Sent a test alert by ${channels.map(({ name }) => name).join(' and by ')}` };
}

export function monitoringHandlers(services: Services): Handlers<typeof api> {
  const { db, site } = services;
  const latestReport = latestReportReader(services);
  return {
    'GET /health'() {
      const reason = services.whyUnhealthy();
      return reason ? new Reply(503, { status: 'unavailable', reason }) : { status: 'ok' };
    },

    'GET /metrics': () => metricsReply(services),
    'GET /status': (_, { scope }) => readStatus(services, scope),
    'GET /workers': (query) => listWorkers(services, query),
    'GET /audit': (query) => listAudit(db, query),

    async 'GET /alerts'(query, { me, scope }) {
      const alerts = await alertsWithin(services, scope, (await readSituation(services)).alerts);
      // The alert of a paused problem names those who wait in the queue.
      const shown = me.has(PERMISSION.view)
        ? alerts
        : alerts.filter(({ kind, problem }) => problem !== undefined && kind !== 'problem-paused');
      // Two daemons may raise one alert.
      return pageOf([...new Map(shown.map((alert) => [alert.key, alert])).values()], query);
    },

    async 'POST /alerts/dismiss'({ key }) {
      const alert = await findAlert(services, key);
      if (!ALERT_KINDS[alert.kind].mayBeDismissed)
        throw new HttpError(409, 'Nothing can be judged, so this alert cannot be dismissed');
      await dismissAlert(db, key);
      return { message: `Dismissed the alert: ${alert.message}` };
    },

    'POST /alerts/test': (_, { me }) => sendTestAlert(services, me.account.username),

    async 'GET /report'({ from, format, ...input }, { scope }) {
      const settings = await site.read(db);
      const to = input.to ?? (await db.now());
      const period = from === undefined ? lastWeek(to, settings.timeZone) : { from, to };
      if (period.to <= period.from || period.to - period.from > LONGEST_PERIOD_MS)
        throw new HttpError(
          400,
          'The period must end after it begins, and last at most 400 days. A day alone means its start',
        );
      return inFormat(await makeReport(db, settings, period, scope), format);
    },

    async 'GET /report/latest'({ format }, { scope }) {
      const report = await latestReport(scope);
      if (!report)
        throw new HttpError(404, 'No weekly report has been made yet; "wecode schedule run WeeklyReport" makes one');
      return inFormat(report, format);
    },
  };
}
