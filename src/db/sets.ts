import type { Queryable } from './database.ts';
import { SQLITE } from './dialect.ts';
import { identifier, joined, type Sql, sql, type Value } from './sql.ts';

// Statements that work on many rows at once.

/** Like `db.all`, for thousands of rows. SQLite's driver hands one JSON text over ten times as fast as its rows. */
export async function manyRows<Row extends object>(
  db: Queryable,
  columns: (keyof Row & string)[],
  statement: Sql,
): Promise<Row[]> {
  if (db.dialect !== SQLITE) return db.all(statement);
  const fields = joined(columns.map((name) => sql`${name}, ${identifier(name)}`));
  const found = await db.first<{ json: string }>(
    sql`SELECT json_group_array(json_object(${fields})) AS json FROM (${statement})`,
  );
  return JSON.parse(found?.json ?? '[]') as Row[];
}

/** An expression whose value depends on a row's `id`. It is searched for each row, so keep to a few hundred. */
export function valueById(id: Sql, values: [number, Value][]): Sql {
  const first = values[0]?.[1] ?? null;
  if (values.every(([, value]) => value === first)) return sql`${first}`;
  const cases = values.map(([own, value]) => sql`WHEN ${own} THEN ${value}`);
  return sql`CASE ${id} ${joined(cases, sql` `)} END`;
}

/** Well within MySQL's smallest usual packet, even when each character takes several bytes. */
const MOST_CHARACTERS = 2 ** 20;
/** SQLite looks up each bound value among all the others. */
const MOST_VALUES = 1000;

/** `insert` is a statement up to its VALUES. */
export async function insertAll(db: Queryable, insert: Sql, rows: (Value | Sql)[][]): Promise<void> {
  let tuples: Sql[] = [];
  let characters = 0;
  for (const [index, row] of rows.entries()) {
    tuples.push(sql`(${joined(row.map((value) => sql`${value}`))})`);
    characters += row.reduce((sum: number, value) => sum + (typeof value === 'string' ? value.length : 0), 0);
    const isFull = characters >= MOST_CHARACTERS || tuples.length * row.length >= MOST_VALUES;
    if (!isFull && index < rows.length - 1) continue;
    const statement = sql`${insert} VALUES ${joined(tuples)}`;
    await (isFull ? db.run(statement) : db.defer(statement));
    tuples = [];
    characters = 0;
  }
}
