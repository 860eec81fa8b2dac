import type { Connection, UpsertResult } from 'mariadb';
import type { Sender, Sql, Values } from './database.ts';

/** What Sequelize's types leave out. */
interface Internals {
  dialect: { Query: new (...parts: unknown[]) => { formatError(error: unknown): Error } };
}

/** A statement with `?` for each of its values. */
interface Placed {
  text: string;
  values: unknown[];
}

const deferred = new WeakMap<Sql, Placed[]>();

function place(statement: string, bind?: Values): Placed {
  const values: unknown[] = [];
  const placeholder = (_: string, name: string): string => {
    if (bind?.[name] === undefined) throw new TypeError(`No value was given for $${name}`);
    values.push(bind[name]);
    return '?';
  };
  return { text: bind ? statement.replace(/\B\$(\w+)/g, placeholder) : statement, values };
}

/**
 * Sends the deferred statements and then these, in one packet, and returns the last answer. It uses Sequelize's pool,
 * transactions and errors, but not its query(), which adds a quarter to the time of a short statement.
 */
async function sendAll<Answer>(sql: Sql, ...own: Placed[]): Promise<Answer> {
  const { sequelize, within } = sql;
  const statements = [...(deferred.get(sql) ?? []), ...own];
  deferred.delete(sql);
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

const send = async <Answer>(sql: Sql, statement: string, bind?: Values): Promise<Answer> =>
  sendAll(sql, place(statement, bind));

/** The ids of the rows of one INSERT. A cluster spaces them out. */
export async function idsFrom(sql: Sql, first: number, count: number): Promise<number[]> {
  const spacing =
    count > 1 ? await sql.first<{ step: number }>('SELECT @@auto_increment_increment AS step') : undefined;
  return Array.from({ length: count }, (_, row) => first + row * Number(spacing?.step ?? 1));
}

export const MARIADB_SENDER: Sender = {
  defer(sql, statement, bind) {
    deferred.set(sql, [...(deferred.get(sql) ?? []), place(statement, bind)]);
  },
  async flush(sql) {
    if (deferred.has(sql)) await sendAll(sql);
  },
  all: send,
  run: async (sql, statement, bind) => (await send<UpsertResult>(sql, statement, bind)).affectedRows,
  async insertRows(sql, statement, bind) {
    const { insertId: first, affectedRows: count } = await send<UpsertResult>(sql, statement, bind);
    return idsFrom(sql, Number(first), count);
  },
};
