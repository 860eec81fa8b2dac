import type { Connection, UpsertResult } from 'mariadb';
import type { Sender, Sql, Values } from './database.ts';

/** What Sequelize's types leave out. */
interface Internals {
  dialect: { Query: new (...parts: unknown[]) => { formatError(error: unknown): Error } };
}

/** Uses Sequelize's pool, transactions and errors, but not its query(), which adds a quarter to the time of a short statement. */
async function send<Answer>({ sequelize, within }: Sql, statement: string, bind?: Values): Promise<Answer> {
  const values: unknown[] = [];
  const placed = (_: string, name: string): string => {
    if (bind?.[name] === undefined) throw new TypeError(`No value was given for $${name}`);
    values.push(bind[name]);
    return '?';
  };
  const text = bind ? statement.replace(/\B\$(\w+)/g, placed) : statement;

  const pool = sequelize.connectionManager;
  const connection = within
    ? (within as unknown as { connection: object }).connection
    : await pool.getConnection({ type: 'write' });
  try {
    return await (connection as Connection).query<Answer>(text, values.length > 0 ? values : undefined);
  } catch (error) {
    const { Query } = (sequelize as unknown as Internals).dialect;
    throw new Query(connection, sequelize, {}).formatError(error);
  } finally {
    if (!within) pool.releaseConnection(connection);
  }
}

/** The ids of the rows of one INSERT. A cluster spaces them out. */
export async function idsFrom(sql: Sql, first: number, count: number): Promise<number[]> {
  const spacing =
    count > 1 ? await sql.first<{ step: number }>('SELECT @@auto_increment_increment AS step') : undefined;
  return Array.from({ length: count }, (_, row) => first + row * Number(spacing?.step ?? 1));
}

export const MARIADB_SENDER: Sender = {
  all: send,
  run: async (sql, statement, bind) => (await send<UpsertResult>(sql, statement, bind)).affectedRows,
  async insertRows(sql, statement, bind) {
    const { insertId: first, affectedRows: count } = await send<UpsertResult>(sql, statement, bind);
    return idsFrom(sql, Number(first), count);
  },
};
