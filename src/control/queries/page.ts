import type { Sql, Values } from '../../db/database.ts';
import { HttpError } from '../../router/reply.ts';
import { searchWords } from '../../support/search-words.ts';
import { fold } from '../../support/text.ts';
import type { Window } from '../input.ts';
import type { Keyed, Page } from '../protocol/common.ts';

export type Searched = Window & { search?: string; sort?: string };

/** The columns of `About`, and the joins from `submissions s` that they need. */
export const ABOUT_COLUMNS = `u.username, COALESCE(NULLIF(u.display_name, ''), u.username) AS student, a.name AS assignment, p.name AS problem, g.extension AS language, s.problem_id AS problemId`;
export const ABOUT_SORTS = {
  submission: 's.id',
  student: "COALESCE(NULLIF(u.display_name, ''), u.username)",
  username: 'u.username',
  assignment: 'a.name',
  problem: 'p.name',
  language: 'g.extension',
};
export const ABOUT_JOINS = `LEFT JOIN users u ON u.id = s.user_id LEFT JOIN assignments a ON a.id = s.assignment_id
  LEFT JOIN problems p ON p.id = s.problem_id LEFT JOIN languages g ON g.id = s.language_id`;

export async function countRows(sql: Sql, from: string, bind?: Values): Promise<number> {
  return (await sql.first<{ count: number }>(`SELECT COUNT(*) AS count ${from}`, bind))?.count ?? 0;
}

export const limitOf = ({ offset, limit }: Window): string => `LIMIT ${limit} OFFSET ${offset}`;

export function keyedById<Row extends { id: number | string }>(rows: Row[]): (Row & Keyed)[] {
  return rows.map((row) => ({ key: String(row.id), ...row }));
}

function sortOf(sort: string, fields: string[]): { field: string; isDescending: boolean } {
  const field = sort.replace(/^-/, '');
  if (!fields.includes(field)) throw new HttpError(400, `sort: must be one of ${fields.join(', ')}`);
  return { field, isDescending: sort !== field };
}

/** The start of an ORDER BY list, with its comma. Empty without `sort`. */
export function orderOf(sort: string | undefined, expressions: Record<string, string>): string {
  if (!sort) return '';
  const { field, isDescending } = sortOf(sort, Object.keys(expressions));
  return `${expressions[field]}${isDescending ? ' DESC' : ''},`;
}

const collator = new Intl.Collator('en', { numeric: true });
const FIELD_ALIASES: Record<string, string> = { user: 'username', problem: 'name', job: 'name', host: 'hostname' };

function compareValues(a: unknown, b: unknown): number {
  const [first, second] = [a, b].map((value) =>
    value === null || value === '-' ? -Number.MAX_VALUE : Number(value),
  ) as [number, number];
  return Number.isNaN(first - second) ? collator.compare(String(a ?? ''), String(b ?? '')) : first - second;
}

/** A window of a list that is short enough to hold in memory. `fieldsOf` gives what can be searched and sorted by. */
export function pageOf<Row extends Keyed>(
  rows: Row[],
  { offset, limit, search = '', sort }: Searched,
  fieldsOf: (row: Row) => object = (row) => row,
): Page<Row> {
  const fields = (row: Row): Record<string, unknown> => fieldsOf(row) as Record<string, unknown>;
  const names = rows[0] ? Object.keys(fields(rows[0])) : [];
  const words = searchWords(search, [...names, ...Object.keys(FIELD_ALIASES)]);
  const textOf = (value: unknown): string =>
    fold(
      [value]
        .flat(2)
        .filter((each) => typeof each !== 'boolean')
        .join(' '),
    );
  const matches = (row: Row): boolean => {
    const own = fields(row);
    return words.every(({ field, text }) => {
      if (field === undefined) return textOf(Object.values(own)).includes(text);
      const value =
        field in own
          ? own[field]
          : own[field === 'problem' && /^\d+$/.test(text) ? 'id' : (FIELD_ALIASES[field] ?? '')];
      return typeof value === 'number' ? String(value) === text : textOf(value).includes(text);
    });
  };
  let matching = words.length > 0 ? rows.filter(matches) : rows;
  if (sort && names.length > 0) {
    const { field, isDescending } = sortOf(sort, names);
    matching = matching
      .map((row) => ({ row, value: fields(row)[field] }))
      .sort((a, b) => (isDescending ? -1 : 1) * compareValues(a.value, b.value))
      .map(({ row }) => row);
  }
  return { total: matching.length, offset, items: matching.slice(offset, offset + limit) };
}

/** A condition that each word of `search` is in one of the columns, and its values. */
export function likeAny(columns: string[], search = ''): { where: string; bind: Values } {
  const given = search.split(/\s+/).filter(Boolean);
  const words = given.map((word) => word.replace(/^user:/i, ''));
  // The first column names the user.
  const conditions = given.map(
    (word, index) =>
      `(${(word === words[index] ? columns : columns.slice(0, 1)).map((column) => `${column} LIKE $word${index} ESCAPE '!'`).join(' OR ')})`,
  );
  return {
    where: ['1 = 1', ...conditions].join(' AND '),
    bind: Object.fromEntries(words.map((word, index) => [`word${index}`, `%${word.replace(/[!%_]/g, '!$&')}%`])),
  };
}
