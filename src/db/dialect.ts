import { Transaction, type TransactionOptions } from 'sequelize';
/** The few pieces of SQL that MariaDB and SQLite spell differently. */
export interface Dialect {
  /** Milliseconds since 1970 by the database's clock. */
  nowMs: string;
  /** The time as Wecode writes it: UTC, in whole seconds. */
  utcNow: string;
  forUpdate: string;
  /** After a table's name, keeps an UPDATE from locking its way along another index. */
  byPrimaryKey: string;
  /** A JOIN that reads its left table first. */
  joinInOrder: string;
  /** For a transaction that only reads, all as of one moment. */
  snapshot: TransactionOptions;
  /** What each {{NAME}} in a .sql file stands for. */
  words: Record<string, string>;
}

export const MARIADB: Dialect = {
  nowMs: "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(3)) DIV 1000)",
  utcNow: 'UTC_TIMESTAMP()',
  forUpdate: 'FOR UPDATE',
  byPrimaryKey: 'FORCE INDEX (PRIMARY)',
  joinInOrder: 'STRAIGHT_JOIN',
  snapshot: { isolationLevel: Transaction.ISOLATION_LEVELS.REPEATABLE_READ },
  words: {
    AUTO_ID: 'bigint NOT NULL AUTO_INCREMENT PRIMARY KEY',
    TABLE_OPTIONS: 'ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_ci',
    INSERT_IF_NEW: 'INSERT IGNORE',
    ANY_CASE: '',
  },
};

export const SQLITE: Dialect = {
  nowMs: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
  utcNow: "datetime('now')",
  // A transaction already holds the whole file.
  forUpdate: '',
  byPrimaryKey: 'NOT INDEXED',
  joinInOrder: 'CROSS JOIN',
  snapshot: { type: Transaction.TYPES.DEFERRED },
  words: {
    AUTO_ID: 'INTEGER PRIMARY KEY AUTOINCREMENT',
    TABLE_OPTIONS: '',
    INSERT_IF_NEW: 'INSERT OR IGNORE',
    ANY_CASE: 'COLLATE NOCASE',
  },
};
