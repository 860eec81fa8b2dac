import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import readXlsxFile from 'read-excel-file/node';
import { messageOf, UserError } from '../../support/errors.ts';
import { toPlainBytes } from '../../support/text.ts';
import { zipFiles } from '../../support/zip.ts';
import type { Table } from './columns.ts';
import { findHeader, studentsIn } from './columns.ts';

const LARGEST_ROSTER_BYTES = 10 * 2 ** 20;
const LARGEST_UNPACKED_BYTES = 100 * 2 ** 20;

function decode(bytes: Buffer, encoding: string | undefined): string {
  const plain = toPlainBytes(bytes);
  // A byte order mark says more than a flag that was meant for another file.
  if (isUtf8(plain) && (!encoding || plain !== bytes)) return plain.toString();
  if (!encoding) {
    const line =
      plain
        .toString('latin1')
        .split(/\r\n?|\n/)
        .findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new UserError(
      `Line ${line} is not UTF-8, so its encoding is ambiguous. Save it as "CSV UTF-8", or add --encoding windows-1258 (Vietnamese) or windows-1252 (Western)`,
    );
  }
  try {
    return new TextDecoder(encoding.replace(/^cp-?(?=125)/i, 'windows-'), { fatal: true }).decode(bytes);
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
  if (failures.length > 0 && !tables.some(findHeader))
    throw new UserError(`It is not a valid CSV file: ${messageOf(failures[0])}`);
  return tables;
}

/** Excel keeps 007 as the number 7 with the format 000, which the library does not apply. By `B5 7`, the width. */
async function paddedCells(path: string): Promise<Map<string, number>> {
  const parts = new Map<string, string>();
  for await (const { name, read } of zipFiles(path, { bytes: LARGEST_UNPACKED_BYTES, entries: 1000 }))
    if (/^xl\/(styles|worksheets\/[^/]+)\.xml$/.test(name)) parts.set(name, await text(await read()));
  const attribute = (tag: string, name: string): string => new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1] ?? '';
  const styles = parts.get('xl/styles.xml') ?? '';
  const formats = new Map(
    styles.match(/<numFmt [^>]*>/g)?.map((tag) => [attribute(tag, 'numFmtId'), attribute(tag, 'formatCode')]),
  );
  const codes =
    /<cellXfs[\s\S]*?<\/cellXfs>/
      .exec(styles)?.[0]
      .match(/<xf [^>]*>/g)
      ?.map((tag) => formats.get(attribute(tag, 'numFmtId')) ?? '') ?? [];
  const widths = new Map<string, number>();
  for (const [, tag = '', value] of [...parts.values()].join('').matchAll(/(<c [^>]*)><v>(\d+)<\/v>/g)) {
    const code = codes[Number(attribute(tag, 's'))] ?? '';
    if (/^0+$/.test(code)) widths.set(`${attribute(tag, 'r')} ${value}`, code.length);
  }
  return widths;
}

const lettersOf = (column: number): string =>
  (column < 26 ? '' : lettersOf(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));

async function sheetTables(path: string): Promise<Table[]> {
  const widths = await paddedCells(path);
  const sheets = await readXlsxFile(path, { parseNumber: (digits) => digits }).catch((error: unknown) =>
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
  const lists = tables.filter(findHeader).map(({ sheet }) => `"${sheet}"`);
  if (lists.length > 1)
    throw new UserError(`The sheets ${lists.join(' and ')} each hold a roster; save each as a file of its own`);
  return tables;
}

/** Reads a roster as people save it: CSV with any usual separator, or .xlsx. The content decides, not the name. */
export async function readRoster(path: string, encoding: string | undefined): Promise<ReturnType<typeof studentsIn>> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UserError(`There is no file ${path}`);
  if (stats.size > LARGEST_ROSTER_BYTES)
    throw new UserError(`${path} is larger than 10 MiB, which no roster needs; save only the list of students`);
  const bytes = readFileSync(path);
  const start = bytes.toString('hex', 0, 4);
  if (start === 'd0cf11e0')
    throw new UserError(`${path} is an old .xls workbook, or has a password; save it as .xlsx or CSV`);
  const tables = start === '504b0304' ? await sheetTables(path) : csvTables(decode(bytes, encoding));
  const [best = { rows: [] }] = tables.sort((a, b) => (findHeader(b)?.count ?? 0) - (findHeader(a)?.count ?? 0));
  return studentsIn(best);
}
