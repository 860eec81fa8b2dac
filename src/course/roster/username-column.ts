import { UserError } from '../../support/errors.ts';
import { fold, truncate } from '../../support/text.ts';
import { columnTitled, type Header, type Line } from './columns.ts';

const MOST_TITLES_SHOWN = 12;
const ID_WORD = /\b(\w*(number|nummer)|id|no|nr|code|ma)\b/;

const quoted = (title = ''): string => `"${truncate(title, 40)}"`;

/** Also after the list was sorted, or some rows were deleted. */
const areRowNumbers = (values: string[]): boolean =>
  values.every((value) => /^(0|[1-9]\d*)$/.test(value) && Number(value) <= 2 * values.length + 10);

/** Whether a column whose title we do not know may hold the students' numbers. */
function looksLikeIds(title: string, values: string[]): boolean {
  if (new Set(values).size < values.length || areRowNumbers(values)) return false;
  const words = fold(title);
  if (/phone|mobile|\btel|dien thoai|sdt|date|birth|sinh$/.test(words)) return false;
  const pattern = ID_WORD.test(words) ? /^[\w-]*\d[\w-]*$/ : /^[a-z]{0,4}\d{5,}[a-z]?$/i;
  return values.every((value) => pattern.test(value));
}

/** The column that the user has named, or else the likeliest. It refuses to guess between a bare "ID" and another. */
export function usernameColumnOf({ columns }: Header, titles: string[], rows: Line[], named?: string): number {
  if (named !== undefined) {
    const column = columnTitled(titles, named);
    if (column >= 0) return column;
    const known = titles.filter(Boolean).slice(0, MOST_TITLES_SHOWN).map(quoted).join(', ');
    throw new UserError(`The roster has no column ${quoted(named)}; it has ${known}`);
  }
  const valuesOf = (column: number): string[] => rows.map(({ cells }) => cells[column] ?? '');
  const isFilled = (column: number): boolean => valuesOf(column).some(Boolean);
  const filled = columns.username.filter(isFilled);
  const titled = filled.find((column) => !areRowNumbers(valuesOf(column))) ?? filled[0];
  if (titled !== undefined) return titled;

  const email = columns.email.find(isFilled);
  const bare = columns.bareId.find(isFilled);
  const known = Object.values(columns).flat();
  const unknown = [...titles.keys()].find(
    (column) => !known.includes(column) && looksLikeIds(titles[column] ?? '', valuesOf(column)),
  );
  if (bare === undefined) return email ?? ([...columns.username, ...columns.bareId, ...columns.email][0] as number);
  const rival = unknown ?? (areRowNumbers(valuesOf(bare)) ? email : undefined);
  if (rival === undefined) return bare;
  throw new UserError(
    `Either ${quoted(titles[bare])} or ${quoted(titles[rival])} could hold the usernames; say which, as with --username ${quoted(titles[rival])}`,
  );
}
