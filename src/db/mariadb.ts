import * as driver from 'mariadb';
import { type Options, Sequelize } from 'sequelize';
import type { ServerAddress } from '../config/database-address.ts';
import { readSettingsFile } from '../config/settings-file.ts';
import { ClusterLock } from './cluster-lock.ts';
import { Database } from './database.ts';
import { MARIADB } from './dialect.ts';
import { ERRNO, errnoOf } from './errors.ts';
import { Failover } from './failover/failover.ts';
import { MARIADB_SENDER } from './mariadb-sender.ts';
import { byName } from './server-variables.ts';

/** After this long the server ends a frozen daemon's transaction, and so frees its locks. */
const IDLE_TRANSACTION_SECONDS = 5;

async function prepareSession(connection: driver.Connection, clusterLock: ClusterLock): Promise<void> {
  // Sequelize listens only once it has the connection back, and an unheard error would end the process.
  connection.on('error', () => {});
  const [, galera] = await connection.query(
    "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED; SHOW VARIABLES LIKE 'wsrep_on'",
  );
  clusterLock.isNeeded = byName(galera).wsrep_on === 'ON';
  // Every statement sees what other nodes have committed, and one outside a transaction runs again if it loses a conflict.
  if (clusterLock.isNeeded) await connection.query('SET SESSION wsrep_sync_wait = 7, wsrep_retry_autocommit = 100');
  // Whatever the server's defaults: under some, a write outside a transaction would never be committed.
  await connection.query(`SET SESSION autocommit = 1, completion_type = 0, sql_mode = 'STRICT_TRANS_TABLES,NO_ENGINE_SUBSTITUTION',
       innodb_lock_wait_timeout = 8, lock_wait_timeout = 8`);
  await connection
    .query(`SET SESSION idle_transaction_timeout = ${IDLE_TRANSACTION_SECONDS}`)
    .catch((error: unknown) => {
      if (errnoOf(error) !== ERRNO.unknownVariable) throw error;
      // MySQL can only limit all idleness; the pool lets go of a connection sooner than this.
      return connection.query(`SET SESSION wait_timeout = ${IDLE_TRANSACTION_SECONDS}`);
    });
}

/** Pools that are given the same `failover` use the same address of a list. */
export function openMariadb(
  address: ServerAddress,
  connections = 8,
  failover = address.others && new Failover(address),
): Database {
  const clusterLock = new ClusterLock();
  const options: Options & { keepDefaultTimezone: boolean; databaseVersion: string } = {
    dialect: 'mariadb',
    dialectModule: failover ? { createConnection: failover.connect.bind(failover) } : driver,
    // Left to ask, Sequelize takes MySQL's number for an ancient MariaDB's, and warns.
    databaseVersion: '10.11.0',
    host: address.host,
    port: address.port,
    database: address.name,
    username: address.username,
    password: address.password,
    logging: false,
    // Wecode never sets the session's zone. If we did, its timestamp columns would shift against its datetime columns.
    keepDefaultTimezone: true,
    pool: { max: connections, idle: 3000, acquire: 20_000 },
    dialectOptions: {
      timezone: 'local',
      socketPath: address.socket,
      ssl: address.sslCa ? { ca: readSettingsFile(address.sslCa) } : undefined,
      allowPublicKeyRetrieval: true,
      connectTimeout: 5000,
      socketTimeout: 30_000,
      foundRows: true,
      // For Queryable.defer. The server stops at the first statement that fails, which separate packets would not make it do.
      multipleStatements: true,
      typeCast: undefined,
      dateStrings: true,
      autoJsonMap: false,
      jsonStrings: true,
      supportBigNumbers: false,
      bigIntAsNumber: true,
      decimalAsNumber: true,
      insertIdAsNumber: true,
      logParam: false,
    },
    hooks: { afterConnect: (connection) => prepareSession(connection as driver.Connection, clusterLock) },
  };
  return new Database(new Sequelize(options), MARIADB, MARIADB_SENDER, () => failover?.close(), {
    clusterLock,
    failover,
  });
}
