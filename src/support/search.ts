import { fold } from './text.ts';

export interface SearchWord {
  /** Undefined for a word that may be in any field. */
  field: string | undefined;
  /** In lower case, with no accents. */
  text: string;
}

/** Splits a search like `user:an problem:3 wrong`. A word whose prefix is none of `fields` is a plain word, colon and all. */
export function searchWords(search: string, fields: string[]): SearchWord[] {
  return fold(search)
    .split(/\s+/)
    .filter(Boolean)
    .map((word) => {
      const [, prefix, text = ''] = /^([a-z]+):(.*)$/.exec(word) ?? [];
      const field = fields.find((each) => each.toLowerCase() === prefix);
      return field ? { field, text } : { field, text: word };
    });
}

/** Whether the search, or a word of it, would find everything: it is empty, or is like `problem:`. */
export function hasBlankWord(search: string): boolean {
  const words = searchWords(search, []);
  return words.length === 0 || words.some(({ text }) => /^[a-z]+:$/.test(text));
}

/**
 * The rows in whose values a word is found. A field's word is taken whole if it can be: `user:an` is not also Lan, and
 * `id:1` is never 12.
 */
export function rowsFound<Row>(rows: Row[], { field, text }: SearchWord, valuesOf: (row: Row) => unknown[]): Row[] {
  if (text === '') return rows;
  const whole: Row[] = [];
  const inPart: Row[] = [];
  for (const row of rows) {
    const values = valuesOf(row)
      .flat()
      .filter((value) => typeof value === 'string' || typeof value === 'number');
    const texts = values.map((value) => fold(String(value)));
    const mayBePart = (at: number): boolean => field === undefined || typeof values[at] === 'string';
    if (field !== undefined && texts.includes(text)) whole.push(row);
    else if (texts.some((each, at) => mayBePart(at) && each.includes(text))) inPart.push(row);
  }
  return whole.length > 0 ? whole : inPart;
}
