import { randomUUID } from 'node:crypto';
import { idList, type Sql } from '../db/database.ts';
import type { Claim, Holder, Item } from './types.ts';
import { ITEM_TABLES, tableOf } from './types.ts';

// A lease stands while its row in queue_items has the same id, submission and pid. The web app changes that row
// without telling us, so the row has the last word, and a lease that no longer matches it means nothing.

const LEASE_MS = 10_000;
export const LEASE_MATCHES_ITEM =
  'l.item_id = q.id AND l.submission_id = q.submission_id AND l.worker_pid = q.processid';

/** Locks a waiting item for a worker. Undefined if a PHP worker, which ignores the claim lock, took it first. */
export async function takeLease(sql: Sql, item: Item, holder: Holder, workerPid: number): Promise<Claim | undefined> {
  const { id, submissionId } = item;
  const locking = sql.run(
    `UPDATE ${tableOf(id)} SET processid = $workerPid, updated_at = ${sql.dialect.utcNow}
     WHERE id = $id AND submission_id = $submissionId AND processid IS NULL`,
    { id, submissionId, workerPid },
  );
  const [locked, claimedAt] = await Promise.all([locking, sql.now()]);
  if (!locked) return undefined;
  const token = randomUUID();
  await sql.defer(
    `REPLACE INTO wq_leases (item_id, submission_id, token, worker_pid, daemon_pid, host_id, hostname, claimed_at, expires_at)
     VALUES ($id, $submissionId, $token, $workerPid, $daemonPid, $hostId, $hostname, $claimedAt, $expiresAt)`,
    { id, submissionId, token, workerPid, ...holder, claimedAt, expiresAt: claimedAt + LEASE_MS },
  );
  return { item, token, workerPid, hostname: holder.hostname, claimedAt };
}

/** Checks that the lease still stands. If it returns true, nobody can take the item until the transaction ends. */
export async function lockIfStillOurs(sql: Sql, { item, token }: Claim): Promise<boolean> {
  const row = await sql.first(
    `SELECT q.id FROM ${tableOf(item.id)} q JOIN wq_leases l ON ${LEASE_MATCHES_ITEM}
     WHERE q.id = $id AND l.token = $token ${sql.dialect.forUpdate}`,
    { id: item.id, token },
  );
  return row !== undefined;
}

/** Extends the leases that still stand, and returns the claims that do not. */
export async function renewLeases(sql: Sql, claims: Claim[]): Promise<Claim[]> {
  if (claims.length === 0) return [];
  const tokens = Object.fromEntries(claims.map(({ token }, index) => [`token${index}`, token]));
  const ours = `item_id IN (${idList(claims.map(({ item }) => item.id))}) AND token IN (${Object.keys(tokens).map((name) => `$${name}`)})`;
  await sql.run(`UPDATE wq_leases SET expires_at = ${sql.dialect.nowMs} + ${LEASE_MS} WHERE ${ours}`, tokens);
  const standing = await sql.all<{ token: string }>(
    ITEM_TABLES.map(
      (table) => `SELECT token FROM wq_leases l JOIN ${table} q ON ${LEASE_MATCHES_ITEM} WHERE ${ours}`,
    ).join(' UNION ALL '),
    tokens,
  );
  return claims.filter((claim) => !standing.some(({ token }) => token === claim.token));
}

/** Makes an item wait again. The caller has locked its row. */
export async function unlockItem(sql: Sql, id: number): Promise<void> {
  await sql.run(`UPDATE ${tableOf(id)} SET processid = NULL, updated_at = ${sql.dialect.utcNow} WHERE id = $id`, {
    id,
  });
  await sql.run('DELETE FROM wq_leases WHERE item_id = $id', { id });
}

/** Takes items of one table out of the queue, with all that we keep about them. The caller has locked their rows. */
export async function deleteItems(sql: Sql, ids: number[]): Promise<void> {
  await sql.defer(`DELETE FROM ${tableOf(ids[0] ?? 0)} WHERE id IN (${idList(ids)})`);
  for (const table of ['wq_leases', 'wq_holds', 'wq_progress'])
    await sql.defer(`DELETE FROM ${table} WHERE item_id IN (${idList(ids)})`);
}
