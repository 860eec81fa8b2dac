import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import readXlsxFile from 'read-excel-file/node';
import { messageOf, UserError } from '../../support/errors.ts';
import { decodeAs, toPlainBytes } from '../../support/text.ts';
import { zipFiles } from '../../support/zip.ts';
import { findHeader, idColumnsOf, type Table } from './columns.ts';
import { type Roster, studentsIn } from './students.ts';

const LARGEST_ROSTER_BYTES = 10 * 2 ** 20;
const LARGEST_UNPACKED_BYTES = 100 * 2 ** 20;

/** Other formats that a list of students is saved in: by a file's first bytes, and by the names in a zip. */
const OTHER_STARTS: [RegExp, string][] = [
  [/^\xd0\xcf.\xe0/, 'an old .xls workbook, or has a password'],
  [/^%PDF/, 'a PDF'],
  [/^\s*<\?xml/, 'an XML file'],
  [/^\s*<(!doctype|html|table|meta|head)/i, 'a web page, whatever its name says'],
  [/^\s*[[{]\s*[[{"]/, 'a JSON file'],
];
const OTHER_ENTRIES: [RegExp, string][] = [
  [/^content\.xml$/, 'an OpenDocument file, like .ods'],
  [/^Index\/.*\.iwa$/, 'a Numbers file'],
  [/^xl\/workbook\.bin$/, 'a binary .xlsb workbook'],
  [/^word\//, 'a Word document'],
];

const otherFormat = (path: string, kind: string): UserError =>
  new UserError(`${path} is ${kind}; save the list of students as .xlsx or CSV`);

function decode(bytes: Buffer, encoding: string | undefined): string {
  const plain = toPlainBytes(bytes);
  // A byte order mark says more than a flag that was meant for another file.
  if (isUtf8(plain) && (!encoding || plain !== bytes)) return plain.toString();
  if (!encoding) {
    const lines = plain.toString('latin1').split(/\r\n?|\n/);
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new UserError(
      `Line ${line} is not UTF-8, so its encoding is ambiguous. Save it as "CSV UTF-8", or add --encoding windows-1258 (Vietnamese) or windows-1252 (Western)`,
    );
  }
  try {
    return decodeAs(encoding.replace(/^cp-?(?=125)/i, 'windows-'), bytes, { isStrict: true });
  } catch {
    throw new UserError(`The file cannot be read as "${encoding}"; name an encoding like windows-1258 or windows-1252`);
  }
}

function csvTables(text: string): Table[] {
  const failures: unknown[] = [];
  const tables = [',', ';', '\t', '|'].flatMap((delimiter) => {
    try {
      const options = {
        delimiter,
        record_delimiter: ['\r\n', '\n', '\r'],
        relax_column_count: true,
        relax_quotes: true,
        ltrim: delimiter !== '\t',
      };
      return { rows: parse(text, options).map((cells, at) => ({ line: at + 1, cells })) };
    } catch (error) {
      failures.push(error);
      return [];
    }
  });
  if (failures.length > 0 && !tables.some((table) => findHeader(table)))
    throw new UserError(`It is not a valid CSV file: ${messageOf(failures[0])}`);
  return tables;
}

/** The XML of a workbook's styles and sheets, by name. */
async function readWorkbook(path: string): Promise<Map<string, string>> {
  const parts = new Map<string, string>();
  for await (const { name, read } of zipFiles(path, { bytes: LARGEST_UNPACKED_BYTES, entries: 1000 }))
    parts.set(name, /^xl\/(styles|worksheets\/[^/]+)\.xml$/.test(name) ? await text(await read()) : '');
  const names = [...parts.keys()];
  if (names.some((name) => /^xl\/workbook\d*\.xml$/.test(name))) return parts;
  const [, kind = 'a zip, but no workbook'] =
    OTHER_ENTRIES.find(([pattern]) => names.some((name) => pattern.test(name))) ?? [];
  throw otherFormat(path, kind);
}

/** A cell holds a double, which may be written like 2.1520001E7. A spreadsheet keeps only 15 of its digits. */
function digitsOf(stored: string): string {
  const value = Number(stored);
  if (value < 1e15) return String(value);
  return /^\d*[1-9]$/.test(stored) ? stored : value.toExponential(5);
}

/** Excel keeps 007 as the number 7 with the format 000, which the library does not apply. By `B5 7`, the width. */
function paddedCells(parts: Map<string, string>): Map<string, number> {
  const attribute = (tag: string, name: string): string => new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1] ?? '';
  const styles = parts.get('xl/styles.xml') ?? '';
  const formats = new Map(
    styles.match(/<numFmt [^>]*>/g)?.map((tag) => [attribute(tag, 'numFmtId'), attribute(tag, 'formatCode')]),
  );
  const cellStyles = /<cellXfs[\s\S]*?<\/cellXfs>/.exec(styles)?.[0].match(/<xf [^>]*>/g) ?? [];
  const codes = cellStyles.map((tag) => formats.get(attribute(tag, 'numFmtId')) ?? '');
  const widths = new Map<string, number>();
  for (const [, tag = '', value = ''] of [...parts.values()].join('').matchAll(/(<c [^>]*)><v>([\d.E+]+)<\/v>/g)) {
    const code = codes[Number(attribute(tag, 's'))] ?? '';
    if (/^0+$/.test(code)) widths.set(`${attribute(tag, 'r')} ${digitsOf(value)}`, code.length);
  }
  return widths;
}

const lettersOf = (column: number): string =>
  (column < 26 ? '' : lettersOf(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

async function sheetTables(path: string): Promise<Table[]> {
  const widths = paddedCells(await readWorkbook(path));
  const sheets = await readXlsxFile(path, { parseNumber: digitsOf }).catch((error: unknown) =>
    Promise.reject(new UserError(`It is not an .xlsx workbook (${messageOf(error)}); save it as one, or as CSV`)),
  );
  const tables = sheets.map(({ sheet, data }) => ({
    sheet,
    rows: data.map((row, at) => ({
      line: at + 1,
      cells: row.map((cell, column) =>
        String(cell ?? '').padStart(widths.get(`${lettersOf(column)}${at + 1} ${cell}`) ?? 0, '0'),
      ),
    })),
  }));
  const hasIds = (table: Table): boolean => {
    const header = findHeader(table);
    return header !== undefined && idColumnsOf(header).length > 0;
  };
  // Beside a sheet with ids, one that has only addresses is a list of contacts.
  const rosters = tables.filter(tables.some(hasIds) ? hasIds : (table) => findHeader(table));
  const lists = rosters.map(({ sheet }) => `"${sheet}"`);
  if (lists.length > 1)
    throw new UserError(`The sheets ${lists.join(' and ')} each hold a roster; save each as a file of its own`);
  return rosters.length > 0 ? rosters : tables;
}

/** Reads a roster as people save it: CSV with any usual separator, or .xlsx. The content decides, not the name. */
export async function readRoster(path: string, encoding?: string, usernameTitle?: string): Promise<Roster> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UserError(`There is no file ${path}`);
  if (stats.size > LARGEST_ROSTER_BYTES)
    throw new UserError(`${path} is larger than 10 MiB, which no roster needs; save only the list of students`);
  const bytes = readFileSync(path);
  const start = toPlainBytes(bytes).toString('latin1', 0, 100);
  const [, kind] = OTHER_STARTS.find(([pattern]) => pattern.test(start)) ?? [];
  if (kind) throw otherFormat(path, kind);
  const tables = start.startsWith('PK\x03\x04') ? await sheetTables(path) : csvTables(decode(bytes, encoding));
  const countOf = (table: Table): number => findHeader(table, usernameTitle)?.count ?? -1;
  const [best = { rows: [] }] = tables.sort((a, b) => countOf(b) - countOf(a));
  return studentsIn(best, usernameTitle);
}
