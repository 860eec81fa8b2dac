import { idList, type Sql } from '../db/database.ts';
import { fold } from '../support/text.ts';

/** Narrows submissions. All that is given must hold. */
export interface Filter {
  /** Words, each of which must be a submission's id or part of its student, assignment, problem or language. */
  search?: string;
  assignment?: number;
  problem?: number;
  /** A username. */
  user?: string;
  submission?: number;
}

const NAMES = {
  user_id: 'SELECT id, username AS name, display_name AS other FROM users',
  assignment_id: 'SELECT id, name, NULL AS other FROM assignments',
  problem_id: 'SELECT id, name, NULL AS other FROM problems',
  language_id: 'SELECT id, name, extension AS other FROM languages',
};

type Named = { id: number; name: string; other: string | null };

/** Names are matched here and not in SQL, where SQLite would not find Nguyễn from `nguyen`, nor MariaDB Đạt from `dat`. */
async function searchConditions(sql: Sql, search: string, ownWords: (word: string) => string[]): Promise<string[]> {
  const words = fold(search).split(/\s+/).filter(Boolean);
  if (words.length === 0) return [];
  const tables: [string, { id: number; text: string }[]][] = [];
  for (const [column, select] of Object.entries(NAMES)) {
    tables.push([
      column,
      (await sql.all<Named>(select)).map(({ id, name, other }) => ({ id, text: fold(`${name} ${other ?? ''}`) })),
    ]);
  }
  return words.map((word) => {
    const matches = tables.flatMap(([column, rows]) => {
      const ids = rows.filter(({ text }) => text.includes(word)).map(({ id }) => id);
      return ids.length > 0 ? [`s.${column} IN (${idList(ids)})`] : [];
    });
    return `(${['1 = 0', ...matches, ...(/^\d{1,15}$/.test(word) ? [`s.id = ${Number(word)}`] : []), ...ownWords(word)].join(' OR ')})`;
  });
}

/**
 * SQL conditions on `submissions s`, none for an empty filter. They hold only numbers, never the caller's text.
 * `ownWords` gives further conditions that a search word may satisfy.
 */
export async function conditionsOf(
  sql: Sql,
  filter: Filter,
  ownWords: (word: string) => string[] = () => [],
): Promise<string[]> {
  const { search = '', assignment, problem, user, submission } = filter;
  const userIds =
    user === undefined
      ? undefined
      : await sql.all<{ id: number }>('SELECT id FROM users WHERE username = $user', { user });
  const ids = {
    assignment_id: assignment,
    problem_id: problem,
    id: submission,
    user_id: userIds && (userIds[0]?.id ?? -1),
  };
  const exact = Object.entries(ids).flatMap(([column, id]) =>
    id === undefined ? [] : [`s.${column} IN (${idList([id])})`],
  );
  return [...exact, ...(await searchConditions(sql, search, ownWords))];
}

export interface ItemFilter extends Filter {
  type?: 'judge' | 'rejudge';
}

/** The FROM and WHERE that select the matching rows of `queue_items`, or of a table like it, as `q`. */
export async function fromMatchingItems(sql: Sql, filter: ItemFilter): Promise<(table: string) => string> {
  const conditions = await conditionsOf(sql, filter, (word) =>
    word === 'judge' || word === 'rejudge' ? [`q.type = '${word}'`] : [],
  );
  const join = conditions.length > 0 ? 'JOIN submissions s ON s.id = q.submission_id' : '';
  const type = filter.type ? [`q.type = '${filter.type === 'judge' ? 'judge' : 'rejudge'}'`] : [];
  return (table) => `FROM ${table} q ${join} WHERE ${['1 = 1', ...conditions, ...type].join(' AND ')}`;
}
