import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import Libsql from 'libsql';
import { type Options, Sequelize, Transaction } from 'sequelize';
import { codeOf } from '../support/errors.ts';
import { giveToFolderOwner } from '../support/os-user.ts';
import { Database } from './database.ts';
import { SQLITE } from './dialect.ts';
import { SQLITE_SENDER } from './sqlite-sender.ts';

// Sequelize expects the callback interface of the sqlite3 package; this file gives libsql that shape.
//
// After a prepared write meets SQLITE_BUSY, libsql reports success for the next autocommit write and loses it.
// So no prepared write may ever meet a busy file: each runs inside a BEGIN IMMEDIATE that was sent with exec().
// Waiting is done on a timer, since a busy timeout would block the event loop that the lock's holder needs.

const LONGEST_WAIT_MS = 15_000;
const MOST_SPARE_HANDLES = 8;
const TRANSACTION_CONTROL = /^\s*(BEGIN|COMMIT|ROLLBACK)\b/i;

type Bindings = Record<string, unknown> | unknown[];
type Callback = (this: Statement, error: unknown, rows?: unknown[]) => void;

/** Sequelize recognises this class by its name. */
class Statement {
  lastID = 0;
  changes = 0;
}

async function whenFree<Result>(attempt: () => Result): Promise<Result> {
  const giveUpAt = performance.now() + LONGEST_WAIT_MS;
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!codeOf(error)?.startsWith('SQLITE_BUSY') || performance.now() > giveUpAt) throw error;
      await delay(1 + Math.random() * 3);
    }
  }
}

/** Sequelize writes the `$` into each name, and libsql wants it left out. */
function withBareNames(bindings: Bindings): Bindings {
  if (Array.isArray(bindings)) return bindings;
  return Object.fromEntries(
    Object.entries(bindings).map(([name, value]) => [
      name.slice(1),
      typeof value === 'boolean' ? Number(value) : value,
    ]),
  );
}

/** libsql ends the process on text that is not UTF-8, and cuts text at a NUL. So text comes as bytes, and bytes as hex. */
function select(handle: Libsql.Database, sql: string, bindings: Bindings): unknown[] {
  const names = handle
    .prepare(sql)
    .columns()
    .map(({ name }) => name);
  const columns = names.map((_, index) => `c${index}`);
  const swapped = columns.map(
    (each) =>
      `CASE typeof(${each}) WHEN 'text' THEN CAST(${each} AS blob) WHEN 'blob' THEN hex(${each}) ELSE ${each} END AS ${each}`,
  );
  const statement = `WITH found (${columns}) AS MATERIALIZED (${sql.replace(/;\s*$/, '')}) SELECT ${swapped} FROM found`;
  const unswap = (value: unknown): unknown =>
    typeof value === 'string'
      ? Buffer.from(value, 'hex')
      : value instanceof ArrayBuffer
        ? Buffer.from(value).toString()
        : value;
  return (handle.prepare(statement).all(withBareNames(bindings)) as object[]).map((row) =>
    Object.fromEntries(Object.values(row).map((value, index) => [names[index], unswap(value)])),
  );
}

async function execute(handle: Libsql.Database, sql: string, bindings: Bindings, done: Statement): Promise<unknown[]> {
  if (TRANSACTION_CONTROL.test(sql)) {
    // SQLite has rolled back by itself after a full disk, and a failed BEGIN left nothing to undo.
    if (handle.inTransaction || !/^\s*ROLLBACK/i.test(sql)) await whenFree(() => handle.exec(sql));
    return [];
  }
  if (/^\s*SELECT\b/i.test(sql)) return whenFree(() => select(handle, sql, bindings));
  if (/^\s*PRAGMA\b/i.test(sql)) return whenFree(() => handle.prepare(sql).all(withBareNames(bindings)));
  const write = (): unknown[] => {
    const { changes, lastInsertRowid } = handle.prepare(sql).run(withBareNames(bindings));
    done.changes = changes;
    done.lastID = Number(lastInsertRowid);
    return [];
  };
  if (handle.inTransaction) return write();
  return whenFree(() => {
    handle.exec('BEGIN IMMEDIATE');
    try {
      const rows = write();
      handle.exec('COMMIT');
      return rows;
    } finally {
      if (handle.inTransaction) handle.exec('ROLLBACK');
    }
  });
}

/** Sequelize opens a connection for every transaction; `spare` lets them share a few handles. */
function connectionClass(spare: Libsql.Database[]): object {
  return class Connection {
    #handle: Libsql.Database | undefined;
    readonly #opened: Promise<Libsql.Database>;

    constructor(
      readonly filename: string,
      _mode: number,
      opened: (error: unknown) => void,
    ) {
      this.#opened = this.#open();
      this.#opened.then(() => opened(null), opened);
    }

    async #open(): Promise<Libsql.Database> {
      const reused = spare.pop();
      const isNew = !reused && !existsSync(this.filename);
      const handle = reused ?? new Libsql(this.filename, { timeout: 0 });
      // SQLite gives the files beside it to the same owner.
      if (isNew) giveToFolderOwner(this.filename);
      this.#handle = handle;
      if (!reused) await whenFree(() => handle.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL'));
      return handle;
    }

    serialize(work: () => void): void {
      work();
    }

    all(sql: string, ...rest: [Callback] | [Bindings, Callback]): void {
      const [bindings, callback] = rest.length === 1 ? [[], rest[0]] : rest;
      const statement = new Statement();
      this.#opened
        .then((handle) => execute(handle, sql, bindings, statement))
        .then(
          (rows) => callback.call(statement, null, rows),
          (error: unknown) => callback.call(statement, error),
        );
    }

    run(sql: string, bindings: Bindings, callback: Callback): void {
      this.all(sql, bindings, callback);
    }

    close(closed?: () => void): void {
      if (this.#handle?.inTransaction) this.#handle.exec('ROLLBACK');
      if (spare.length >= MOST_SPARE_HANDLES) this.#handle?.close();
      else if (this.#handle) spare.push(this.#handle);
      this.#handle = undefined;
      closed?.();
    }
  };
}

export function openSqlite(path: string): Database {
  const spare: Libsql.Database[] = [];
  const options: Options & { foreignKeys: boolean } = {
    dialect: 'sqlite',
    dialectModule: { Database: connectionClass(spare) },
    storage: path,
    logging: false,
    foreignKeys: false,
    transactionType: Transaction.TYPES.IMMEDIATE,
    retry: { max: 1 },
  };
  const sequelize = new Sequelize(options);
  // After a failed COMMIT Sequelize asks its pool to destroy the connection, but SQLite connections are in no pool.
  const manager = sequelize.connectionManager;
  manager.destroyConnection = async (connection) => manager.releaseConnection(connection);
  return new Database(sequelize, SQLITE, SQLITE_SENDER, () => {
    for (const handle of spare.splice(0)) handle.close();
  });
}
