import { setTimeout as delay } from 'node:timers/promises';
import type { Sequelize, Transaction } from 'sequelize';
import type { Dialect } from './dialect.ts';
import { isDeadlock } from './errors.ts';

export type Value = string | number | null;
/** Values for the `$name` placeholders of a statement. */
export type Values = Record<string, Value>;

/** How statements reach one kind of database. */
export interface Sender {
  /** For a database behind a socket: keeps a statement of a transaction back, to go with the next one. */
  defer?(sql: Sql, statement: string, bind?: Values): void;
  /** Sends what has been kept back. */
  flush?(sql: Sql): Promise<void>;
  all<Row extends object>(sql: Sql, statement: string, bind?: Values): Promise<Row[]>;
  run(sql: Sql, statement: string, bind?: Values): Promise<number>;
  insertRows(sql: Sql, statement: string, bind: Values): Promise<number[]>;
}

const DEADLOCK_TRIES = 5;

/** Runs SQL, alone or as part of one transaction. */
export class Sql {
  constructor(
    readonly sequelize: Sequelize,
    readonly dialect: Dialect,
    protected readonly sender: Sender,
    readonly within?: Transaction,
  ) {}

  all<Row extends object>(statement: string, bind?: Values): Promise<Row[]> {
    return this.sender.all(this, statement, bind);
  }

  async first<Row extends object>(statement: string, bind?: Values): Promise<Row | undefined> {
    return (await this.all<Row>(statement, bind))[0];
  }

  /** Returns how many rows the statement matched. */
  run(statement: string, bind?: Values): Promise<number> {
    return this.sender.run(this, statement, bind);
  }

  /**
   * For a statement whose answer nobody needs. In `Database.transaction` it may be sent together with the next statement,
   * which saves a round trip. If it fails, that next statement throws its error and does not run.
   */
  async defer(statement: string, bind?: Values): Promise<void> {
    if (this.within && this.sender.defer) this.sender.defer(this, statement, bind);
    else await this.run(statement, bind);
  }

  /** Returns the new row's id. The table and the column names must be ours, never a user's. */
  async insert(table: string, row: Values): Promise<number> {
    const columns = Object.keys(row);
    const statement = `INSERT INTO ${table} (${columns.map((name) => `\`${name}\``)}) VALUES (${columns.map((name) => `$${name}`)})`;
    return (await this.insertRows(statement, row))[0] ?? 0;
  }

  /** Runs one INSERT … VALUES and returns the ids of its rows. */
  insertRows(statement: string, bind: Values): Promise<number[]> {
    return this.sender.insertRows(this, statement, bind);
  }

  /** Milliseconds since 1970 by the database's clock, which all daemons share. */
  async now(): Promise<number> {
    return Number((await this.first<{ now: number }>(`SELECT ${this.dialect.nowMs} AS now`))?.now);
  }
}

export class Database extends Sql {
  constructor(
    sequelize: Sequelize,
    dialect: Dialect,
    sender: Sender,
    private readonly afterClose?: () => void,
  ) {
    super(sequelize, dialect, sender);
  }

  /** After a deadlock `work` runs again from its start, so it must be safe to repeat. */
  async transaction<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.sequelize.transaction(async (within) => {
          const sql = new Sql(this.sequelize, this.dialect, this.sender, within);
          const result = await work(sql);
          await this.sender.flush?.(sql);
          return result;
        });
      } catch (error) {
        if (!isDeadlock(error) || attempt === DEADLOCK_TRIES) throw error;
        await delay(Math.random() * 10 * attempt);
      }
    }
  }

  /** Every read in `work` sees the database as it was at the first. It holds up no writer, and must not write. */
  snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.sequelize.transaction(this.dialect.snapshot, (within) =>
      work(new Sql(this.sequelize, this.dialect, this.sender, within)),
    );
  }

  isReachable(): Promise<boolean> {
    return this.now().then(
      () => true,
      () => false,
    );
  }

  async close(): Promise<void> {
    await this.sequelize.close();
    this.afterClose?.();
  }
}

/** The inside of `IN (…)`. An empty list matches nothing, and `NOT IN` of it everything. */
export function idList(ids: readonly number[]): string {
  if (!ids.every(Number.isSafeInteger)) throw new TypeError(`Not a list of ids: ${ids}`);
  return ids.length === 0 ? '-1' : ids.join(',');
}

/** Holds a named lock, shared by all daemons, until the transaction ends. Returns the lock's counter. */
export async function takeLock(
  sql: Sql,
  name: 'claim' | 'scoreboard' | 'enqueue' | 'rejudges' | 'answers' | 'course',
): Promise<number> {
  const lock = await sql.first<{ counter: number }>(
    `SELECT counter FROM wq_locks WHERE name = $name ${sql.dialect.forUpdate}`,
    { name },
  );
  if (!lock) throw new Error(`The row "${name}" is gone from wq_locks; insert it again`);
  return lock.counter;
}

const IDS_A_STATEMENT = 2000;

/** Splits ids into lists that are short enough for one statement. */
export function* inChunks(ids: readonly number[]): Generator<number[]> {
  for (let from = 0; from < ids.length; from += IDS_A_STATEMENT) yield ids.slice(from, from + IDS_A_STATEMENT);
}
