import type { Database, Queryable } from '../db/database.ts';
import { anyOf, type Sql, sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { isAlive } from '../support/processes.ts';
import { type HoldOutcome, holdLocked } from './hold.ts';
import { LEASE_MATCHES_ITEM } from './leases.ts';
import { ITEM_COLUMNS, ITEM_TABLES, type Item, isStaged, tableOf } from './types.ts';

/** No PHP worker spends this long on one submission. */
const OLDEST_PHP_LOCK_MS = 30 * 60_000;

const MOST_FORGOTTEN_AT_ONCE = 500;

interface Lease {
  token: string;
  daemonPid: number;
  hostId: string;
  hostname: string;
  claimedAt: number;
  expiresAt: number;
}

type Lock = Item & { pid: number; lockedTime: string | null; now: number } & (Lease | { token: null });

interface Reclaimer {
  hostId: string;
  /** Whether this daemon is on the web app's host, the only place where a PHP worker's pid can be checked. */
  onWebHost: boolean;
  /** Whether this daemon is judging under that lease now. */
  isOurs: (token: string) => boolean;
}

export interface Reclaimed {
  item: Item;
  reason: string;
  outcome: HoldOutcome;
}

function readLocks(db: Queryable, table: Sql, filter = sql``): Promise<Lock[]> {
  return db.all<Lock>(
    sql`SELECT ${ITEM_COLUMNS}, q.processid AS pid, q.updated_at AS lockedTime, ${db.dialect.nowMs} AS now, l.token,
       l.daemon_pid AS daemonPid, l.host_id AS hostId, l.hostname, l.claimed_at AS claimedAt, l.expires_at AS expiresAt
     FROM ${table} q LEFT JOIN wq_leases l ON ${LEASE_MATCHES_ITEM} WHERE q.processid IS NOT NULL ${filter}`,
  );
}

function whyAbandoned(lock: Lock, { hostId, onWebHost, isOurs }: Reclaimer): string | undefined {
  if (lock.token === null) {
    // A daemon of release 0.1.0 takes such a lease for a stray one.
    if (isStaged(lock.id)) return 'its lease is gone';
    if (onWebHost && !isAlive(lock.pid)) return `PHP worker ${lock.pid} is gone`;
    const heldMs = lock.now - (parseWecodeTime(lock.lockedTime) ?? lock.now);
    return heldMs > OLDEST_PHP_LOCK_MS
      ? `PHP worker ${lock.pid} held it for ${Math.round(heldMs / 60_000)} minutes`
      : undefined;
  }
  if (isOurs(lock.token)) return undefined;
  if (lock.hostId === hostId && !isAlive(lock.daemonPid)) return `daemon ${lock.daemonPid} is gone`;
  return lock.expiresAt < lock.now
    ? `daemon ${lock.daemonPid} on ${lock.hostname} stopped renewing its lease`
    : undefined;
}

function reclaimOne(db: Database, id: number, reclaimer: Reclaimer): Promise<Reclaimed | undefined> {
  return db.transaction(async (tx) => {
    // Look again under the lock: the holder may have finished or renewed since.
    const [lock] = await readLocks(tx, tableOf(id), sql`AND q.id = ${id} ${tx.dialect.forUpdate}`);
    const reason = lock && whyAbandoned(lock, reclaimer);
    if (!lock || !reason) return undefined;
    const { hostname, claimedAt } = lock.token === null ? { hostname: 'PHP', claimedAt: lock.now } : lock;
    const outcome = await holdLocked(
      tx,
      { item: lock, workerPid: lock.pid, hostname, claimedAt },
      { reason, workerLost: true },
    );
    return { item: lock, reason, outcome };
  });
}

/** Takes back the items whose holder is dead or silent. Also counts the locks of PHP workers that are at work. */
export async function reclaim(
  db: Database,
  reclaimer: Reclaimer,
): Promise<{ reclaimed: Reclaimed[]; phpLocks: number }> {
  const reclaimed: Reclaimed[] = [];
  let phpLocks = 0;
  const locksByTable = await Promise.all(ITEM_TABLES.map((table) => readLocks(db, table)));
  for (const lock of locksByTable.flat()) {
    const taken = whyAbandoned(lock, reclaimer) && (await reclaimOne(db, lock.id, reclaimer));
    if (taken) reclaimed.push(taken);
    else if (lock.token === null) phpLocks++;
  }
  return { reclaimed, phpLocks };
}

/** Forgets what we keep about items that the web app has unlocked or removed. */
export async function forgetStrayRows(db: Database): Promise<void> {
  const leases = await db.all<{ id: number; token: string }>(
    sql`SELECT l.item_id AS id, l.token FROM wq_leases l LEFT JOIN queue_items q ON ${LEASE_MATCHES_ITEM} WHERE q.id IS NULL AND l.item_id > 0`,
  );
  for (const { id, token } of leases)
    await db.run(sql`DELETE FROM wq_leases WHERE item_id = ${id} AND token = ${token}`);
  for (const table of [sql`wq_holds`, sql`wq_progress`, sql`wq_turns`]) {
    const strays = await db.all<{ id: number; submissionId: number }>(
      sql`SELECT x.item_id AS id, x.submission_id AS submissionId FROM ${table} x
       LEFT JOIN queue_items q ON q.id = x.item_id AND q.submission_id = x.submission_id WHERE q.id IS NULL AND x.item_id > 0 LIMIT ${MOST_FORGOTTEN_AT_ONCE}`,
    );
    const rows = strays.map(({ id, submissionId }) => sql`item_id = ${id} AND submission_id = ${submissionId}`);
    if (rows.length > 0) await db.run(sql`DELETE FROM ${table} WHERE ${anyOf(rows)}`);
  }
}
