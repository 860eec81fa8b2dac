import { z } from 'zod';
import { lastWeek } from '../../reports/calendar.ts';
import { buildReport, type Report, readReport } from '../../reports/report.ts';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Router } from '../../router/router.ts';
import { VIEW } from '../access.ts';
import { inputOf, time } from '../input.ts';
import type { Services } from '../services.ts';

const LONGEST_PERIOD_MS = 400 * 86_400_000;
const format = z.enum(['json', 'html', 'text']).default('json');

function inFormat(report: Report, wanted: z.output<typeof format>): unknown {
  if (wanted === 'json') return { ...report, html: undefined };
  return new Reply(200, report[wanted], {
    'Content-Type': `text/${wanted === 'html' ? 'html' : 'plain'}; charset=utf-8`,
  });
}

export function addReportRoutes(router: Router, { db, site }: Services): void {
  router.get('/report', VIEW, async (request) => {
    const input = inputOf(request, { from: time.optional(), to: time.optional(), format });
    const [settings, now] = [await site.read(db), await db.now()];
    const to = input.to ?? now;
    const period = input.from === undefined ? lastWeek(to, settings.timeZone) : { from: input.from, to };
    if (period.to <= period.from || period.to - period.from > LONGEST_PERIOD_MS)
      throw new HttpError(400, 'The period must end after it begins, and last at most 400 days');
    return inFormat(await buildReport(db, settings, period), input.format);
  });
  router.get('/report/latest', VIEW, async (request) => {
    const [input, report] = [inputOf(request, { format }), await readReport(db)];
    if (!report)
      throw new HttpError(404, 'No weekly report has been made yet; "wecode schedule run WeeklyReport" makes one');
    return inFormat(report, input.format);
  });
}
