import { type Options, Sequelize, Transaction } from 'sequelize';
import { Database } from './database.ts';
import { SQLITE } from './dialect.ts';
import { type Bindings, openFile, type Session, type SqliteFile } from './sqlite-file.ts';
import { SQLITE_SENDER } from './sqlite-sender.ts';

// Sequelize expects the callback interface of the sqlite3 package; this file gives ours that shape.

type Callback = (this: Statement, error: unknown, rows?: unknown[]) => void;

/** Sequelize recognises this class by its name. */
class Statement {
  constructor(
    readonly lastID = 0,
    readonly changes = 0,
  ) {}
}

function connectionClass(file: SqliteFile): object {
  return class Connection {
    #session: Session | undefined;
    readonly #opened: Promise<Session>;

    constructor(
      readonly filename: string,
      _mode: number,
      opened: (error: unknown) => void,
    ) {
      this.#opened = file.openSession();
      this.#opened.then((session) => {
        this.#session = session;
        opened(null);
      }, opened);
    }

    serialize(work: () => void): void {
      work();
    }

    all(sql: string, ...rest: [Callback] | [Bindings, Callback]): void {
      const [bindings, callback] = rest.length === 1 ? [[], rest[0]] : rest;
      this.#opened
        .then((session) => session.execute(sql, bindings))
        .then(
          ({ rows, lastID, changes }) => callback.call(new Statement(lastID, changes), null, rows),
          (error: unknown) => callback.call(new Statement(), error),
        );
    }

    run(sql: string, bindings: Bindings, callback: Callback): void {
      this.all(sql, bindings, callback);
    }

    close(closed?: () => void): void {
      this.#session?.end();
      this.#session = undefined;
      closed?.();
    }
  };
}

export function openSqlite(path: string, file = openFile(path, { mayWrite: true })): Database {
  const options: Options & { foreignKeys: boolean } = {
    dialect: 'sqlite',
    dialectModule: { Database: connectionClass(file) },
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
  return new Database(sequelize, SQLITE, SQLITE_SENDER, () => file.close());
}
