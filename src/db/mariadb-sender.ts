import type { Connection, UpsertResult } from 'mariadb';
import type { Queryable, Sender } from './database.ts';
import { type Sql, sql } from './sql.ts';

/** What Sequelize's types leave out. */
interface Internals {
  dialect: { Query: new (...parts: unknown[]) => { formatError(error: unknown): Error } };
}

const deferred = new WeakMap<Queryable, Sql[]>();

/**
 * Sends the deferred statements and then these, in one packet, and returns the last answer. It uses Sequelize's pool,
 * transactions and errors, but not its query(), which adds a quarter to the time of a short statement.
 */
async function send<Answer>(db: Queryable, ...own: Sql[]): Promise<Answer> {
  const { sequelize, within } = db;
  const statements = [...(deferred.get(db) ?? []), ...own].map((statement) => statement.render(() => '?'));
  deferred.delete(db);
  const text = statements.map((each) => each.text).join(';\n');
  const values = statements.flatMap((each) => each.values);

  const pool = sequelize.connectionManager;
  const connection = within
    ? (within as unknown as { connection: object }).connection
    : await pool.getConnection({ type: 'write' });
  try {
    const answer = await (connection as Connection).query(text, values.length > 0 ? values : undefined);
    return statements.length > 1 ? answer.at(-1) : answer;
  } catch (error) {
    const { Query } = (sequelize as unknown as Internals).dialect;
    throw new Query(connection, sequelize, {}).formatError(error);
  } finally {
    if (!within) pool.releaseConnection(connection);
  }
}

/** The ids of the rows of one INSERT. A cluster spaces them out. */
export async function idsFrom(db: Queryable, first: number, count: number): Promise<number[]> {
  const spacing = count > 1 ? await db.first<{ step: number }>(sql`SELECT ${db.dialect.idStep} AS step`) : undefined;
  return Array.from({ length: count }, (_, row) => first + row * Number(spacing?.step ?? 1));
}

export const MARIADB_SENDER: Sender = {
  defer(db, statement) {
    deferred.set(db, [...(deferred.get(db) ?? []), statement]);
  },
  async flush(db) {
    if (deferred.has(db)) await send(db);
  },
  all: send,
  run: async (db, statement) => (await send<UpsertResult>(db, statement)).affectedRows,
  async insertRows(db, statement) {
    const { insertId: first, affectedRows: count } = await send<UpsertResult>(db, statement);
    return idsFrom(db, Number(first), count);
  },
};
