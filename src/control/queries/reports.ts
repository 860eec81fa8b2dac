import type { Database } from '../../db/database.ts';
import type { SiteSettings } from '../../db/site-settings.ts';
import { type Scope, WHOLE_SITE } from '../../grades/scope.ts';
import type { Period } from '../../reports/calendar.ts';
import { buildReport, readReport, type StoredReport } from '../../reports/report.ts';
import type { Services } from '../services.ts';
import { actionsIn } from './audit.ts';

export async function makeReport(
  db: Database,
  site: SiteSettings,
  period: Period,
  scope: Scope = WHOLE_SITE,
): ReturnType<typeof buildReport> {
  return buildReport(db, site, period, scope, await actionsIn(db, period));
}

/**
 * The stored report advises on every class, so whoever reads only some gets one that is made anew for its period. That is
 * kept, since a console asks twice a second.
 */
export function latestReportReader({ db, site }: Services): (scope: Scope) => Promise<StoredReport | undefined> {
  const made = new Map<string, StoredReport>();
  return async (scope) => {
    const stored = await readReport(db);
    if (!stored || scope.assignments === 'all') return stored;
    for (const [key, { id }] of made) if (id !== stored.id) made.delete(key);
    const key = scope.assignments.join();
    if (!made.has(key)) {
      const { html, text } = await makeReport(db, await site.read(db), { from: stored.from, to: stored.to }, scope);
      made.set(key, { ...stored, html, text });
    }
    return made.get(key);
  };
}
