import { randomUUID } from 'node:crypto';
import type { Queryable } from '../db/database.ts';
import { joined, list, sql } from '../db/sql.ts';
import type { Claim, Holder, Item } from './types.ts';
import { ITEM_TABLES, tableOf } from './types.ts';

// A lease stands while its row in queue_items has the same id, submission and pid. The web app changes that row
// without telling us, so the row has the last word, and a lease that no longer matches it means nothing.

const LEASE_MS = 10_000;
export const LEASE_MATCHES_ITEM = sql`l.item_id = q.id AND l.submission_id = q.submission_id AND l.worker_pid = q.processid`;

/** Locks a waiting item for a worker. Undefined if a PHP worker, which ignores the claim lock, took it first. */
export async function takeLease(
  db: Queryable,
  item: Item,
  holder: Holder,
  workerPid: number,
): Promise<Claim | undefined> {
  const { id, submissionId } = item;
  const locking = db.run(
    sql`UPDATE ${tableOf(id)} SET processid = ${workerPid}, updated_at = ${db.dialect.utcNow}
     WHERE id = ${id} AND submission_id = ${submissionId} AND processid IS NULL`,
  );
  const [locked, claimedAt] = await Promise.all([locking, db.now()]);
  if (!locked) return undefined;
  const token = randomUUID();
  await db.defer(
    sql`REPLACE INTO wq_leases (item_id, submission_id, token, worker_pid, daemon_pid, host_id, hostname, claimed_at, expires_at)
     VALUES (${id}, ${submissionId}, ${token}, ${workerPid}, ${holder.daemonPid}, ${holder.hostId},
       ${holder.hostname}, ${claimedAt}, ${claimedAt + LEASE_MS})`,
  );
  return { item, token, workerPid, hostname: holder.hostname, claimedAt };
}

/** Checks that the lease still stands. If it returns true, nobody can take the item until the transaction ends. */
export async function lockIfStillOurs(db: Queryable, { item, token }: Claim): Promise<boolean> {
  const row = await db.first(
    sql`SELECT q.id FROM ${tableOf(item.id)} q JOIN wq_leases l ON ${LEASE_MATCHES_ITEM}
     WHERE q.id = ${item.id} AND l.token = ${token} ${db.dialect.forUpdate}`,
  );
  return row !== undefined;
}

/** Extends the leases that still stand, and returns the claims that do not. */
export async function renewLeases(db: Queryable, claims: Claim[]): Promise<Claim[]> {
  if (claims.length === 0) return [];
  const ids = list(claims.map(({ item }) => item.id));
  const ours = sql`item_id IN (${ids}) AND token IN (${list(claims.map(({ token }) => token))})`;
  await db.run(sql`UPDATE wq_leases SET expires_at = ${db.dialect.nowMs} + ${LEASE_MS} WHERE ${ours}`);
  const selects = ITEM_TABLES.map(
    (table) => sql`SELECT token FROM wq_leases l JOIN ${table} q ON ${LEASE_MATCHES_ITEM} WHERE ${ours}`,
  );
  const standing = await db.all<{ token: string }>(joined(selects, sql` UNION ALL `));
  return claims.filter((claim) => !standing.some(({ token }) => token === claim.token));
}

/** Makes an item wait again. The caller has locked its row. */
export async function unlockItem(db: Queryable, id: number): Promise<void> {
  await db.run(sql`UPDATE ${tableOf(id)} SET processid = NULL, updated_at = ${db.dialect.utcNow} WHERE id = ${id}`);
  await db.run(sql`DELETE FROM wq_leases WHERE item_id = ${id}`);
}

/** Takes items of one table out of the queue, with all that we keep about them. The caller has locked their rows. */
export async function deleteItems(db: Queryable, ids: number[]): Promise<void> {
  await db.defer(sql`DELETE FROM ${tableOf(ids[0] ?? 0)} WHERE id IN (${list(ids)})`);
  for (const table of [sql`wq_leases`, sql`wq_holds`, sql`wq_progress`])
    await db.defer(sql`DELETE FROM ${table} WHERE item_id IN (${list(ids)})`);
}
