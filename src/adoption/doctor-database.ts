import { describeAddress, describeServer } from '../config/database-address.ts';
import { clusterFault } from '../db/cluster-faults.ts';
import type { Database } from '../db/database.ts';
import { databaseMessage, ERRNO, errnoOf } from '../db/errors.ts';
import { describeProbe, isDown } from '../db/failover/choose-server.ts';
import { requireKnownSchema } from '../db/migrate.ts';
import { type Presence, readPresence } from '../db/presence.ts';
import { identifier, joined, sql } from '../db/sql.ts';
import { readColumns, SCHEMA_CURE, WECODE_COLUMNS } from '../db/wecode-columns.ts';
import { messageOf } from '../support/errors.ts';
import { type Finding, fault, faultFrom, ok, warning } from '../support/finding.ts';
import type { InspectedSite } from './inspect-site.ts';

const WRITES = {
  'UPDATE on submissions': 'UPDATE submissions SET status = status',
  'UPDATE on queue_items': 'UPDATE queue_items SET type = type',
  'DELETE on queue_items': 'DELETE FROM queue_items',
  'INSERT on queue_items': 'INSERT INTO queue_items (submission_id) VALUES (0)',
  'UPDATE on scoreboards': "UPDATE scoreboards SET scoreboard = ''",
  'INSERT on scoreboards': 'INSERT INTO scoreboards (assignment_id) VALUES (0)',
  'UPDATE on settings': "UPDATE settings SET value = ''",
};
const MOST_SKEW_MS = 5000;

async function checkSchema({ db, settings, hasOurTables }: InspectedSite): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [table, columns] of Object.entries(WECODE_COLUMNS)) {
    const probe = sql`SELECT ${joined(columns.map(identifier))} FROM ${identifier(table)} WHERE 1 = 0`;
    await db.all(probe).catch((error: unknown) => {
      const cure = errnoOf(error) === ERRNO.commandDenied ? `grant SELECT on ${table}` : SCHEMA_CURE;
      findings.push(fault('schema', `${table}: ${databaseMessage(error)}`, cure));
    });
  }
  await requireKnownSchema(db).catch((error: unknown) => findings.push(faultFrom('schema', messageOf(error))));
  const ours = hasOurTables ? "the daemon's own exist" : 'the daemon will create its own at its first start';
  const isOld = settings.database.kind === 'server' && !(await readColumns(db)).has('submissions.judgement');
  const age = isOld ? ' for a site with no judgement column' : '';
  return findings.length > 0 ? findings : [ok('schema', `Wecode's tables are as expected${age}, and ${ours}`)];
}

async function checkEngines(db: Database): Promise<Finding[]> {
  const tables = await db.all<{ name: string; engine: string }>(
    sql`SELECT table_name AS name, engine AS engine FROM information_schema.tables WHERE table_schema = DATABASE()
     AND table_name IN ('queue_items', 'submissions', 'scoreboards') AND engine <> 'InnoDB'`,
  );
  return tables.map(({ name, engine }) =>
    fault('schema', `${name} is ${engine}, which has no transactions`, `ALTER TABLE ${name} ENGINE=InnoDB`),
  );
}

/** The server checks a statement's privileges when it prepares it, so nothing is run. */
async function checkPrivileges({ db, hasOurTables }: InspectedSite, grant: string): Promise<Finding[]> {
  const needs = { ...WRITES, ...(!hasOurTables && { CREATE: 'CREATE TABLE wq_migrations (id int)' }) };
  const missing: string[] = [];
  for (const [privilege, statement] of Object.entries(needs)) {
    await db.run(sql`PREPARE wq_probe FROM ${statement}`).catch((error: unknown) => {
      if (errnoOf(error) === ERRNO.commandDenied || errnoOf(error) === ERRNO.columnDenied) missing.push(privilege);
    });
  }
  if (missing.length > 0) return [fault('privileges', `The database user lacks ${missing.join(', ')}`, grant)];
  const isIndexed = await db.first(
    sql`SELECT 1 FROM information_schema.statistics WHERE table_schema = DATABASE() AND index_name = 'wq_queue_items_waiting'`,
  );
  if (hasOurTables && !isIndexed)
    return [
      warning(
        'privileges',
        'queue_items lacks our index, so a long queue will be slow',
        `${grant}, and restart the daemon`,
      ),
    ];
  return [ok('privileges', 'The database user may do all that judging needs')];
}

async function checkBinaryLog(db: Database): Promise<Finding[]> {
  if (!(await db.first(sql`SELECT 1 FROM DUAL WHERE @@log_bin AND @@binlog_format = 'STATEMENT'`))) return [];
  return [
    fault(
      'database',
      'Its binlog_format is STATEMENT, so it refuses writes under READ COMMITTED',
      'set binlog_format to MIXED or ROW',
    ),
  ];
}

async function checkAddresses({ db, hasOurTables }: InspectedSite): Promise<Finding[]> {
  if (!db.server.failover) return [];
  const daemons = hasOurTables ? await readPresence<Presence & { hostname: string }>(db) : [];
  return (await db.server.failover.survey()).map((probe) => {
    const users = daemons
      .filter(({ isSilent, databaseServer }) => !isSilent && databaseServer === describeServer(probe.server))
      .map(({ pid, hostname }) => `daemon ${pid} on ${hostname}`);
    const detail = describeProbe(probe) + (users.length > 0 ? `, and is in use by ${users.join(', ')}` : '');
    if (isDown(probe)) return warning('database', detail, 'start or mend MariaDB there, before another server fails');
    return probe.fault
      ? warning('database', detail, 'make it writable, unless it is a replica that stands by')
      : ok('database', detail);
  });
}

async function checkCluster(db: Database): Promise<Finding[]> {
  const said = await clusterFault(db);
  if (said) return [faultFrom('database', said)];
  return db.isCluster ? [ok('database', 'It is a Galera cluster, and daemons may write to any of its nodes')] : [];
}

async function checkClock(db: Database): Promise<Finding[]> {
  const skewMs = Math.abs((await db.now()) - Date.now());
  if (skewMs <= MOST_SKEW_MS) return [];
  const detail = `This host and the database differ by ${Math.round(skewMs / 1000)} s, which shifts schedules and waiting times`;
  return [warning('clock', detail, 'run "timedatectl set-ntp true" on both')];
}

export async function checkDatabase(inspected: InspectedSite): Promise<Finding[]> {
  const { db, settings } = inspected;
  const address = settings.database;
  if (address.kind === 'file') return [ok('database', address.path), ...(await checkSchema(inspected))];
  const server = await db.first<{ version: string; account: string }>(
    sql`SELECT VERSION() AS version, CURRENT_USER() AS account`,
  );
  const grantee = server?.account.replace(/^(.*)@(.*)$/, "'$1'@'$2'");
  const grant = `GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, INDEX ON \`${address.name}\`.* TO ${grantee}`;
  return [
    ok('database', `${describeAddress(address, db.server.failover?.inUse)}, version ${server?.version}`),
    ...(await checkAddresses(inspected)),
    ...(await checkCluster(db)),
    ...(await checkBinaryLog(db)),
    ...(await checkClock(db)),
    ...(await checkSchema(inspected)),
    ...(await checkEngines(db)),
    ...(await checkPrivileges(inspected, grant)),
  ];
}
