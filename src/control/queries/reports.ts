import type { Scope } from '../../grades/scope.ts';
import { buildReport, readReport, type StoredReport } from '../../reports/report.ts';
import type { Services } from '../services.ts';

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
      const { html, text } = await buildReport(db, await site.read(db), { from: stored.from, to: stored.to }, scope);
      made.set(key, { ...stored, html, text });
    }
    return made.get(key);
  };
}
