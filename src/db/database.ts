import { setTimeout as delay } from 'node:timers/promises';
import type { Sequelize, Transaction } from 'sequelize';
import type { ClusterLock } from './cluster-lock.ts';
import type { Dialect } from './dialect.ts';
import { isDeadlock } from './errors.ts';
import type { Failover } from './failover/failover.ts';
import { identifier, joined, type Sql, sql, type Value } from './sql.ts';

/** A row, by column. */
export type Values = Record<string, Value>;

/** How statements reach one kind of database. */
export interface Sender {
  /** For a database behind a socket: keeps a statement of a transaction back, to go with the next one. */
  defer?(db: Queryable, statement: Sql): void;
  /** Sends what has been kept back. */
  flush?(db: Queryable): Promise<void>;
  all<Row extends object>(db: Queryable, statement: Sql): Promise<Row[]>;
  run(db: Queryable, statement: Sql): Promise<number>;
  insertRows(db: Queryable, statement: Sql): Promise<number[]>;
}

const DEADLOCK_TRIES = 5;
/** A cluster reports a deadlock where one server would make us wait, so we try for as long as we would wait. */
const CONFLICTS_RETRIED_MS = 8000;

/** Runs SQL, alone or as part of one transaction. */
export class Queryable {
  constructor(
    readonly sequelize: Sequelize,
    readonly dialect: Dialect,
    readonly sender: Sender,
    readonly within?: Transaction,
  ) {}

  all<Row extends object>(statement: Sql): Promise<Row[]> {
    return this.sender.all(this, statement);
  }

  async first<Row extends object>(statement: Sql): Promise<Row | undefined> {
    return (await this.all<Row>(statement))[0];
  }

  /** Returns how many rows the statement matched. */
  run(statement: Sql): Promise<number> {
    return this.sender.run(this, statement);
  }

  /**
   * For a statement whose answer nobody needs. In `Database.transaction` it may be sent together with the next statement,
   * which saves a round trip. If it fails, that next statement throws its error and does not run.
   */
  async defer(statement: Sql): Promise<void> {
    if (this.within && this.sender.defer) this.sender.defer(this, statement);
    else await this.run(statement);
  }

  /** Returns the new row's id. */
  async insert(table: string, row: Values): Promise<number> {
    const columns = joined(Object.keys(row).map(identifier));
    const values = joined(Object.values(row).map((value) => sql`${value}`));
    return (await this.insertRows(sql`INSERT INTO ${identifier(table)} (${columns}) VALUES (${values})`))[0] ?? 0;
  }

  /** Runs one INSERT … VALUES and returns the ids of its rows. */
  insertRows(statement: Sql): Promise<number[]> {
    return this.sender.insertRows(this, statement);
  }

  /** Milliseconds since 1970 by the database's clock, which all daemons share. */
  async now(): Promise<number> {
    return Number((await this.first<{ now: number }>(sql`SELECT ${this.dialect.nowMs} AS now`))?.now);
  }
}

/** What only a database on a server has. */
interface ServerParts {
  clusterLock?: ClusterLock;
  /** For a list of addresses. */
  failover?: Failover;
}

export class Database extends Queryable {
  constructor(
    sequelize: Sequelize,
    dialect: Dialect,
    sender: Sender,
    private readonly afterClose?: () => unknown,
    readonly server: ServerParts = {},
  ) {
    super(sequelize, dialect, sender);
  }

  /** Known once a statement has run. */
  get isCluster(): boolean {
    return this.server.clusterLock?.isNeeded ?? false;
  }

  /** After a deadlock `work` runs again from its start, so it must be safe to repeat. */
  transaction<Result>(work: (tx: Queryable) => Promise<Result>): Promise<Result> {
    const { clusterLock } = this.server;
    const run = (): Promise<Result> =>
      this.optimisticTransaction(async (tx) => {
        if (clusterLock?.isNeeded) await clusterLock.take(tx);
        return work(tx);
      });
    return clusterLock?.isNeeded ? clusterLock.inOrder(run) : run();
  }

  /**
   * The same on one server. On a cluster it runs beside the transactions of other nodes, and runs again if one has written
   * the same row. So `work` must write every row that it relies on, and change nothing outside the database.
   */
  async optimisticTransaction<Result>(work: (tx: Queryable) => Promise<Result>): Promise<Result> {
    const began = performance.now();
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.sequelize.transaction(async (within) => {
          const tx = new Queryable(this.sequelize, this.dialect, this.sender, within);
          const result = await work(tx);
          // Sequelize would print a warning and drop the connection if its own COMMIT lost.
          if (this.isCluster) await tx.defer(sql`COMMIT`);
          await this.sender.flush?.(tx);
          return result;
        });
      } catch (error) {
        const isRoutine = this.isCluster && performance.now() - began < CONFLICTS_RETRIED_MS;
        if (!isDeadlock(error) || (attempt >= DEADLOCK_TRIES && !isRoutine)) throw error;
        await delay(Math.random() * 10 * (isRoutine ? 1 : attempt));
      }
    }
  }

  /** Every read in `work` sees the database as it was at the first. It holds up no writer, and must not write. */
  snapshot<Result>(work: (tx: Queryable) => Promise<Result>): Promise<Result> {
    return this.sequelize.transaction(this.dialect.snapshot, (within) =>
      work(new Queryable(this.sequelize, this.dialect, this.sender, within)),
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
    await this.afterClose?.();
  }
}

/** Holds a named lock, shared by all daemons, until the transaction ends. Returns the lock's counter. */
export async function takeLock(
  db: Queryable,
  name: 'claim' | 'scoreboard' | 'enqueue' | 'rejudges' | 'answers' | 'course' | 'history' | 'grades',
): Promise<number> {
  const lock = await db.first<{ counter: number }>(
    sql`SELECT counter FROM wq_locks WHERE name = ${name} ${db.dialect.forUpdate}`,
  );
  if (!lock) throw new Error(`The row "${name}" is gone from wq_locks; insert it again`);
  return lock.counter;
}

const IDS_A_STATEMENT = 2000;

/** Splits ids into lists that are short enough for one statement. */
export function* inChunks(ids: readonly number[]): Generator<number[]> {
  for (let from = 0; from < ids.length; from += IDS_A_STATEMENT) yield ids.slice(from, from + IDS_A_STATEMENT);
}
