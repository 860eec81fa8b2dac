import { type QueryOptions, QueryTypes } from 'sequelize';
import type { Queryable, Sender } from './database.ts';
import type { Sql } from './sql.ts';

/** The arguments of Sequelize's `query()`. */
export function queryArguments<Type extends QueryTypes>(
  { within }: Queryable,
  statement: Sql,
  type: Type,
): [string, QueryOptions & { type: Type; tableNames: string[] }] {
  // Sequelize takes a `$` that begins a word for a placeholder, even inside a literal, unless it is doubled.
  const { text, values } = statement.render(
    (number) => `$${number}`,
    (piece) => piece.replace(/\B\$/g, () => '$$'),
  );
  // Without `tableNames` it first asks SQLite for the columns of a quoted table, which only models need.
  return [text, { bind: values, type, transaction: within, tableNames: [] }];
}

export const SQLITE_SENDER: Sender = {
  all: (db, statement) => db.sequelize.query(...queryArguments(db, statement, QueryTypes.SELECT)),
  run: (db, statement) => db.sequelize.query(...queryArguments(db, statement, QueryTypes.BULKUPDATE)),
  async insertRows(db, statement) {
    const [last, count] = await db.sequelize.query(...queryArguments(db, statement, QueryTypes.INSERT));
    return Array.from({ length: count }, (_, row) => last - count + 1 + row);
  },
};
