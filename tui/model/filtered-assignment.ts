import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { request } from '../../src/control/request.ts';
import { UserError } from '../../src/support/errors.ts';
import { rowsFound, searchWords } from '../../src/support/search.ts';
import { countOf } from '../../src/support/text.ts';
import type { Context } from './screen.ts';

// While no assignment is chosen, a filter like `assignment:3` stands in for the choice.

const BY_ID = /(?<!\S)assignment:([1-9]\d{0,14})(?!\S)/i;

/** For a list whose rows are in no one assignment, and so cannot be searched by it. */
export function splitFilter({ link }: Context, filter: string): { search: string; within?: number } {
  if (link.within !== undefined) return { search: filter };
  const [word, id] = BY_ID.exec(filter) ?? [];
  return word ? { search: filter.replace(word, '').trim(), within: Number(id) } : { search: filter };
}

/** The assignment that the filter names, by its id or its name. Throws if it could mean several, or none. */
export async function assignmentOfFilter({ link, filter }: Context): Promise<number | undefined> {
  const words = searchWords(filter(), ['assignment']).filter(({ field, text }) => field && text);
  if (link.within !== undefined || words.length === 0) return undefined;
  const { items } = await link.send(request('GET /scoreboards', { limit: LARGEST_WINDOW }));
  const found = words.map((word) => rowsFound(items, word, ({ id, name }) => [/^\d+$/.test(word.text) ? id : name]));
  const named = items.filter((item) => found.every((each) => each.includes(item)));
  if (named.length === 1) return named[0]?.id;
  throw new UserError(`Nothing was staged: the filter names ${countOf(named.length, 'assignment')}. @ chooses one`);
}
