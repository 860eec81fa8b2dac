import { UserError } from '../../support/errors.ts';
import { fold } from '../../support/text.ts';

export interface RosterRow {
  /** Its line or row in the file, for messages. */
  line: number;
  username: string;
  name?: string;
  email?: string;
  class?: string;
}

export const MOST_ROSTER_ROWS = 3000;

/**
 * The titles that name each column, without accents, spaces or punctuation. If a file has several, the first here wins.
 */
const HEADERS = {
  username:
    'username user login tendangnhap taikhoan studentid studentnumber studentno idnumber mssv masv masinhvien masosinhvien masosv mahocvien mshv mahocsinh maso sisuserid sisloginid id',
  name: 'name fullname displayname studentname student hoten hovaten hotensinhvien hovatensinhvien tensinhvien tenhienthi',
  first: 'firstname givenname',
  last: 'lastname surname familyname',
  ho: 'ho hodem holot hovatendem hovatenlot hovachulot hotendem',
  ten: 'ten',
  email: 'email emailaddress mail thudientu diachiemail',
  class: 'class classname section lop malop tenlop lophoc group nhom',
};

type Columns = Partial<Record<keyof typeof HEADERS, number>>;

/** A spreadsheet writes ="007" or '007 to keep a text from becoming a number. */
const tidy = (cell: string): string =>
  cell
    .normalize()
    // Persian names, among others, need a joiner between letters.
    .replace(/(?<=\P{ASCII})([\u200c\u200d])(?=\P{ASCII})|\p{Cf}/gu, '$1')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/^="(.*)"$|^'(?=\d)/, '$1');

function columnsIn(cells: string[]): Columns {
  const titles = cells.map((cell) => fold(cell).replace(/\(.*\)|[^a-z]/g, ''));
  const found = Object.entries(HEADERS).map(([field, words]) => [
    field,
    words
      .split(' ')
      .map((word) => titles.indexOf(word))
      .find((at) => at >= 0),
  ]);
  return Object.fromEntries(found.filter(([, at]) => at !== undefined));
}

export interface Table {
  rows: { line: number; cells: string[] }[];
}

const TITLE_ROWS = 30;

/** The header is the row near the top that names the most columns, a username's among them. */
export function findHeader({ rows }: Table): { at: number; columns: Columns; count: number } | undefined {
  return rows
    .slice(0, TITLE_ROWS)
    .map(({ cells }, at) => ({ at, columns: columnsIn(cells), count: Object.keys(columnsIn(cells)).length }))
    .filter(({ columns }) => columns.username !== undefined)
    .sort((a, b) => b.count - a.count)[0];
}

/** `faults` are about rows that cannot even be read as a student. */
export function studentsIn(table: Table): { students: RosterRow[]; faults: string[] } {
  const header = findHeader(table);
  if (!header)
    throw new UserError('No header row was found; one column must be titled like "Username", "Student ID" or "MSSV"');
  const { at, columns } = header;
  const titles = table.rows[at]?.cells.map(tidy) ?? [];
  const [students, faults]: [RosterRow[], string[]] = [[], []];
  for (const { line, cells: given } of table.rows.slice(at + 1)) {
    const cells = given.map(tidy);
    // Long lists repeat their header on each page.
    if (cells.every((cell) => cell === '') || cells.join() === titles.join()) continue;
    if (cells.slice(titles.length).some(Boolean))
      faults.push(`Row ${line}: it has more cells than the header; put quotes around a name that holds a comma`);
    const cell = (field: keyof Columns): string => cells[columns[field] ?? -1] ?? '';
    const name =
      cell('name') && !cell('last')
        ? cell('name')
        : [cell('ho'), cell('ten'), cell('first') || cell('name'), cell('last')].filter(Boolean).join(' ');
    const whole = cell('name') && cell('first') ? cell('name') : name;
    students.push({
      line,
      username: cell('username'),
      name: whole || undefined,
      email: cell('email') || undefined,
      class: cell('class') || undefined,
    });
  }
  if (students.length > MOST_ROSTER_ROWS)
    throw new UserError(`A roster may have ${MOST_ROSTER_ROWS} students, not ${students.length}; split it`);
  if (students.length === 0) throw new UserError('The roster has a header, but no student below it');
  return { students, faults };
}
