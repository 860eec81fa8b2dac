import type { Alerts } from '../alerts/alerts.ts';
import { type DatabaseAddress, describeAddress } from '../config/database-address.ts';
import { UserError } from '../support/errors.ts';
import { pause } from '../support/loop.ts';
import { clusterFault } from './cluster-faults.ts';
import type { Database } from './database.ts';
import { databaseMessage, ERRNO, errnoOf, isLostConnection } from './errors.ts';
import { createWecodeTables, hasTable, indexQueueItems, markDatabase, migrate } from './migrate.ts';

export interface Connecting {
  address: DatabaseAddress;
  /** Beside Wecode its tables must exist; alone, we create them. */
  besideWecode: boolean;
  alerts?: Alerts;
  /** A server that is down is waited for until this aborts. Without it, that is an error. */
  signal?: AbortSignal;
}

const RETRY_MS = 1000;

export async function openDatabase(address: DatabaseAddress): Promise<Database> {
  if (address.kind === 'file') return (await import('./sqlite.ts')).openSqlite(address.path);
  return (await import('./mariadb.ts')).openMariadb(address);
}

/** The message for a failure that retrying cannot fix. Undefined for any other failure. */
function lastingFailure(error: unknown, address: DatabaseAddress): string | undefined {
  const said = databaseMessage(error);
  if (address.kind === 'file') {
    return /locked/.test(said)
      ? undefined
      : `Cannot use the database ${address.path}: ${said}; mend it or restore a backup`;
  }
  switch (errnoOf(error)) {
    case ERRNO.accessDenied:
    case ERRNO.accessDeniedNoPassword:
    case ERRNO.hostDenied:
      return `The database refused the login (${said}); check DB_USERNAME and DB_PASSWORD in ${address.origin}`;
    case ERRNO.databaseDenied:
    case ERRNO.unknownDatabase:
      return `Cannot open the database ${describeAddress(address)} (${said}); check DB_DATABASE in ${address.origin}`;
    case ERRNO.commandDenied:
      return `The database user lacks a privilege (${said}); grant it CREATE, which wecode-queue needs for its wq_ tables`;
    case ERRNO.statementBinlog:
      return `The database refuses to write (${said}); set its binlog_format to MIXED or ROW`;
    default:
      return undefined;
  }
}

/** Turns a connection failure into an error for the user, for a caller that does not retry. */
export function explainFailure(error: unknown, address: DatabaseAddress): UserError {
  if (error instanceof UserError) return error;
  const cure = address.kind === 'server' ? `; start it, or check its address in ${address.origin}` : '';
  const unreachable = `Cannot reach the database ${describeAddress(address)}: ${databaseMessage(error)}${cure}`;
  return new UserError(lastingFailure(error, address) ?? unreachable);
}

export async function requireWecodeTables(db: Database, address: DatabaseAddress): Promise<void> {
  if (await hasTable(db, 'queue_items')) return;
  throw new UserError(
    `The database ${describeAddress(address)} has no queue_items table; check DB_DATABASE, or install Wecode first`,
  );
}

/** Comes before our first write. Refuses a cluster that is not safe, and lets a list of addresses know this database again. */
export async function prepareServers(db: Database): Promise<void> {
  const fault = await clusterFault(db);
  if (fault) throw new UserError(fault);
  db.server.failover?.remember(await markDatabase(db));
}

async function prepare(db: Database, { address, besideWecode, alerts }: Connecting): Promise<void> {
  if (besideWecode) await requireWecodeTables(db, address);
  await prepareServers(db);
  if (!besideWecode) await createWecodeTables(db);
  await migrate(db);
  await indexQueueItems(db).catch((error: unknown) => {
    if (isLostConnection(error)) throw error;
    alerts?.raise(
      'index',
      `Could not index queue_items (${databaseMessage(error)}), so a long queue will be slow; grant INDEX and restart`,
    );
  });
}

/** Repeats `work` until the database answers. A failure that waiting will not mend is thrown. */
export async function waitForDatabase<Result>(
  { address, alerts, signal }: Omit<Connecting, 'besideWecode'>,
  work: () => Promise<Result>,
): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    try {
      const result = await work();
      alerts?.clear('database');
      return result;
    } catch (error) {
      if (!signal || error instanceof UserError || lastingFailure(error, address)) throw explainFailure(error, address);
      alerts?.raise('database', `Waiting for the database ${describeAddress(address)}: ${databaseMessage(error)}`);
      await pause(RETRY_MS, signal);
    }
  }
}

/** Opens the database and brings its schema up to date, waiting for a server that is down. */
export async function connect(connecting: Connecting): Promise<Database> {
  const db = await openDatabase(connecting.address);
  try {
    await waitForDatabase(connecting, () => prepare(db, connecting));
    return db;
  } catch (error) {
    await db.close();
    throw error;
  }
}
