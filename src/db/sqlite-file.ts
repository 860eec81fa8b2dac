import { existsSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import Libsql from 'libsql';
import { codeOf } from '../support/errors.ts';
import { giveToFolderOwner } from '../support/os-user.ts';
import { SerialQueue } from '../support/serial-queue.ts';

// After a prepared write meets SQLITE_BUSY, libsql reports success for the next autocommit write and loses it.
// So no prepared write may ever meet a busy file: each runs inside a BEGIN IMMEDIATE that was sent with exec().
// Waiting is done on a timer, since a busy timeout would block the event loop that the lock's holder needs.

const LONGEST_WAIT_MS = 15_000;
const MOST_SPARE_HANDLES = 8;
const TRANSACTION_CONTROL = /^\s*(BEGIN|COMMIT|ROLLBACK)\b/i;

export type Bindings = Record<string, unknown> | unknown[];

export interface Outcome {
  rows: unknown[];
  changes?: number;
  lastID?: number;
}

export interface Session {
  execute(sql: string, bindings: Bindings): Promise<Outcome>;
  /** Rolls back what has not been committed. */
  end(): void;
}

/** A database file, in this thread or in another. */
export interface SqliteFile {
  openSession(): Promise<Session>;
  close(): Promise<void>;
}

async function whenFree<Result>(attempt: () => Result, since = performance.now()): Promise<Result> {
  const giveUpAt = since + LONGEST_WAIT_MS;
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      if (!codeOf(error)?.startsWith('SQLITE_BUSY') || performance.now() > giveUpAt) throw error;
      await delay(1 + Math.random() * 3);
    }
  }
}

/** Only the first in line tries for the write lock. If a whole class's requests tried at once, some would never get it. */
class WriterQueue {
  readonly #writers = new SerialQueue();
  #movedAt = 0;

  /** Gives up only if the line has stood still. */
  run<Result>(attempt: () => Result): Promise<Result> {
    const cameAt = performance.now();
    return this.#writers.run(async () => {
      const result = await whenFree(attempt, Math.max(cameAt, this.#movedAt));
      this.#movedAt = performance.now();
      return result;
    });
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
  const unswap = (value: unknown): unknown => {
    if (typeof value === 'string') return Buffer.from(value, 'hex');
    return value instanceof ArrayBuffer ? Buffer.from(value).toString() : value;
  };
  return (handle.prepare(statement).all(withBareNames(bindings)) as object[]).map((row) =>
    Object.fromEntries(Object.values(row).map((value, index) => [names[index], unswap(value)])),
  );
}

async function execute(
  handle: Libsql.Database,
  sql: string,
  bindings: Bindings,
  writers: WriterQueue,
): Promise<Outcome> {
  if (/^\s*BEGIN IMMEDIATE/i.test(sql)) {
    await writers.run(() => handle.exec(sql));
    return { rows: [] };
  }
  if (TRANSACTION_CONTROL.test(sql)) {
    // SQLite has rolled back by itself after a full disk, and a failed BEGIN left nothing to undo.
    if (handle.inTransaction || !/^\s*ROLLBACK/i.test(sql)) await whenFree(() => handle.exec(sql));
    return { rows: [] };
  }
  if (/^\s*SELECT\b/i.test(sql)) return { rows: await whenFree(() => select(handle, sql, bindings)) };
  if (/^\s*PRAGMA\b/i.test(sql))
    return { rows: await whenFree(() => handle.prepare(sql).all(withBareNames(bindings))) };
  const write = (): Outcome => {
    const { changes, lastInsertRowid } = handle.prepare(sql).run(withBareNames(bindings));
    return { rows: [], changes, lastID: Number(lastInsertRowid) };
  };
  if (handle.inTransaction) return write();
  return writers.run(() => {
    handle.exec('BEGIN IMMEDIATE');
    try {
      const outcome = write();
      handle.exec('COMMIT');
      return outcome;
    } finally {
      if (handle.inTransaction) handle.exec('ROLLBACK');
    }
  });
}

/** Sequelize opens a session for every transaction, so they share a few handles. */
export function openFile(path: string, { mayWrite }: { mayWrite: boolean }): SqliteFile {
  const spare: Libsql.Database[] = [];
  const writers = new WriterQueue();
  const settings = mayWrite ? 'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL' : 'PRAGMA query_only = ON';
  const openHandle = async (): Promise<Libsql.Database> => {
    const isNew = !existsSync(path);
    const handle = new Libsql(path, { timeout: 0 });
    try {
      // SQLite gives the files beside it to the same owner.
      if (isNew) giveToFolderOwner(path);
      await whenFree(() => handle.exec(settings));
      return handle;
    } catch (error) {
      handle.close();
      throw error;
    }
  };
  return {
    async openSession() {
      const handle = spare.pop() ?? (await openHandle());
      return {
        execute: (sql, bindings) => execute(handle, sql, bindings, writers),
        end() {
          if (handle.inTransaction) handle.exec('ROLLBACK');
          if (spare.length >= MOST_SPARE_HANDLES) handle.close();
          else spare.push(handle);
        },
      };
    },
    async close() {
      for (const handle of spare.splice(0)) handle.close();
    },
  };
}
