import { fold } from '../../support/text.ts';
import { type Header, idColumnsOf, type Line } from './columns.ts';

// Exports have rows that are no students: summaries, points possible, test accounts, teachers and those who dropped out.

const SUMMARY =
  /^(((grand|sub) ?)?totals?( (number|students|count)\b.*)?|((class|overall|group) )?averages?|(points possible|possible points|max(imum)? points)|number of students|tong (cong|so)\b.*|si so|summe|gesamt)$/;
/** People have these names too. */
const SUMMARY_OR_NAME = /^(date|due date|points|sum|mean|median|min(imum)?|max(imum)?|count|range|tong|trung binh)$/;
const STAFF = /teacher|instructor|assistant|^ta$|designer|observer|manager|grader|giao vien|giang vien/;

const DROPPED = /^(drop(ped)?|withdr(awn?|ew|awal))\b/;

const labelOf = (cell: string): string => fold(cell).replace(/[\s:=(]+\d*\W*( students?)?$/, '');

const cellsIn = ({ cells }: Line, columns: number[]): string[] =>
  columns.map((column) => cells[column] ?? '').filter(Boolean);

const idsOf = (header: Header, row: Line): string[] => cellsIn(row, [...idColumnsOf(header), ...header.columns.email]);

function namesOf({ columns }: Header, row: Line): string[] {
  return cellsIn(row, [...columns.name, ...columns.ho, ...columns.ten, ...columns.first, ...columns.last]);
}

const hasAddress = ({ cells }: Line): boolean => cells.some((cell) => cell.includes('@'));

const hasLabel = (header: Header, row: Line, pattern: RegExp): boolean =>
  !hasAddress(row) &&
  [row.cells[0] ?? '', ...namesOf(header, row), ...idsOf(header, row)].some((cell) => pattern.test(labelOf(cell)));

/** Canvas's has no SIS number, and a digest for a login. Blackboard's has a suffix. */
function isTestAccount(header: Header, row: Line): boolean {
  const ids = cellsIn(row, header.columns.username);
  if (ids.some((id) => /_previewuser$/i.test(id))) return true;
  const isCanvas = header.keys.includes('id') && header.keys.includes('section');
  if (!isCanvas || row.cells[header.keys.indexOf('sisuserid')]) return false;
  return (
    ids.some((id) => /^[0-9a-f]{40}$/.test(id)) ||
    /^(test student|student,? test)$/i.test(namesOf(header, row).join(' '))
  );
}

function isStaff({ columns }: Header, row: Line): boolean {
  const role = fold(cellsIn(row, columns.role).join());
  return STAFF.test(role) && !role.includes('student');
}

/** The row's status, if it says that the student has left the course. */
export const droppedStatusOf = ({ columns }: Header, row: Line): string | undefined =>
  cellsIn(row, columns.status).find((status) => DROPPED.test(fold(status)));

/** Rows that are no students, whichever column holds the usernames. */
export function isOtherRow(header: Header, row: Line): boolean {
  if (hasLabel(header, row, SUMMARY) || isTestAccount(header, row) || isStaff(header, row)) return true;
  if (droppedStatusOf(header, row)) return true;
  if (idsOf(header, row).length > 0 || hasAddress(row)) return false;
  // Only a header with an id or an address tells that a row lacks them.
  if (idColumnsOf(header).length + header.columns.email.length === 0) return false;
  const names = namesOf(header, row);
  // Canvas translates "Points Possible", but it is the only row without one of Canvas's ids.
  const isCanvas = header.keys.includes('id') && header.keys.includes('sisloginid');
  return names.length === 0 || isCanvas || (names.length === 1 && hasLabel(header, row, SUMMARY_OR_NAME));
}

/** Returns the function that tells a summary, or what may be one, by how it differs from the other rows. */
export function summaryFinder(
  header: Header,
  rows: Line[],
  column: number,
): (row: Line) => 'summary' | 'doubtful' | undefined {
  const isStudentNumber = (username = ''): boolean => /\p{Nd}{4}/u.test(username);
  const haveNumbers = 2 * rows.filter(({ cells }) => isStudentNumber(cells[column])).length > rows.length;
  return (row) => {
    const username = row.cells[column];
    if (!username || isStudentNumber(username) || hasAddress(row)) return undefined;
    const name = namesOf(header, row).join(' ');
    const isCount = /^[\d.,]+( |$)/.test(name) && !/\d{4}/.test(name) && name !== username;
    if ((haveNumbers || isCount) && hasLabel(header, row, SUMMARY_OR_NAME)) return 'summary';
    return isCount || (haveNumbers && name === '') ? 'doubtful' : undefined;
  };
}
