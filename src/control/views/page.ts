import type { Sql, Values } from '../../db/database.ts';
import { fold } from '../../support/text.ts';
import type { Window } from '../input.ts';
import type { Keyed, Page } from '../protocol.ts';

export type Searched = Window & { search?: string };

/** The columns of `About`, and the joins from `submissions s` that they need. */
export const ABOUT_COLUMNS = `u.username, COALESCE(NULLIF(u.display_name, ''), u.username) AS student, a.name AS assignment, p.name AS problem, g.extension AS language`;
export const ABOUT_JOINS = `LEFT JOIN users u ON u.id = s.user_id LEFT JOIN assignments a ON a.id = s.assignment_id
  LEFT JOIN problems p ON p.id = s.problem_id LEFT JOIN languages g ON g.id = s.language_id`;

export async function countRows(sql: Sql, from: string, bind?: Values): Promise<number> {
  return (await sql.first<{ count: number }>(`SELECT COUNT(*) AS count ${from}`, bind))?.count ?? 0;
}

export const limitOf = ({ offset, limit }: Window): string => `LIMIT ${limit} OFFSET ${offset}`;

export function keyedById<Row extends { id: number | string }>(rows: Row[]): (Row & Keyed)[] {
  return rows.map((row) => ({ key: String(row.id), ...row }));
}

/** A window of a list that is short enough to hold in memory. */
export function pageOf<Row extends Keyed>(rows: Row[], { offset, limit, search = '' }: Searched): Page<Row> {
  const words = fold(search).split(/\s+/).filter(Boolean);
  const matches = (row: Row): boolean => {
    const text = fold(
      Object.values(row)
        .flat()
        .filter((value) => typeof value !== 'boolean')
        .join(' '),
    );
    return words.every((word) => text.includes(word));
  };
  const matching = words.length > 0 ? rows.filter(matches) : rows;
  return { total: matching.length, offset, items: matching.slice(offset, offset + limit) };
}

/** A condition that each word of `search` is in one of the columns, and its values. */
export function likeAny(columns: string[], search = ''): { where: string; bind: Values } {
  const words = search.split(/\s+/).filter(Boolean);
  const conditions = words.map(
    (_, index) => `(${columns.map((column) => `${column} LIKE $word${index} ESCAPE '!'`).join(' OR ')})`,
  );
  return {
    where: ['1 = 1', ...conditions].join(' AND '),
    bind: Object.fromEntries(words.map((word, index) => [`word${index}`, `%${word.replace(/[!%_]/g, '!$&')}%`])),
  };
}
