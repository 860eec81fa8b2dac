import type { Queryable } from '../db/database.ts';
import { anyOf, identifier, list, type Sql, sql } from '../db/sql.ts';
import { ACCEPTED, WRONG_ANSWER } from '../judge/result/summary.ts';
import { STATUS, VERDICT } from '../judge/types.ts';
import { rowsFound, type SearchWord, searchWords } from '../support/search.ts';
import { fold } from '../support/text.ts';

// Turns the words of a search into conditions on `submissions s`.

const NAMES = {
  user_id: sql`SELECT id, username AS name, display_name AS other FROM users`,
  assignment_id: sql`SELECT id, name, NULL AS other FROM assignments`,
  problem_id: sql`SELECT id, name, NULL AS other FROM problems`,
  language_id: sql`SELECT id, name, extension AS other FROM languages`,
};

/** With `assignmentId`, the name holds only there. */
type Named = { id: number; name: string; other?: string | null; assignmentId?: number };

/** More than any id, so that two ids make one number. */
const PAIRING = 2 ** 32;

const FIELD_COLUMNS: Record<string, string> = {
  user: 'user_id',
  student: 'user_id',
  assignment: 'assignment_id',
  problem: 'problem_id',
  lang: 'language_id',
  language: 'language_id',
};
const FIELDS = [...Object.keys(FIELD_COLUMNS), 'submission', 'verdict', 'type'];
const VERDICTS = [
  ACCEPTED,
  WRONG_ANSWER,
  VERDICT.time,
  VERDICT.memory,
  VERDICT.output,
  VERDICT.crash,
  ...Object.values(STATUS).slice(1),
];

/** What a list has beside its submissions. */
export interface OwnColumns {
  type?: Sql;
  verdict?: Sql;
}

const isId = (text: string): boolean => /^\d{1,15}$/.test(text);

/** A number after a field's name is an id, except for a user, whose name is often a student's number. */
function namedConditions(column: string, rows: Named[], word: SearchWord): Sql[] {
  const isById = word.field !== undefined && column !== 'user_id' && isId(word.text);
  const found = isById
    ? [{ id: Number(word.text), name: '' }]
    : rowsFound(rows, word, ({ name, other }) => [name, other]);
  const ids = new Set(found.flatMap(({ id, assignmentId }) => (assignmentId === undefined ? id : [])));
  const pairs = found.flatMap(({ id, assignmentId }) =>
    assignmentId === undefined || ids.has(id) ? [] : assignmentId * PAIRING + id,
  );
  return [
    ...(ids.size > 0 ? [sql`s.${identifier(column)} IN (${list([...ids])})`] : []),
    ...(pairs.length > 0 ? [sql`s.assignment_id * ${PAIRING} + s.problem_id IN (${list(pairs)})`] : []),
  ];
}

/** Students see a problem under the name that their assignment gives it. */
export function readGivenNames(db: Queryable): Promise<Required<Omit<Named, 'other'>>[]> {
  return db.all(
    sql`SELECT problem_id AS id, problem_name AS name, assignment_id AS assignmentId FROM assignment_problem
    WHERE problem_name <> ''`,
  );
}

function verdictCondition(text: string, column: Sql | undefined): Sql {
  const initials = (verdict: string): string => verdict.replace(/[^A-Z]/g, '').toLowerCase();
  const named = VERDICTS.filter(
    (verdict) => fold(verdict).replaceAll(' ', '').includes(text) || initials(verdict) === text,
  );
  const verdicts = list(['', ...named]);
  return column
    ? sql`${column} IN (${verdicts})`
    : sql`EXISTS (SELECT 1 FROM wq_records v WHERE v.submission_id = s.id AND v.verdict IN (${verdicts}))`;
}

/** Names are matched here and not in SQL, where SQLite would not find Nguyễn from `nguyen`, nor MariaDB Đạt from `dat`. */
export async function searchConditions(db: Queryable, search: string, own: OwnColumns): Promise<Sql[]> {
  const words = searchWords(search, FIELDS);
  if (words.length === 0) return [];
  const tables: [string, Named[]][] = [];
  for (const [column, select] of Object.entries(NAMES)) {
    const rows = await db.all<Named>(select);
    const givenNames = column === 'problem_id' ? await readGivenNames(db) : [];
    tables.push([column, [...rows, ...givenNames]]);
  }
  return words.map((word) => {
    const { field, text } = word;
    if (field === 'verdict') return verdictCondition(text, own.verdict);
    const mayBe = (name: string): boolean => field === undefined || field === name;
    const matches = tables.flatMap(([column, rows]) =>
      field === undefined || FIELD_COLUMNS[field] === column ? namedConditions(column, rows, word) : [],
    );
    if (mayBe('submission') && isId(text)) matches.push(sql`s.id = ${Number(text)}`);
    if (mayBe('type') && own.type && (text === 'judge' || text === 'rejudge')) matches.push(sql`${own.type} = ${text}`);
    return anyOf(matches);
  });
}
