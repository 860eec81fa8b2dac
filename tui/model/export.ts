import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { csvOf, tsvOf } from '../../src/support/csv.ts';
import { codeOf, messageOf, UserError } from '../../src/support/errors.ts';
import { countOf, fold, printableLines } from '../../src/support/text.ts';
import { partsOf } from '../text.ts';
import type { Screen } from './screen.ts';

/** In base64 this is 100,000 characters, which is as much as some terminals take. */
const MOST_COPIED_BYTES = 74_994;

/** A list's rows under their titles, or the text of the pane that has the focus. */
async function contentOf(screen: Screen): Promise<{ what: string; rows: string[][] } | { what: string; text: string }> {
  if (!('list' in screen)) {
    const pane = screen.panes[screen.focus];
    return { what: `the pane ${pane?.title}`, text: printableLines(pane?.text ?? '').join('\n') };
  }
  const { list } = screen;
  const rows = list.marked.size > 0 ? list.chosen : await list.readAll();
  const columns = screen.allColumns?.() ?? screen.columns();
  const now = Date.now();
  const cellsOf = (row: (typeof rows)[number]): string[] =>
    columns.map((column) => {
      const value = column.cell(row, now) ?? '';
      return typeof value === 'number' ? String(value) : partsOf(value)[0].trim();
    });
  return {
    what: countOf(rows.length, list.marked.size > 0 ? 'marked row' : 'row'),
    rows: [columns.map(({ title }) => title), ...rows.map(cellsOf)],
  };
}

/** Returns what it did. A terminal does not say whether it took the text. */
export async function copyView(screen: Screen, copy: (text: string) => void): Promise<string> {
  const content = await contentOf(screen);
  const text = 'rows' in content ? tsvOf(content.rows) : content.text;
  if (Buffer.byteLength(text) > MOST_COPIED_BYTES)
    throw new UserError('That is too much to copy. Filter or mark rows, or type :save');
  copy(text);
  return `Sent ${content.what} to your terminal's clipboard`;
}

/** Into a new file in the working folder, which only its owner can read. Returns its path. */
export function saveAsNewFile(title: string, ending: string, text: string): string {
  const stem = (fold(title).match(/[a-z\d]+/g) ?? ['view']).join('-').slice(0, 60);
  for (let number = 1; ; number++) {
    const name = number > 1 ? `${stem}-${number}` : stem;
    const path = resolve(`${name}.${ending}`);
    try {
      writeFileSync(path, text, { flag: 'wx', mode: 0o600 });
      return path;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST')
        throw new UserError(`Not saved; start the console in a folder that you may write to. ${messageOf(error)}`);
    }
  }
}

/** Returns what it did. */
export async function saveView(screen: Screen): Promise<string> {
  const content = await contentOf(screen);
  const text = 'rows' in content ? csvOf(content.rows) : content.text;
  const ending = 'rows' in content ? 'csv' : 'txt';
  const path = saveAsNewFile(screen.title, ending, `${text}\n`);
  return `Saved ${content.what} as ${path}`;
}
