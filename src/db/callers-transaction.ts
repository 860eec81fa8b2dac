import { QueryTypes, type Sequelize, type Transaction } from 'sequelize';
import { UserError } from '../support/errors.ts';
import type { Sender } from './database.ts';
import { type Database, Queryable } from './database.ts';
import { MARIADB } from './dialect.ts';
import { idsFrom } from './mariadb-sender.ts';
import { byName } from './server-variables.ts';
import { sql } from './sql.ts';
import { queryArguments, SQLITE_SENDER } from './sqlite-sender.ts';

/** Any node will do. */
async function clusterIdentityOf(db: Queryable): Promise<{ name: string } | undefined> {
  const cluster = byName(await db.all(sql`SHOW STATUS LIKE 'wsrep_cluster_state_uuid'`)).wsrep_cluster_state_uuid;
  return cluster ? db.first(sql`SELECT CONCAT(DATABASE(), ' on the cluster ', ${cluster}) AS name`) : identityOf(db);
}

const identityOf = (db: Queryable): Promise<{ name: string } | undefined> =>
  db.first(
    db.dialect === MARIADB
      ? sql`SELECT CONCAT(DATABASE(), ' on ', @@hostname, ':', @@port) AS name`
      : sql`SELECT file AS name FROM pragma_database_list WHERE name = 'main'`,
  );

/** Through `query()`, since the caller's driver may be any that Sequelize has. */
const MYSQL_SENDER: Sender = {
  ...SQLITE_SENDER,
  async insertRows(db, statement) {
    const [first, count] = await db.sequelize.query(...queryArguments(db, statement, QueryTypes.INSERT));
    return idsFrom(db, Number(first), count);
  },
};

const checked = new WeakMap<Sequelize, Database>();

/** Runs our statements in a transaction of somebody else's Sequelize, which must be on the same database as `db`. */
export async function joinTransaction(db: Database, given: object): Promise<Queryable> {
  const transaction = given as Transaction & { sequelize: Sequelize };
  const { sequelize } = transaction;
  const isServer = db.dialect === MARIADB;
  const tx = new Queryable(sequelize, db.dialect, isServer ? MYSQL_SENDER : SQLITE_SENDER, transaction);
  if (checked.get(sequelize) === db) return tx;
  const identify = db.isCluster ? clusterIdentityOf : identityOf;
  const ours = (await identify(db))?.name;
  const isSameKind = (isServer ? ['mariadb', 'mysql'] : ['sqlite']).includes(sequelize.getDialect());
  const theirs = isSameKind ? (await identify(tx))?.name : sequelize.getDialect();
  if (theirs !== ours)
    throw new UserError(
      `The transaction is on ${theirs || 'a database in memory'}, but the jobs are kept in ${ours}; use one database for both`,
    );
  checked.set(sequelize, db);
  return tx;
}
