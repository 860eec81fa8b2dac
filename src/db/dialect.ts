import { Transaction, type TransactionOptions } from 'sequelize';
import { type Sql, sql } from './sql.ts';
/** The few pieces of SQL that MariaDB and SQLite spell differently. */
export interface Dialect {
  /** Milliseconds since 1970 by the database's clock. */
  nowMs: Sql;
  /** The time as Wecode writes it: UTC, in whole seconds. */
  utcNow: Sql;
  /** Such a time in milliseconds since 1970. */
  msOf: (time: Sql) => Sql;
  forUpdate: Sql;
  /** How far apart new ids are. A cluster spaces them out. */
  idStep: Sql;
  /** After a table's name, keeps an UPDATE from locking its way along another index. */
  byPrimaryKey: Sql;
  /** A JOIN that reads its left table first. */
  joinInOrder: Sql;
  /** An INSERT that skips a row whose key is taken. */
  insertIfNew: Sql;
  /** For a transaction that only reads, all as of one moment. */
  snapshot: TransactionOptions;
  /** What each {{NAME}} in a .sql file stands for. */
  words: Record<string, string>;
}

export const MARIADB: Dialect = {
  nowMs: sql`(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)`,
  utcNow: sql`UTC_TIMESTAMP()`,
  msOf: (time) => sql`(TIMESTAMPDIFF(SECOND, '1970-01-01', ${time}) * 1000)`,
  forUpdate: sql`FOR UPDATE`,
  idStep: sql`@@auto_increment_increment`,
  byPrimaryKey: sql`FORCE INDEX (PRIMARY)`,
  joinInOrder: sql`STRAIGHT_JOIN`,
  insertIfNew: sql`INSERT IGNORE`,
  snapshot: { isolationLevel: Transaction.ISOLATION_LEVELS.REPEATABLE_READ },
  words: {
    AUTO_ID: 'bigint NOT NULL AUTO_INCREMENT PRIMARY KEY',
    TABLE_OPTIONS: 'ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci',
    INSERT_IF_NEW: 'INSERT IGNORE',
    ANY_CASE: '',
  },
};

export const SQLITE: Dialect = {
  nowMs: sql`CAST(unixepoch('subsec') * 1000 AS INTEGER)`,
  utcNow: sql`datetime('now')`,
  msOf: (time) => sql`(unixepoch(${time}) * 1000)`,
  // A transaction already holds the whole file.
  forUpdate: sql``,
  idStep: sql`1`,
  byPrimaryKey: sql`NOT INDEXED`,
  joinInOrder: sql`CROSS JOIN`,
  insertIfNew: sql`INSERT OR IGNORE`,
  snapshot: { type: Transaction.TYPES.DEFERRED },
  words: {
    AUTO_ID: 'INTEGER PRIMARY KEY AUTOINCREMENT',
    TABLE_OPTIONS: '',
    INSERT_IF_NEW: 'INSERT OR IGNORE',
    ANY_CASE: 'COLLATE NOCASE',
  },
};
