import type { DatabaseAddress } from '../config/database-address.ts';
import { Coalescer } from '../support/coalescer.ts';
import { Database } from './database.ts';
import type { Sql } from './sql.ts';

/** Few, so that readers also leave the server's cores to judging. */
const CONNECTIONS = 4;

class Readers extends Database {
  readonly #reads = new Coalescer<object[]>();

  constructor(private readonly own: Database) {
    super(own.sequelize, own.dialect, own.sender, undefined, own.server);
  }

  /** Two windows on one list are two views, but their costly statements are the same. */
  override async all<Row extends object>(statement: Sql): Promise<Row[]> {
    const key = JSON.stringify(statement.render(() => '?'));
    const rows = await this.#reads.run(key, () => this.own.all(statement));
    return rows.map((row) => ({ ...row }) as Row);
  }

  override close(): Promise<void> {
    return this.own.close();
  }
}

/**
 * The database for work that only reads, and that judging does not wait for. It has connections of its own, and on SQLite a
 * thread, so however slow or many its reads are, no claim, result or lease queues behind them.
 */
export async function openReaders(address: DatabaseAddress, writer: Database): Promise<Database> {
  if (address.kind === 'server')
    return new Readers((await import('./mariadb.ts')).openMariadb(address, CONNECTIONS, writer.server.failover));
  const { openSqlite } = await import('./sqlite.ts');
  const { openFileInThread } = await import('./sqlite-thread.ts');
  return new Readers(openSqlite(address.path, openFileInThread(address.path)));
}
