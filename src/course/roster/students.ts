import { UserError } from '../../support/errors.ts';
import { truncate } from '../../support/text.ts';
import { type Field, findHeader, type Header, type Line, type Table } from './columns.ts';
import { droppedStatusOf, isOtherRow, summaryFinder } from './other-rows.ts';
import { usernameColumnOf } from './username-column.ts';

/** A student in several classes has a row for each. */
export interface RosterRow {
  /** Its line or row in the file, for messages. */
  line: number;
  username: string;
  name?: string;
  email?: string;
  class?: string;
}

export interface Roster {
  students: RosterRow[];
  /** About rows that cannot even be read as a student. */
  faults: string[];
  /** How the file was understood. */
  notes: string[];
}

export const MOST_ROSTER_ROWS = 3000;

/** A spreadsheet writes ="007" or '007 to keep a text from becoming a number. */
const tidy = (cell: string): string =>
  cell
    .normalize()
    // Persian names, among others, need a joiner between letters.
    .replace(/(?<=\P{ASCII})([\u200c\u200d])(?=\P{ASCII})|\p{Cf}/gu, '$1')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/^="(.*)"$|^'(?=\d)/, '$1');

/** Brightspace puts # before an id. A number that was written as a double is taken only if it has all its digits. */
function usernameOf(cell: string): string {
  const [, first, rest = '', exponent] = /^(\d)[.,](\d+)e\+?(\d+)$/i.exec(cell) ?? [];
  if (first && rest.length === Number(exponent)) return first + rest;
  return cell
    .normalize('NFKC')
    .replace(/^#(?=[\w.@-]+$)/, '')
    .replace(/^(\d{4,})[.,]00?$/, '$1');
}

const SUFFIX = /^(jr|sr|ii|iii|iv)\.?$/i;

/** From `Family, Given` or `Family, Given, Jr.`. Undefined for any other name. */
function givenNameFirst(name: string): string | undefined {
  const [family, ...rest] = name.split(/ ?, ?/);
  const given = rest.filter((part) => !SUFFIX.test(part));
  return given.length === 1 ? [...given, family, ...rest.filter((part) => SUFFIX.test(part))].join(' ') : undefined;
}

const cellOf = ({ columns }: Header, { cells }: Line, field: Field): string => cells[columns[field][0] ?? -1] ?? '';

function nameReader(header: Header, rows: Line[]): (row: Line) => string {
  const names = rows.map((row) => cellOf(header, row, 'name')).filter(Boolean);
  const isFamilyFirst = 2 * names.filter(givenNameFirst).length > names.length;
  return (row) => {
    const cell = (field: Field): string => cellOf(header, row, field);
    const name = (isFamilyFirst && givenNameFirst(cell('name'))) || cell('name');
    const first = cell('first');
    const last = cell('last');
    if (!name) return [cell('ho'), cell('ten'), first, last].filter(Boolean).join(' ');
    // Beside a column with one half of the name, "Name" may hold the other.
    if ((first && last) || name.includes(first || last)) return name;
    return [first, name, last].filter(Boolean).join(' ');
  };
}

/** Moodle lists groups as `A, B`, and Canvas lists sections as `A and B` or `A, B, and C`. */
function classReader(header: Header, rows: Line[]): (row: Line) => string[] {
  const column = header.columns.class.find((each) => rows.some(({ cells }) => cells[each])) ?? -1;
  const title = header.keys[column] ?? '';
  const values = new Set(rows.map(({ cells }) => cells[column] ?? ''));
  // One section's own name may hold an "and", so a list is split only next to a section that somebody has alone.
  const sectionsIn = (cell: string): string[] => {
    for (const { 0: joint, index } of cell.includes(' and ') ? cell.matchAll(/,? and |, /g) : []) {
      const before = cell.slice(0, index);
      const after = cell.slice(index + joint.length);
      if (values.has(before)) return [before, ...sectionsIn(after)];
      if (values.has(after)) return [...(joint.startsWith(',') ? before.split(', ') : [before]), after];
    }
    return [cell];
  };
  return ({ cells }) => {
    const cell = cells[column] ?? '';
    if (/^(no groups?)?$/i.test(cell)) return [];
    if (/^(groups|gruppen|groupes|grupos)$/.test(title)) return cell.split(/ ?, ?/).filter(Boolean);
    return title.startsWith('section') && cell.length <= 1000 ? sectionsIn(cell) : [cell];
  };
}

/** Canvas has no column for it, but its login is often the address. */
function emailOf(header: Header, row: Line): string | undefined {
  const login = row.cells[header.keys.indexOf('sisloginid')] ?? '';
  const email = header.columns.email.map((column) => row.cells[column]).find(Boolean);
  return email?.replace(/^mailto:/i, '') ?? (/^[^@\s]+@[^@\s]+\.[a-z]{2,}$/i.test(login) ? login : undefined);
}

function describeLeftOut(header: Header, row: Line): string {
  const label = row.cells.find((cell) => /\p{L}/u.test(cell)) ?? cellOf(header, row, 'name');
  const status = droppedStatusOf(header, row);
  const why = status ? `whose status is ${truncate(status, 40)}` : 'which is no student';
  return `Left out row ${row.line}, ${why}: ${truncate(label || row.cells.join(), 40)}`;
}

function requireFewEnough(rows: unknown[]): void {
  if (rows.length > MOST_ROSTER_ROWS)
    throw new UserError(`A roster may have ${MOST_ROSTER_ROWS} students, not ${rows.length}; split it`);
}

export function studentsIn(table: Table, usernameTitle?: string): Roster {
  if (!table.rows.some(({ cells }) => cells.some((cell) => cell.trim()))) throw new UserError('The roster is empty');
  const header = findHeader(table, usernameTitle);
  if (!header)
    throw new UserError(
      'No header row was found; one column must be titled like "Username", "Student ID", "MSSV" or "Email", or be named with --username',
    );
  const titles = table.rows[header.at]?.cells.map(tidy) ?? [];
  const filled = table.rows
    .slice(header.at + 1)
    .map(({ line, cells }) => ({ line, cells: cells.map(tidy) }))
    // Long lists repeat their header on each page.
    .filter(({ cells }) => cells.some(Boolean) && cells.join() !== titles.join());
  const candidates = filled.filter((row) => !isOtherRow(header, row));
  const column = usernameColumnOf(header, titles, candidates, usernameTitle);
  const kindOf = summaryFinder(header, candidates, column);
  const rows = candidates.filter((row) => kindOf(row) !== 'summary');
  requireFewEnough(rows);
  if (rows.length === 0) throw new UserError('The roster has a header, but no student below it');

  const nameOf = nameReader(header, rows);
  const classesOf = classReader(header, rows);
  const students = rows.flatMap((row) => {
    const email = emailOf(header, row);
    const username = header.columns.email.includes(column)
      ? (email ?? '').toLowerCase()
      : usernameOf(row.cells[column] ?? '');
    const student = { line: row.line, username, name: nameOf(row) || undefined, email };
    const classes = classesOf(row);
    return classes.length === 0 ? student : classes.map((name) => ({ ...student, class: name }));
  });
  requireFewEnough(students);

  const faults = rows.flatMap((row) => {
    if (row.cells.slice(titles.length).some(Boolean))
      return `Row ${row.line}: it has more cells than the header; put quotes around a name that holds a comma`;
    return kindOf(row) === 'doubtful'
      ? `Row ${row.line}: "${truncate(row.cells[column] ?? '', 40)}" does not look like a student; delete the row, or give it a name`
      : [];
  });
  const kept = new Set(rows);
  const leftOut = filled.filter((row) => !kept.has(row)).map((row) => describeLeftOut(header, row));
  return { students, faults, notes: [`The usernames are from the column "${titles[column]}"`, ...leftOut] };
}
