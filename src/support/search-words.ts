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
