import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { HttpError } from '../../router/reply.ts';
import { inNaturalOrder } from '../../support/natural-order.ts';
import { rowsFound, type SearchWord, searchWords } from '../../support/search.ts';
import type { Keyed, Page } from '../api/common.ts';

export type Window = { offset: number; limit: number };
export type Searched = Window & { search?: string; sort?: string };

/** The columns of `About`, and the joins from `submissions s` that they need. */
export const ABOUT_COLUMNS = sql`u.username, COALESCE(NULLIF(u.display_name, ''), u.username) AS student, a.name AS assignment, p.name AS problem, g.extension AS language, s.assignment_id AS assignmentId, s.problem_id AS problemId`;
/** SQLite would put every capital before the first small letter. */
export const ABOUT_SORTS = {
  submission: sql`s.id`,
  student: sql`LOWER(COALESCE(NULLIF(u.display_name, ''), u.username))`,
  username: sql`LOWER(u.username)`,
  assignment: sql`LOWER(a.name)`,
  problem: sql`LOWER(p.name)`,
  language: sql`g.extension`,
};
export const ABOUT_JOINS = sql`LEFT JOIN users u ON u.id = s.user_id LEFT JOIN assignments a ON a.id = s.assignment_id
  LEFT JOIN problems p ON p.id = s.problem_id LEFT JOIN languages g ON g.id = s.language_id`;

export async function countRows(db: Queryable, from: Sql): Promise<number> {
  return (await db.first<{ count: number }>(sql`SELECT COUNT(*) AS count ${from}`))?.count ?? 0;
}

export const limitOf = ({ offset, limit }: Window): Sql => sql`LIMIT ${limit} OFFSET ${offset}`;

export function keyedById<Row extends { id: number | string }>(rows: Row[]): (Row & Keyed)[] {
  return rows.map((row) => ({ key: String(row.id), ...row }));
}

function sortOf(sort: string, fields: string[]): { field: string; isDescending: boolean } {
  const field = sort.replace(/^-/, '');
  if (!fields.includes(field)) throw new HttpError(400, `sort: must be one of ${fields.join(', ')}`);
  return { field, isDescending: sort !== field };
}

/** The start of an ORDER BY list, with its comma. Empty without `sort`. */
export function orderOf(sort: string | undefined, expressions: Record<string, Sql>): Sql {
  if (!sort) return sql``;
  const { field, isDescending } = sortOf(sort, Object.keys(expressions));
  const expression = expressions[field] as Sql;
  return isDescending ? sql`${expression} DESC,` : sql`${expression},`;
}

const FIELD_ALIASES: Record<string, string> = { user: 'username', problem: 'name', job: 'name', host: 'hostname' };

function compareValues(a: unknown, b: unknown): number {
  const numberOf = (value: unknown): number => (value === null || value === '-' ? -Number.MAX_VALUE : Number(value));
  const first = numberOf(a);
  const second = numberOf(b);
  return Number.isNaN(first - second) ? inNaturalOrder(String(a ?? ''), String(b ?? '')) : first - second;
}

/** The values in which to look for a word. */
function valuesFor({ field, text }: SearchWord, own: Record<string, unknown>): unknown[] {
  if (field === undefined) return Object.values(own);
  if (field in own) return [own[field]];
  return [own[field === 'problem' && /^\d+$/.test(text) ? 'id' : (FIELD_ALIASES[field] ?? '')]];
}

/** The rows that have every word of a search. `fieldsOf` gives what can be searched. */
export function searchRows<Row>(rows: Row[], search: string, fieldsOf: (row: Row) => Record<string, unknown>): Row[] {
  const names = rows[0] ? Object.keys(fieldsOf(rows[0])) : [];
  const found = searchWords(search, [...names, ...Object.keys(FIELD_ALIASES)]).map(
    (word) => new Set(rowsFound(rows, word, (row) => valuesFor(word, fieldsOf(row)))),
  );
  return rows.filter((row) => found.every((each) => each.has(row)));
}

/** A window of a list that is short enough to hold in memory. `fieldsOf` gives what can be searched and sorted by. */
export function pageOf<Row extends Keyed>(
  rows: Row[],
  { offset, limit, search = '', sort }: Searched,
  fieldsOf: (row: Row) => object = (row) => row,
): Page<Row> {
  const fields = (row: Row): Record<string, unknown> => fieldsOf(row) as Record<string, unknown>;
  const names = rows[0] ? Object.keys(fields(rows[0])) : [];
  let matching = searchRows(rows, search, fields);
  if (sort && names.length > 0) {
    const { field, isDescending } = sortOf(sort, names);
    matching = matching
      .map((row) => ({ row, value: fields(row)[field] }))
      .sort((a, b) => (isDescending ? -1 : 1) * compareValues(a.value, b.value))
      .map(({ row }) => row);
  }
  return { total: matching.length, offset, items: matching.slice(offset, offset + limit) };
}
