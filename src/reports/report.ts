import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Database, Queryable } from '../db/database.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import type { Scope } from '../grades/scope.ts';
import { localClock, type Period } from './calendar.ts';
import { titleOf } from './content.ts';
import { gatherReport, type ReportData } from './gather.ts';
import { reportHtml } from './html.ts';
import { reportText } from './text.ts';

export interface Report extends Period {
  title: string;
  html: string;
  text: string;
}

export type StoredReport = Report & { id: number; mailedAt: number | null };

export async function buildReport(
  db: Database,
  site: SiteSettings,
  period: Period,
  scope: Scope,
  actions: ReportData['actions'],
): Promise<Report & { data: ReportData }> {
  const data = { ...(await db.snapshot((tx) => gatherReport(tx, site, period, scope))), actions };
  return { ...period, title: titleOf(data), html: reportHtml(data), text: reportText(data), data };
}

/** Replaces any earlier report on the same period. Returns its id. */
export async function storeReport(db: Queryable, { from, to, title, html, text }: Report): Promise<number> {
  await db.run(sql`DELETE FROM wq_reports WHERE from_at = ${from} AND to_at = ${to}`);
  return db.insert('wq_reports', { from_at: from, to_at: to, title: title.slice(0, 255), html, text });
}

export function copyReport(state: string, report: Report, timeZone: string): void {
  const folder = join(state, 'reports');
  mkdirSync(folder, { recursive: true, mode: 0o750 });
  const stem = join(folder, `week-of-${localClock(timeZone)(report.from).day}`);
  writeFileSync(`${stem}.html`, report.html);
  writeFileSync(`${stem}.txt`, `${report.text}\n`);
}

/** Without an id, the latest. */
export function readReport(db: Queryable, id?: number): Promise<StoredReport | undefined> {
  return db.first<StoredReport>(
    sql`SELECT id, from_at AS \`from\`, to_at AS \`to\`, title, html, text, mailed_at AS mailedAt FROM wq_reports ${id === undefined ? sql`` : sql`WHERE id = ${id}`} ORDER BY id DESC LIMIT 1`,
  );
}
