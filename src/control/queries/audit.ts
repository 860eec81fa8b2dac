import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import type { Page } from '../protocol/common.ts';
import type { AuditView } from '../protocol/queue.ts';
import { countRows, keyedById, likeAny, limitOf, orderOf, type Searched } from './page.ts';

const SORTS = { doneAt: sql`id`, actor: sql`actor`, outcome: sql`outcome` };

/** Newest first. */
export async function listAudit(db: Queryable, query: Searched): Promise<Page<AuditView>> {
  const where = likeAny(['actor', 'action', 'detail', 'outcome'], query.search);
  const from = sql`FROM wq_audit WHERE ${where}`;
  const rows = await db.all<Omit<AuditView, 'key'> & { id: number }>(
    sql`SELECT id, actor, action, detail, status, outcome, done_at AS doneAt ${from} ORDER BY ${orderOf(query.sort, SORTS)} id DESC ${limitOf(query)}`,
  );
  return { total: await countRows(db, from), offset: query.offset, items: keyedById(rows) };
}
