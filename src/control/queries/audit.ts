import type { Sql } from '../../db/database.ts';
import type { Page } from '../protocol/common.ts';
import type { AuditView } from '../protocol/queue.ts';
import { countRows, keyedById, likeAny, limitOf, orderOf, type Searched } from './page.ts';

/** Newest first. */
export async function listAudit(sql: Sql, query: Searched): Promise<Page<AuditView>> {
  const { where, bind } = likeAny(['actor', 'action', 'detail', 'outcome'], query.search);
  const from = `FROM wq_audit WHERE ${where}`;
  const rows = await sql.all<Omit<AuditView, 'key'> & { id: number }>(
    `SELECT id, actor, action, detail, status, outcome, done_at AS doneAt ${from} ORDER BY ${orderOf(query.sort, { doneAt: 'id', actor: 'actor', outcome: 'outcome' })} id DESC ${limitOf(query)}`,
    bind,
  );
  return { total: await countRows(sql, from, bind), offset: query.offset, items: keyedById(rows) };
}
