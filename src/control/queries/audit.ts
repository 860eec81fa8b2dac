import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import type { Period } from '../../reports/calendar.ts';
import type { ReportData } from '../../reports/gather.ts';
import { groupBy } from '../../support/group-by.ts';
import { timeSlicer } from '../../support/time-slicer.ts';
import type { Page } from '../api/common.ts';
import type { AuditView } from '../api/monitoring.ts';
import { describeAction, summariseActions } from '../audit.ts';
import { countRows, keyedById, limitOf, orderOf, pageOf, type Searched, searchRows } from './page.ts';

const SORTS = { doneAt: sql`id`, actor: sql`LOWER(actor)`, outcome: sql`outcome` };
const ROWS_AT_ONCE = 1000;

async function readAudit(db: Queryable, rest: Sql): Promise<AuditView[]> {
  const rows = await db.all<Omit<AuditView, 'key' | 'sentence'>>(
    sql`SELECT id, actor, action, detail, status, outcome, done_at AS doneAt FROM wq_audit ${rest}`,
  );
  return keyedById(rows.map((row) => ({ ...row, sentence: `${row.actor} ${describeAction(row.action, row.status)}` })));
}

/** The sentences are not stored, so a search reads the whole log. It does so in parts, and judging goes on between them. */
async function searchAudit(db: Queryable, search: string): Promise<AuditView[]> {
  const fieldsOf = ({ actor, sentence, action, detail, outcome }: AuditView): Record<string, string> => ({
    username: actor,
    sentence,
    action,
    detail,
    outcome,
  });
  const letOthersRun = timeSlicer();
  const found: AuditView[] = [];
  for (let before = Number.MAX_SAFE_INTEGER; before > 0; await letOthersRun()) {
    const rows = await readAudit(db, sql`WHERE id < ${before} ORDER BY id DESC LIMIT ${ROWS_AT_ONCE}`);
    found.push(...searchRows(rows, search, fieldsOf));
    before = rows[ROWS_AT_ONCE - 1]?.id ?? 0;
  }
  // A word like `user:an` may be a whole name in one part of the log, and not in another.
  return search.includes(':') ? searchRows(found, search, fieldsOf) : found;
}

const MOST_REPORTED = 20;

/** What operators did in a period, the commonest first. Logins, previews and the steps of an upload change nothing. */
export async function actionsIn(db: Queryable, { from, to }: Period): Promise<ReportData['actions']> {
  const rows = await db.all<ReportData['actions'][number]>(
    sql`SELECT actor, action, COUNT(*) AS count FROM wq_audit WHERE done_at >= ${from} AND done_at < ${to} AND status < 400
    AND action NOT LIKE '%/auth/log%' AND action NOT LIKE '%/problems/uploads%' AND action NOT LIKE '%/preview'
    GROUP BY actor, action ORDER BY MIN(id)`,
  );
  return groupBy(rows, ({ actor }) => actor)
    .flatMap(([actor, own]) => summariseActions(own).map((each) => ({ actor, ...each })))
    .sort((a, b) => b.count - a.count)
    .slice(0, MOST_REPORTED);
}

/** Newest first. */
export async function listAudit(db: Queryable, { search, ...query }: Searched): Promise<Page<AuditView>> {
  if (search?.trim()) return pageOf(await searchAudit(db, search), query);
  const items = await readAudit(db, sql`ORDER BY ${orderOf(query.sort, SORTS)} id DESC ${limitOf(query)}`);
  return { total: await countRows(db, sql`FROM wq_audit`), offset: query.offset, items };
}
