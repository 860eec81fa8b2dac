import { describeServer } from '../config/database-address.ts';
import { isAlive, thisHostId } from '../support/processes.ts';
import type { Database, Queryable } from './database.ts';
import { sql } from './sql.ts';

// Each daemon keeps a row in wq_daemons up to date, so that any process can tell which are running.

export interface Presence {
  id: string;
  hostId: string;
  pid: number;
  /** Which of several database addresses it uses. */
  databaseServer?: string;
}

const SILENT_AFTER_MS = 15_000;
const FORGOTTEN_AFTER_MS = 10 * 60_000;

export async function readPresence<Report extends Presence>(
  db: Queryable,
): Promise<(Report & { isSilent: boolean })[]> {
  const rows = await db.all<{ report: string; ageMs: number }>(
    sql`SELECT report, ${db.dialect.nowMs} - seen_at AS ageMs FROM wq_daemons ORDER BY id`,
  );
  const here = thisHostId();
  return (
    rows
      .map(({ report, ageMs }) => ({ ...(JSON.parse(report) as Report), isSilent: ageMs > SILENT_AFTER_MS }))
      // A daemon on this host whose process has ended counts as gone at once.
      .filter(({ hostId, pid }) => hostId !== here || isAlive(pid))
  );
}

export async function announce(db: Database, own: Presence): Promise<void> {
  const server = db.server.failover?.inUse;
  const report: Presence = { ...own, databaseServer: server && describeServer(server) };
  await db.run(
    sql`REPLACE INTO wq_daemons (id, report, seen_at) VALUES (${own.id}, ${JSON.stringify(report)}, ${db.dialect.nowMs})`,
  );
}

/** Removes the daemons that have long been silent, and the one that is leaving. */
export async function forgetDaemons(db: Queryable, leavingId = ''): Promise<void> {
  await db.run(
    sql`DELETE FROM wq_daemons WHERE id = ${leavingId} OR seen_at < ${db.dialect.nowMs} - ${FORGOTTEN_AFTER_MS}`,
  );
}
